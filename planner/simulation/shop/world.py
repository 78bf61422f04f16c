"""What no policy can change: the orders, when they are picked, the opening stock and the deliveries."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.schema.snapshot import MILLIONTHS, assumed
from planner.simulation import features
from planner.simulation.card import SHIPPING, rate_card
from planner.simulation.demand import Demand, draw_demand, draw_recipients, given_demand
from planner.simulation.generate import PROMISES, checked_shape
from planner.simulation.network import draw_distances, draw_stock
from planner.simulation.shapes import Shape
from planner.simulation.towns import draw_map
from planner.snapshot.load import ORDERED_AT, load, load_baskets
from planner.vectors import sum_by

LONGEST_SLIP = 3  # days
TOWNS = 500  # each plan places them anew


@dataclass(frozen=True)
class Setting:
    """The options of `planner simulate` that describe the shop."""

    days: int = 20
    orders_per_day: int = 1000
    shape: str = "day"
    warehouses: int | None = None
    history: Path | None = None
    stock: Path | None = None
    lanes: Path | None = None
    skus: Path | None = None
    lead_days: int = 7
    slip: float = 0.0
    repeats: float = 0.0


class Order(NamedTuple):
    hour: int
    zone: int
    due: int  # the day that is asked for
    picked: int  # the hour, if its stock is there by then
    lines: dict[int, int]  # units by item
    refills: list[int]  # by line: the warehouse to which its units are delivered again


class Network(NamedTuple):
    sites: pl.Series
    opening: np.ndarray  # units by item and site
    distances: np.ndarray  # by zone and site; infinite where there is no lane
    costs: "Costs | None" = None
    notes: tuple[str, ...] = ()


class Costs(NamedTuple):
    """What a snapshot needs to price its parcels."""

    addresses: pl.DataFrame  # by zone: the columns of its orders
    weights: np.ndarray  # by item
    tables: dict[str, pl.DataFrame]
    shipping: dict[str, Any] | None = None


@dataclass(frozen=True)
class World:
    orders: list[Order]
    skus: pl.Series
    network: Network
    lead_days: int
    slips: np.ndarray  # by site and day: the days by which that delivery is put off, when it is due
    recipients: np.ndarray  # by order: the first one to the same recipient

    def slip(self, site: int, day: int) -> int:
        return int(self.slips[site, day]) if day < self.slips.shape[1] else 0


def make_world(setting: Setting, seed: int) -> World:
    if setting.history is None and (setting.stock or setting.lanes or setting.skus):
        raise InputError("your own stock, lanes and SKUs need your own orders too: add --history FILE")
    if setting.history and setting.repeats:
        raise InputError("--repeats is for generated orders; give your own a column recipient")
    count = 0 if setting.history else setting.days * setting.orders_per_day
    shape, rng = checked_shape(setting.shape, count, setting.warehouses, seed), np.random.default_rng(seed)
    baskets = load_baskets(setting.history) if setting.history else None
    demand = draw_demand(count, shape, rng) if baskets is None else given_demand(baskets, None)
    if not (count := len(demand.order_ids)):
        raise InputError(f"{setting.history}: there is no order to simulate")
    heads = pl.DataFrame() if baskets is None else _first_rows(baskets, demand)
    hours = _hours(heads, count, setting)
    days = int(hours.max()) // 24 + 1

    if setting.stock:
        network = _own_network(setting, demand, rng)
    elif setting.lanes or setting.skus:
        raise InputError("your own lanes and SKUs need your own stock too: add --stock FILE")
    else:
        network = _drawn_network(demand, shape, setting.lead_days / days, rng)
    zone = _zones(heads, network, setting) if setting.lanes else rng.integers(len(network.distances), size=count)
    recipient = _recipients(heads, count, setting, seed)
    zone = zone if setting.lanes else zone[recipient]
    due = hours // 24 + rng.choice(PROMISES, count)
    picked = rng.integers(hours + 1, (due + 1) * 24, endpoint=True).clip(max=np.maximum((due + 1) * 24 - 1, hours))

    # Where a SKU is stocked, in proportion; a customer's own units go to a warehouse that can reach them.
    weight = (network.opening[demand.item] + 1e-9) * np.isfinite(network.distances)[zone[demand.order]]
    refill = (weight.cumsum(axis=1) < rng.random((len(weight), 1)) * weight.sum(axis=1, keepdims=True)).sum(axis=1)
    bounds = np.searchsorted(demand.order, np.arange(count + 1)).tolist()
    items, units, refills = demand.item.tolist(), demand.quantity.tolist(), refill.tolist()
    orders = [
        Order._make((*times, dict(zip(items[start:end], units[start:end], strict=True)), refills[start:end]))
        for times, start, end in zip(np.c_[hours, zone, due, picked].tolist(), bounds, bounds[1:], strict=False)
    ]
    size = len(network.sites), days + setting.lead_days + 1
    slips = rng.integers(1, LONGEST_SLIP + 1, size) * (rng.random(size) < setting.slip)
    in_time = np.argsort(hours, kind="stable")
    _, first, party = np.unique(np.c_[recipient, zone][in_time], True, True, axis=0)
    return World([orders[at] for at in in_time], demand.skus, network, setting.lead_days, slips, first[party.ravel()])


def _recipients(heads: pl.DataFrame, count: int, setting: Setting, seed: int) -> np.ndarray:
    """By order, another of its recipient's. Repeats have their own random numbers, and so change nothing else."""
    if "recipient" not in heads:
        return draw_recipients(count, setting.repeats, np.random.default_rng([seed, 1]), setting.orders_per_day)
    first = pl.when(pl.col("recipient").is_null()).then("index").otherwise(pl.min("index").over("recipient"))
    return heads.with_row_index().select(first).to_series().to_numpy()


