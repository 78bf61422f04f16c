"""Checks single-order steps. That they fit the stock is part of the proof in `subsets`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from planner.plan.measure.units import joins
from planner.plan.verify.rules import move_faults, packing_faults
from planner.plan.verify.subsets import running
from planner.plan.verify.verify import require, worded
from planner.rules.book import RuleBook
from planner.vectors import codes


def verify_steps(book: RuleBook, moves: pl.DataFrame, steps: pl.DataFrame) -> None:
    """Each step moves one order within the rules, from where it is by then, and the steps end where the moves do."""
    require([*worded(move_faults(book, steps)), *_faults(book, moves, steps)])
    require(worded(packing_faults(book, steps)))


def _faults(book: RuleBook, moves: pl.DataFrame, steps: pl.DataFrame) -> Iterator[str]:
    line = steps["line"].to_numpy()
    turns = steps.select("step", "change_id", order=book.order[line]).unique()
    if turns["step"].n_unique() != turns.height or not (steps["change_id"].is_sorted() and steps["step"].is_sorted()):
        yield "a step moves two orders, or comes out of turn"
    site, to_site = (book.site_of(codes(steps[name])) for name in ("from_lot", "to_lot"))
    if (book.no_return(line, to_site) & (site != to_site)).any():
        yield "a step returns to a warehouse that takes no new lines"

    owner = np.zeros(len(book.order), np.int32)
    owner[moves["line"].to_numpy()] = moves["change_id"].to_numpy()
    if ((owner[line] > 0) & (owner[line] < steps["change_id"].to_numpy())).any():
        yield "a step moves a line that an earlier change may or may not have moved"

    keys = ["change_id", "line", "to_lot", "new_ship_by"]
    returns = (pl.col("to_lot") == pl.Series(book.lot[line])) & pl.col("new_ship_by").is_null()
    arrivals, moves = steps.filter(~pl.col("parks") & ~returns), moves.filter(~joins(book, moves))
    planned, reached = (rows.group_by(keys).agg(pl.col("quantity").sum()).sort(keys) for rows in (moves, arrivals))
    if not planned.equals(reached):
        yield "the steps do not end where the moves do"

    away = pl.col("from_lot").fill_null(-1) != pl.Series(book.lot[line])
    parked = pl.concat([
        steps.filter(away).select("change_id", "line", "step", lot="from_lot", units=-pl.col("quantity")),
        steps.filter("parks").select("change_id", "line", "step", lot="to_lot", units="quantity"),
    ]).sort("line", "lot", "step", "units")  # fmt: skip
    left = parked.group_by("change_id", "line", "lot").agg(pl.col("units").sum())["units"]
    if (left != 0).any() or parked.select((running("units", ["line", "lot"]) < 0).any()).item():
        yield "a step takes units from where they are not, or leaves them parked"
