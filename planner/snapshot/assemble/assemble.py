"""Joins valid tables into a Snapshot."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from planner.schema import limits
from planner.schema.snapshot import PROBLEMS, SKUS, WAREHOUSES, Snapshot
from planner.snapshot.assemble.arrays import NO_DAY, Scale, dates, days, named, nullable
from planner.snapshot.assemble.calendars import calendar_frame
from planner.snapshot.assemble.columns import listed_frame, with_line_columns, with_lot_columns
from planner.snapshot.assemble.hours import date_by_the_hour
from planner.snapshot.assemble.items import leave_out_kits, lock_other_units
from planner.snapshot.assemble.lookalikes import similar_ids
from planner.snapshot.assemble.lots import Lots, build_lots
from planner.snapshot.assemble.names import Names
from planner.snapshot.assemble.problems import Findings
from planner.snapshot.assemble.queue import OrderLines, build_queue
from planner.snapshot.assemble.rates import rate_frame, settle_currency, with_implied_lanes
from planner.snapshot.assemble.restrictions import restriction_frame
from planner.snapshot.assemble.rules import lane_frame
from planner.snapshot.assemble.shipping import Sending
from planner.snapshot.assemble.sites import doubtful_sites
from planner.snapshot.assemble.unserved import unserved
from planner.snapshot.carried import Headers
from planner.snapshot.carrier.files import Carrier
from planner.snapshot.carrier.weights import settle_weights
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.parallel import side_by_side
from planner.snapshot.table import Table


def assemble(tables: dict[str, Table], carrier: Carrier, columns: dict[str, Headers]) -> Snapshot:
    """Raises InputError where rows contradict each other. `columns` are the headers that the user has named."""
    faults, sending, every = Faults(), Sending(tables, carrier, columns), carrier.with_tables(tables)
    tables = {name: table for name, table in tables.items() if name not in ("zones", "places")}
    orders, stock = tables["orders"], tables["stock"]
    leave_out_kits(orders, stock)
    lock_other_units(orders, stock)
    date_by_the_hour(orders, stock)
    large = len(orders) > 100_000
    numberings = [partial(Names.across, tables, column) for column in ("sku", "warehouse", "zone")]
    items, sites, zones, order_ids = side_by_side([*numberings, partial(Names.of_orders, orders)], large)
    _check_size(tables, sites, faults)
    sending.check_zones(faults)
    weight_unit = settle_weights(tables, carrier, faults)
    scale = Scale.fitting(orders, stock)
    queue = build_queue(orders, order_ids.codes["orders"], items, sites, zones, scale, faults)
    warehouses = listed_frame("warehouses", tables.get("warehouses"), sites, faults)
    warehouses = pl.concat([WAREHOUSES.to_frame(), warehouses], how="diagonal")
    skus = listed_frame("skus", tables.get("skus"), items, faults)
    skus = sending.with_sizes(pl.concat([SKUS.to_frame(), skus], how="diagonal"), items, faults)
    lanes = lane_frame(tables["lanes"], sites, zones, faults) if "lanes" in tables else None
    calendar = calendar_frame(tables["calendar"], sites, faults) if "calendar" in tables else None
    if (rates := rate_frame(carrier, lanes, warehouses, faults)) is not None:
        lanes = with_implied_lanes(lanes, rates)
    shipping = carrier.shipping.frame(weight_unit=weight_unit, currency=settle_currency(carrier, faults))
    restrictions = None
    if "restrictions" in tables:
        restrictions, skus = restriction_frame(tables, skus, rates, sites, items, faults)
    _check_named_sites(every, sites, faults)
    faults.raise_any()

    doubtful = pl.Series(doubtful_sites(tables, sites, items), dtype=pl.Boolean)
    warehouses = warehouses.with_columns(status=pl.when(doubtful).then(pl.lit("no_new")).otherwise("status"))
    if "available_on" not in orders.values and days(stock, "available_on").any():
        orders.notes.append("has no available_on, so each warehouse's earliest stock goes to its earliest ship_by")
    if stock.array("safety_stock", lambda units: units % 1 != 0, False, bool).any():
        stock.notes.append("a safety stock that is not whole protects the next whole unit")
    stock.ids.clear()  # numbered by now, and large
    steps: list[Callable[[], Any]] = [
        partial(build_lots, queue, orders, stock, items, sites, scale),
        lambda: [rows for names in (sites, items, zones, order_ids) for rows in similar_ids(tables, names)],
    ]
    (queue, lots), lookalikes = side_by_side(steps, large)
    undated = (queue.ship_by == NO_DAY) & (days(orders, "deliver_by")[queue.record] == NO_DAY)
    queue = queue._replace(
        ship_by=np.where(undated, queue.arrives, queue.ship_by),
        arrives=np.where(queue.site < 0, NO_DAY, queue.arrives),
    )
    frames = partial(_line_frame, orders, queue, lots, zones, scale), partial(_lot_frame, lots, items, sites, scale)
    line_frame, lot_frame = side_by_side(frames, large)
    line_frame = with_line_columns(line_frame, orders, queue.record, faults)
    lot_frame = with_lot_columns(lot_frame, stock, lots.of_row, faults)
    snapshot = Snapshot(
        lines=line_frame,
        lots=lot_frame,
        warehouses=warehouses,
        skus=skus,
        lanes=lanes,
        problems=PROBLEMS.to_frame(),
        calendar=calendar,
        restrictions=restrictions,
        rates=rates,
        shipping=shipping,
    )
    snapshot, placing = sending.placed(snapshot, sites, queue.record, faults)
    faults.raise_any()
    snapshot = replace(snapshot, extras=pl.DataFrame(orders.extras)[queue.record] if orders.extras else None)
    findings = Findings(snapshot, tables, queue, lots, scale)
    problems = [
        *findings.of_reading(every),
        *lookalikes,
        *findings.of_shortage(items),
        *findings.of_stock(),
        *unserved(snapshot, placing, queue.site, tables),
        *findings.of_weights(_weightless(tables.get("skus"), items)),
        *findings.of_lines(),
    ]
    return replace(
        snapshot,
        problems=pl.concat(problems, rechunk=True) if problems else snapshot.problems,
        notes=tuple(dict.fromkeys(f"{table.file}: {note}." for _, table in every for note in table.notes)),
        unread=tuple(
            (table.file, header) for _, table in every for header in table.unread if header not in table.stated
        ),
    )


def _check_size(tables: dict[str, Table], sites: Names, faults: Faults) -> None:
    if len(sites.names) > limits.WAREHOUSES:
        worst = max(sites.codes, key=lambda name: sites.used_by(name).sum())
        cause = f"{len(sites.names):,} warehouses are named; the limit is {limits.WAREHOUSES:,}"
        faults.add(tables[worst].file, cause, column="warehouse")


def _check_named_sites(tables: list[tuple[str, Table]], sites: Names, faults: Faults) -> None:
    """A rule for a misspelled warehouse would hold nowhere."""
    working = sites.used_by("orders") | sites.used_by("stock")
    cause = "is in neither the orders nor the stock; if it is only idle, list it in the warehouses"

    known = sites.names.filter(working | sites.used_by("warehouses")).implode()

    def check(table: Table, names: pl.Series) -> None:
        unknown = ~names.is_in(known).fill_null(True).to_numpy()
        faults.add_rows(table.file, table.rows, unknown, "warehouse", lambda at: f"{quoted(names[at])} {cause}")

    for name, own in tables:
        if name in ("calendar", "restrictions", "rates", "zones") and "warehouse" in own.ids:
            check(own, own.ids["warehouse"])
    if (table := dict(tables).get("warehouses")) and {"daily_units", "daily_parcels", "open_days", "max_weight"} & {
        *table.headers
    }:
        idle = table.ids["warehouse"].filter(~working[sites.codes["warehouses"]])
        table.doubts += [
            f"{quoted(site)} is in neither the orders nor the stock, so its limits bind nothing" for site in idle
        ]


def _line_frame(orders: Table, queue: OrderLines, lots: Lots, zones: Names, scale: Scale) -> pl.DataFrame:
    as_in_file = np.array_equal(queue.record, np.arange(len(orders), dtype=np.int32))
    ids = pl.DataFrame({name: orders.ids[name] for name in ("order_id", "sku", "warehouse")})
    ids = ids.rechunk() if as_in_file else ids.rechunk()[queue.record]
    return pl.DataFrame({
        "order": queue.order,
        "order_id": ids["order_id"],
        "sku": ids["sku"],
        "item": queue.item,
        "quantity": scale.ceil(queue.amount),
        "exact": scale.exact(queue.amount),
        "warehouse": ids["warehouse"],
        "ship_by": dates(queue.ship_by),
        "available_on": dates(queue.arrives),
        "lot": nullable(lots.of_line, lots.of_line < 0),
        "locked": queue.locked,
        "zone": named(zones.names, queue.zone),
        "ship_by_latest": dates(np.where(queue.latest < queue.ship_by, NO_DAY, queue.latest)),
        "row": orders.rows[queue.record].astype(np.int32, copy=False),
    })  # fmt: skip


def _weightless(skus: Table | None, items: Names) -> np.ndarray:
    """By SKU. The snapshot gives these a weight of 0."""
    weightless = np.ones(len(items.names), bool)
    if skus is not None:
        weightless[items.codes["skus"]] = skus.array("weight", lambda _: False, True, bool)
    return weightless


def _lot_frame(lots: Lots, items: Names, sites: Names, scale: Scale) -> pl.DataFrame:
    return pl.DataFrame({
        "sku": named(items.names, lots.item),
        "item": lots.item,
        "warehouse": named(sites.names, lots.site),
        "site": lots.site,
        "available_on": dates(lots.arrives),
        "quantity": scale.floor(lots.amount),
        "exact": scale.exact(lots.amount),
        "safety_stock": lots.safety,
        "free": np.maximum(scale.floor(lots.amount - lots.reserved) - lots.safety, 0),
        "short": scale.ceil(lots.short),
    })  # fmt: skip
