"""Verifies the files that users' scripts read from a plan folder, trusting nothing else in it."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.errors import InputError
from planner.plan.measure.figures import count_figures, tally_today
from planner.plan.measure.match import allot, find_lines, find_lots, find_orders
from planner.plan.measure.units import queue_after
from planner.plan.model.result import MOVES
from planner.plan.model.summary import DAY_RULES, Summary
from planner.plan.storage.csv_files import MOVE_COLUMNS, change_rows, order_rows, read_csv
from planner.plan.storage.layout import SUMMARY
from planner.plan.storage.read import read_summary, require_plan, settle_if_needed
from planner.plan.verify.check import check
from planner.plan.verify.verify import (
    require,
    verify_bound,
    verify_form,
)
from planner.rules.book import RuleBook
from planner.schema.snapshot import Snapshot

_SOURCE = ("order_id", "sku", "ship_by", "warehouse", "available_on")
_WHOLE = {"change_id": pl.Int32, "quantity": pl.Int64, "row": pl.Int32}
_DATES = ("ship_by", "from_available_on", "to_available_on", "new_ship_by")


def audit(snapshot: Snapshot, plan_folder: Path | str) -> Summary:
    """Check a plan against a snapshot, under the options in its summary, and return the summary.

    Raises VerificationError where the plan is wrong, and InputError where it cannot be read.
    """
    folder = Path(plan_folder)
    require_plan(folder)
    settle_if_needed(folder)
    summary = read_summary(folder / SUMMARY)
    if summary.options.objective is Objective.COST and snapshot.lanes is None:
        raise InputError("the plan minimises cost, so the snapshot needs its lanes.csv too")
    book, raw = RuleBook(snapshot, summary.options), summary.raw_csv

    listed = read_csv(folder / "changes.csv", ("change_id", "needs", *MOVE_COLUMNS), raw=raw)
    rows = _typed(listed, "changes.csv")
    moves, placements = _locate(book, rows, "changes.csv"), MOVES.to_frame()
    if summary.lines_assigned:
        placed = read_csv(folder / "placements.csv", MOVE_COLUMNS, raw=raw).with_columns(change_id=pl.lit("0"))
        placements = _locate(book, _typed(placed, "placements.csv"), "placements.csv")
    verify_form(book, moves)
    details, effects, changes = check(book, moves, placements, needs=_needs(rows))

    assignments = read_csv(folder / "assignments.csv", ("quantity", *_SOURCE), raw=raw)
    planned = order_rows(snapshot, queue_after(snapshot, details), "new_ship_by")
    miscounted = [
        *_summary_faults(summary, count_figures(book, tally_today(book, effects.placements), effects)[1]),
        *_differences("changes.csv", listed, change_rows(snapshot, details, changes).drop("row", "needs")),
    ]
    days_matter = len(book.calendar.sites) > 0 or (book.promised < book.ship_by).any()
    if miscounted and days_matter and summary.day_rules < DAY_RULES:
        warn(
            f"The plan's moves hold, but an earlier release counted its days otherwise: {'; '.join(miscounted[:3])}",
            stacklevel=2,
        )
        miscounted = []
    require([*miscounted, *_differences("assignments.csv", assignments, planned)])
    verify_bound(summary)
    return summary


def _typed(cells: pl.DataFrame, file: str) -> pl.DataFrame:
    cells = cells.with_columns(
        pl.lit(None, pl.String).alias(name) for name in ("new_ship_by", "row") if name not in cells
    )
    rows = cells.with_columns(
        *(pl.col(name).cast(dtype, strict=False) for name, dtype in _WHOLE.items()),
        pl.col(_DATES).str.to_date("%Y-%m-%d", strict=False),
    )
    unreadable = {name: rows[name].is_null() & cells[name].is_not_null() for name in _DATES}
    unreadable |= {"change_id": rows["change_id"].is_null(), "quantity": rows["quantity"].fill_null(0) <= 0}
    require(
        f"{file}, row {row + 2}: {name} cannot be {cells[name][row] or ''!r}"
        for name, bad in unreadable.items()
        for row in bad.arg_true()
    )
    return rows


def _locate(book: RuleBook, rows: pl.DataFrame, file: str) -> pl.DataFrame:
    """The rows as MOVES. `row` tells equal lines apart, unless the orders file was sorted otherwise since."""
    lines = find_lines(book, find_orders(book, rows["order_id"])).filter(pl.col("exact").is_null())
    rows = rows.with_columns(warehouse="from_warehouse", available_on="from_available_on", to_lot=find_lots(book, rows))
    if (found := allot(lines, rows, (*_SOURCE, "row"))).lost.any():
        found = allot(lines, rows, _SOURCE)
    faults = {
        "the snapshot has no such units to move": found.lost,
        "the stock has no such lot": rows["to_lot"].to_numpy() < 0,
    }
    require(
        f"{file}, row {row + 2} (order {rows['order_id'][row]}, SKU {rows['sku'][row]}): {text}"
        for text, bad in faults.items()
        for row in np.flatnonzero(bad).tolist()
    )
    return found.of(rows).select(MOVES.names()).cast(MOVES).sort("change_id", "line", maintain_order=True)


def _needs(rows: pl.DataFrame) -> pl.Series:
    change = pl.col("change_id")
    stated = change.is_first_distinct() | change.is_last_distinct() | (pl.col("needs").fill_null("") != "")
    listed = rows.filter(stated).select("change_id", pl.col("needs").fill_null("")).unique().sort("change_id")
    odd = listed.filter(pl.col("change_id").is_duplicated() | ~pl.col("needs").str.contains(r"^ *([0-9]{1,9}( +|$))*$"))
    require(f"changes.csv: change {change} has no single list of needs" for change in odd["change_id"].unique().sort())
    return listed["needs"].str.extract_all("[0-9]+").cast(pl.List(pl.Int32))


def _summary_faults(summary: Summary, figures: dict[str, Any]) -> Iterator[str]:
    floor = figures.pop("lower_bound")
    del figures["problems"]  # these depend on how the files were read
    del figures["lines"]
    for name in ("orders_delivered_later", "orders_delivered_sooner", "distance_before", "distance_after"):
        if getattr(summary, name) is None:  # as in the plans of releases that did not count it
            figures.pop(name, None)
    if summary.distance_unit is None:
        figures.pop("distance_unit", None)
    for name in dict.fromkeys([*figures, "cost_before", "cost_after", "money_saved"]):
        if (given := getattr(summary, name)) != figures.get(name):
            yield f"summary.json gives {name} {given}, but the files give {figures.get(name)}"
    if summary.lower_bound < floor:
        yield f"summary.json gives lower_bound {summary.lower_bound}, below the {floor} that any plan needs"
    by_cost = summary.options.objective is Objective.COST
    proven = (
        summary.cost_lower_bound == summary.cost_after if by_cost else summary.lower_bound == summary.shipments_after
    )
    if proven != (summary.status == "optimal"):
        yield f"summary.json gives status {summary.status}, which its bound contradicts"


def _differences(file: str, found: pl.DataFrame, expected: pl.DataFrame) -> Iterator[str]:
    """Compare the units under each combination of the other cells, however the rows are cut or sorted."""
    expected = expected.select(name for name in expected.columns if name in found).cast(pl.String)
    found = found.select(expected.columns)
    if found.equals(expected):
        return
    keys, units = expected.drop("quantity").columns, pl.col("quantity").cast(pl.Decimal(38, 9), strict=False)
    rows = pl.concat([found.with_columns(units.fill_null(Decimal(10**20))), expected.with_columns(-units)])
    wrong = rows.group_by(keys).agg(pl.col("quantity").sum()).filter(pl.col("quantity") != 0)
    for order_id, sku in wrong.select("order_id", "sku").unique().sort("order_id", "sku").head(20).iter_rows():
        yield f"{file}: order {order_id}, SKU {sku} is not what the snapshot and the moves give"
