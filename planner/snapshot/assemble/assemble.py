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
from planner.snapshot.assemble.columns import listed_frame, with_line_columns
from planner.snapshot.assemble.hours import date_by_the_hour
from planner.snapshot.assemble.items import leave_out_kits, lock_other_units
from planner.snapshot.assemble.lookalikes import similar_ids
from planner.snapshot.assemble.lots import Lots, build_lots
from planner.snapshot.assemble.names import Names
from planner.snapshot.assemble.problems import Findings
from planner.snapshot.assemble.queue import OrderLines, build_queue
from planner.snapshot.assemble.rates import rate_frame, with_implied_lanes
from planner.snapshot.assemble.restrictions import restriction_frame
from planner.snapshot.assemble.rules import lane_frame
from planner.snapshot.assemble.sites import doubtful_sites
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.parallel import side_by_side
from planner.snapshot.table import Table


def assemble(tables: dict[str, Table]) -> Snapshot:
    """Raises InputError where rows contradict each other."""
    faults = Faults()
    orders, stock = tables["orders"], tables["stock"]
    leave_out_kits(orders, stock)
    lock_other_units(orders, stock)
    date_by_the_hour(orders, stock)
    large = len(orders) > 100_000
    numberings = [partial(Names.across, tables, column) for column in ("sku", "warehouse", "zone")]
    items, sites, zones, order_ids = side_by_side([*numberings, partial(Names.of_orders, orders)], large)
    _check_whole(tables, sites, faults)
    scale = Scale.fitting(orders, stock)
    queue = build_queue(orders, order_ids.codes["orders"], items, sites, zones, scale, faults)
    warehouses = listed_frame("warehouses", tables.get("warehouses"), sites, faults)
    warehouses = pl.concat([WAREHOUSES.to_frame(), warehouses], how="diagonal")
    skus = listed_frame("skus", tables.get("skus"), items, faults)
    skus = pl.concat([SKUS.to_frame(), skus], how="diagonal")
    lanes = lane_frame(tables["lanes"], sites, zones, faults) if "lanes" in tables else None
    calendar = calendar_frame(tables["calendar"], sites, faults) if "calendar" in tables else None
    restrictions = rates = None
    if "restrictions" in tables:
        restrictions, skus = restriction_frame(tables, skus, sites, items, faults)
    if "rates" in tables:
        rates = rate_frame(tables["rates"], lanes, sites, zones, faults)
        lanes = with_implied_lanes(lanes, rates)
    _check_named_sites(tables, sites, faults)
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
    queue = queue._replace(
        ship_by=np.where(queue.ship_by == NO_DAY, queue.arrives, queue.ship_by),
        arrives=np.where(queue.site < 0, NO_DAY, queue.arrives),
    )
    frames = partial(_line_frame, orders, queue, lots, zones, scale), partial(_lot_frame, lots, items, sites, scale)
    line_frame, lot_frame = side_by_side(frames, large)
    line_frame = with_line_columns(line_frame, orders, queue.record, faults)
    faults.raise_any()
    snapshot = Snapshot(
        lines=line_frame,
        lots=lot_frame,
        warehouses=warehouses,
        skus=skus,
        lanes=lanes,
        problems=PROBLEMS.to_frame(),
        extras=pl.DataFrame(orders.extras)[queue.record] if orders.extras else None,
        notes=tuple(dict.fromkeys(f"{table.file}: {note}." for table in tables.values() for note in table.notes)),
        calendar=calendar,
        restrictions=restrictions,
        rates=rates,
    )
    findings = Findings(snapshot, tables, queue, lots, scale)
    problems = [
        *findings.of_reading(),
        *lookalikes,
        *findings.of_shortage(items),
        *findings.of_stock(),
        *findings.of_costs(sites, zones, _weightless(tables.get("skus"), items)),
        *findings.of_lines(),
    ]
    return replace(snapshot, problems=pl.concat(problems, rechunk=True)) if problems else snapshot


def _check_whole(tables: dict[str, Table], sites: Names, faults: Faults) -> None:
    if len(sites.names) > limits.WAREHOUSES:
        worst = max(sites.codes, key=lambda name: sites.used_by(name).sum())
        cause = f"{len(sites.names):,} warehouses are named; the limit is {limits.WAREHOUSES:,}"
        faults.add(tables[worst].file, cause, column="warehouse")
    for name in sorted({"lanes", "rates"}.intersection(tables))[:1]:
        if len(orders := tables["orders"]) and "zone" not in orders.ids:
            faults.add(orders.file, f"the column zone is missing, which {tables[name].file} needs")


def _check_named_sites(tables: dict[str, Table], sites: Names, faults: Faults) -> None:
    """A rule for a misspelled warehouse would hold nowhere."""
    working = sites.used_by("orders") | sites.used_by("stock")
    cause = "is in neither the orders nor the stock; if it is only idle, list it in the warehouses"

    def check(table: Table, codes: np.ndarray) -> None:
        unknown, names = ~(working | sites.used_by("warehouses"))[codes], table.ids["warehouse"]
        faults.add_rows(table.file, table.rows, unknown, "warehouse", lambda at: f"{quoted(names[at])} {cause}")

    for name in sorted(tables.keys() & {"calendar", "restrictions", "rates"}):
        check(tables[name], sites.codes[name])
    if (table := tables.get("warehouses")) and {"daily_units", "daily_parcels", "open_days", "max_weight"} & {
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
