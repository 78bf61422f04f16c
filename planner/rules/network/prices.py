"""Gives each distinct lane its days and its prices. Lanes with the same prices share one card."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.rules.network.routes import UNKNOWN, Route, Routes
from planner.rules.network.services import Service
from planner.schema.snapshot import LANES, RATES, Snapshot
from planner.vectors import Ints

_RUN = ("site", "service_index", "zone", "transit_days")  # the rates that agree in these differ only by weight


class PricedLanes(NamedTuple):
    lanes: pl.DataFrame  # served, zone, service, transit_days, assumed, fixed_cost, cost_per_weight, card
    bands: pl.DataFrame


def price_lanes(
    snapshot: Snapshot, routes: Routes, services: list[Service], usual: str | None, site: Ints, found: Ints
) -> PricedLanes:
    """`site` is by lane, and `found` by lane, service and field of `Route`. `usual` names the usual service."""
    lanes, kinds = found.shape[:2]
    ways = pl.DataFrame({
        "lane": np.repeat(np.arange(lanes, dtype=np.int32), kinds),
        "site": np.repeat(site, kinds).astype(np.int32),
        "service_index": np.tile(np.arange(kinds, dtype=np.int32), lanes),
        **dict(zip(Route._fields, found.reshape(-1, len(Route._fields)).T, strict=True)),
    }).with_columns(pl.col(Route._fields).replace(UNKNOWN, None))  # fmt: skip
    rates = _rates(snapshot, routes, services)
    runs = rates.select("run", *_RUN).unique("run", maintain_order=True)
    plain = _listed(ways.filter(service_index=0), snapshot, routes, services[0], runs)
    offers = _offers(ways, runs, plain, [service.name for service in services].index(usual) if usual else None)
    cards = offers.group_by("lane", maintain_order=True).agg(
        pl.format("{}+{}", "run", "slower").str.join(" ").alias("card"),
        pl.first("usual").alias("transit_days"),
        pl.col("zone", "service_index").sort_by("slower", -pl.col("days"), "service_index").first(),
        pl.col("is_assumed").any(),
    )
    cards = cards.with_columns(card=pl.col("card").rank("dense").cast(pl.Int32) - 1)
    first_lanes = cards.unique("card", keep="first", maintain_order=True).select("lane", "card")
    bands = offers.select("lane", "run", "slower").join(first_lanes, "lane").join(rates, "run")
    bands = bands.select("card", "cost", "up_to_weight", "service", "service_index", pl.col("slower").cast(pl.Int32))
    return PricedLanes(
        _settled(plain, cards, snapshot.lanes is not None, routes),
        bands.sort("card", "cost", "slower", "up_to_weight", "service"),
    )


def _rates(snapshot: Snapshot, routes: Routes, services: list[Service]) -> pl.DataFrame:
    """With numbers for their zones and runs, and the surcharges."""
    rates = RATES.to_frame() if snapshot.rates is None else snapshot.rates
    cost, index = pl.col("cost"), pl.lit(0, pl.Int32)
    names = pl.Series([service.name for service in services[1:]], dtype=pl.String)
    if len(names):
        index = pl.col("service").replace_strict(names, range(1, len(services)), default=0, return_dtype=pl.Int32)
    rates = rates.with_columns(zone=routes.numbers(rates["zone"]), service_index=index.fill_null(0))
    for number, service in enumerate(services):
        if service.markup != 1 or service.surcharge:
            charged = service.marked_up(pl.col("cost")) + service.surcharge
            cost = pl.when(service_index=number).then(charged).otherwise(cost)
    return rates.with_row_index("run").with_columns(pl.first("run").over(_RUN), cost=cost)


def _listed(
    ways: pl.DataFrame, snapshot: Snapshot, routes: Routes, general: Service, runs: pl.DataFrame
) -> pl.DataFrame:
    """By lane, what the `lanes` table says. A row of it that only stands for a card has no cost."""
    listed = LANES.to_frame() if snapshot.lanes is None else snapshot.lanes
    listed = listed.select(
        "site",
        zone=routes.numbers(listed["zone"]),
        fixed_cost=general.marked_up(pl.col("fixed_cost")) + general.surcharge,
        cost_per_weight=general.marked_up(pl.col("cost_per_weight")),
        listed="transit_days",
    ).unique(["site", "zone"], keep="first", maintain_order=True)
    listed = listed.join(runs.select("site", "zone").unique().with_columns(carded=True), ["site", "zone"], "left")
    listed = listed.with_columns(pl.when(pl.col("carded").is_null()).then(pl.col("fixed_cost", "cost_per_weight")))
    return ways.join(listed, ["site", "zone"], "left", maintain_order="left")


def _offers(ways: pl.DataFrame, runs: pl.DataFrame, plain: pl.DataFrame, usual: int | None) -> pl.DataFrame:
    """The runs of each lane, with their `days` and how much `slower` those are than the lane's `usual`.

    A warehouse's own rates stand in for those that name no warehouse.
    """
    keys = ["site", "service_index", "zone"]
    own = ways.join(runs, keys)
    general = ways.join(runs, keys, "anti").join(runs.filter(pl.col("site").is_null()).drop("site"), keys[1:])
    offers = pl.concat([own, general]).join(plain.select("lane", "listed"), "lane").sort("lane", "run")
    given = pl.coalesce("transit_days", "stated", "listed")
    offers = offers.with_columns(
        days=pl.coalesce(given, "assumed"), is_assumed=given.is_null() & pl.col("assumed").is_not_null()
    )
    promised = pl.when(pl.col("service_index").eq_missing(usual)).then("days").min().over("lane")
    offers = offers.with_columns(usual=pl.max_horizontal("listed", pl.min("days").over("lane"), promised))
    offers = offers.filter(pl.col("days").is_not_null() | pl.col("usual").is_null())  # or it might be too slow
    return offers.with_columns(slower=(pl.col("days") - pl.col("usual")).fill_null(0).clip(0))


def _settled(plain: pl.DataFrame, cards: pl.DataFrame, priced: bool, routes: Routes) -> pl.DataFrame:
    """On a map, a lane whose days are unknown keeps its price, but takes nothing new."""
    lanes = plain.join(cards, "lane", "left", suffix="_card", maintain_order="left")
    carded, given = pl.col("card").is_not_null(), pl.coalesce("listed", "stated")
    days = pl.when(carded).then("transit_days").otherwise(pl.coalesce(given, "assumed"))
    exists = carded | pl.col("fixed_cost").is_not_null() if priced else pl.col("zone").is_not_null()
    exists |= not routes.limited
    served = exists & (days.is_not_null() | (not routes.mapped))
    return lanes.select(
        served=served,
        zone=pl.coalesce("zone_card", "zone", UNKNOWN).cast(pl.Int32),
        service=pl.col("service_index_card").fill_null(0),
        transit_days=pl.when(exists).then(days).fill_null(0).cast(pl.Int64),
        assumed=served & pl.coalesce("is_assumed", given.is_null() & pl.col("assumed").is_not_null()),
        fixed_cost=pl.when(~carded).then("fixed_cost").fill_null(0),
        cost_per_weight=pl.when(~carded).then("cost_per_weight").fill_null(0),
        card=pl.col("card").fill_null(UNKNOWN),
    )