def _first_rows(baskets: pl.DataFrame, demand: Demand) -> pl.DataFrame:
    heads = baskets.group_by("order_id").agg(pl.all().drop_nulls().first())
    return demand.order_ids.to_frame("order_id").join(heads, "order_id", maintain_order="left")


def _hours(heads: pl.DataFrame, count: int, setting: Setting) -> np.ndarray:
    """From midnight of the first day. Orders with no times are spread evenly over the days."""
    if ORDERED_AT not in heads:
        return np.arange(count) * setting.days * 24 // count
    text = heads[ORDERED_AT].str.strip_chars().str.replace("T", " ")
    hour = pl.select(pl.when(text.str.len_chars() == 10).then(text + " 12:00").otherwise(text).str.head(16)).to_series()
    times = hour.str.to_datetime("%Y-%m-%d %H:%M", strict=False)
    if times.has_nulls():
        bad = heads.filter(times.is_null()).row(0, named=True)
        raise InputError(
            f"{setting.history}, row {bad['row']}: {ORDERED_AT} {bad[ORDERED_AT]!r} is not like 2026-03-02 14:30"
        )
    hours = times.dt.epoch("s").to_numpy() // 3600
    return np.asarray(hours - hours.min() // 24 * 24)


def _zones(heads: pl.DataFrame, network: Network, setting: Setting) -> np.ndarray:
    if "zone" not in heads:
        raise InputError(f"{setting.history}: lanes need a column zone in the orders")
    assert network.costs is not None
    zones = network.costs.addresses["zone"]
    zone = heads["zone"].replace_strict(zones, range(len(zones)), default=None)
    if zone.has_nulls():
        bad = heads.filter(zone.is_null()).row(0, named=True)
        raise InputError(f"{setting.history}, row {bad['row']}: no lane leads to the zone {bad['zone']!r}")
    return zone.to_numpy()


def _drawn_network(demand: Demand, shape: Shape, share: float, rng: np.random.Generator) -> Network:
    """The generator's stock for the `share` of the demand that comes before the first deliveries."""
    lines = np.bincount(demand.item)
    units, kept = np.ceil(share * sum_by(demand.item, demand.quantity, len(lines))), np.ceil(share * lines).astype(int)
    item = np.repeat(np.arange(len(lines)), kept)
    early = demand._replace(item=item, quantity=np.maximum(np.rint(units / kept), 1).astype(np.int64)[item])
    stock = draw_stock(early, replace(shape, inbound_share=0, restock_share=0), rng)
    opening = np.zeros((len(lines), shape.warehouses), np.int64)
    opening[stock.item, stock.site] = stock.quantity

    sites = pl.Series("warehouse", [f"W{site + 1}" for site in range(shape.warehouses)])
    places, weights = draw_map(len(sites), rng, TOWNS), features.draw_weights(len(lines), rng, features.POUNDS)
    tables = {"warehouses": places.sites.with_columns(sites), "rates": rate_card()}
    return Network(
        sites, opening, places.distances, Costs(places.towns, weights.cast(float).to_numpy(), tables, SHIPPING)
    )


def _own_network(setting: Setting, demand: Demand, rng: np.random.Generator) -> Network:
    """With lanes, the cheapest warehouse is the nearest. Without, the map is simulated."""
    nothing = dict.fromkeys(("order_id", "sku", "quantity", "warehouse", "ship_by"), ())
    snapshot = load(orders=nothing, stock=setting.stock, lanes=setting.lanes, skus=setting.skus)
    sites, items = snapshot.warehouses["warehouse"], demand.skus.to_frame("sku").with_row_index("own")
    if (lots := snapshot.lots.join(items, "sku")).is_empty():
        raise InputError(f"{setting.stock}: none of its SKUs is in {setting.history}")
    opening, notes = np.zeros((len(demand.skus), len(sites)), np.int64), assumed(snapshot.problems)
    np.add.at(opening, (lots["own"].to_numpy(), lots["site"].to_numpy()), lots["free"].to_numpy())
    if lots["available_on"].is_not_null().any():
        notes.append("Stock that is still to arrive counts as on hand from the first day.")
    if missing := len(demand.skus) - lots["own"].n_unique():
        notes.append(f"{missing:,} of the history's SKUs have no stock, so their first orders wait for a delivery.")
    if snapshot.lanes is None:
        return Network(sites, opening, draw_distances(len(sites), rng), notes=tuple(notes))
    zones = snapshot.lanes["zone"].unique(maintain_order=True)
    lanes = snapshot.lanes.with_columns(pl.col("fixed_cost", "cost_per_weight") / MILLIONTHS)
    distances = np.full((len(zones), len(sites)), np.inf)
    distances[lanes["zone"].replace_strict(zones, range(len(zones))), lanes["site"]] = lanes["fixed_cost"]
    weights = items.join(snapshot.skus, "sku", "left", maintain_order="left")["weight"].fill_null(0) / MILLIONTHS
    costs = Costs(zones.to_frame(), weights.to_numpy(), {"lanes": lanes.drop("site")})
    return Network(sites, opening, distances, costs, tuple(notes))
