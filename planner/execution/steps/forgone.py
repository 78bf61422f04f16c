"""What going one order at a time costs: calls for parking, and savings that only swaps at once could make."""

from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from planner.execution.choice import savings
from planner.execution.replan import Replanner
from planner.execution.steps.rounds import Stepwise, available_orders
from planner.execution.tables import fitting, ids_of, in_changes, orders_of
from planner.plan.measure.effects import measure
from planner.rules.book import RuleBook
from planner.vectors import Flags, Ints, codes

MOST_NAMED = 100  # SKUs in a summary
_SHARE = 0.6  # of the effort that is left, for the search; grouping and counting take the rest
_LINES_A_SECOND = 40_000  # that can be encoded, searched a little and counted. A larger queue is searched in part.


def count_calls(book: RuleBook, found: Stepwise) -> dict[str, int]:
    """Figures of the summary. One call takes some of an order's lines from one warehouse to another."""

    def calls(together: Ints, lots: Ints, to_lots: pl.Series) -> int:
        trips = pl.DataFrame({"together": together, "from": book.site_of(lots), "to": book.site_of(codes(to_lots))})
        return trips.filter(pl.col("from") != pl.col("to")).n_unique()

    moves, steps = found.moves, found.steps
    needed = calls(steps["step"].to_numpy(), codes(steps["from_lot"]), steps["to_lot"])
    at_once = calls(orders_of(book, moves), book.lot[moves["line"].to_numpy()], moves["to_lot"])
    return {"calls": needed, "calls_for_parking": needed - at_once}


def find_forgone(replanner: Replanner, found: Stepwise, placements: pl.DataFrame, held: Ints) -> dict[str, Any]:
    """Figures of the summary, or none if too little effort is left to look.

    The orders that hold a SKU with pinned lines are searched once more with no line pinned, as if they could swap.
    """
    book, free = replanner.book, available_orders(replanner.book, held)
    can_swap = np.bincount(book.item)[book.item] > 1
    skus, counts = np.unique(book.item[found.pinned & can_swap & free[book.order]], return_counts=True)
    if not len(skus):
        return {"steps_gave_up": Decimal(0)}
    skus = skus[np.argsort(-counts, kind="stable")]
    while len(skus) and (left := replanner.seconds_left()):
        holders = np.unique(book.order[np.isin(book.item, skus) & free[book.order]])
        stays = _without(book, found.moves, holders)
        opened = found.moves.filter(~in_changes(ids_of(stays)))
        orders = np.union1d(holders, orders_of(book, opened))
        if len(book.lines_of(orders)) <= _LINES_A_SECOND * max(left, 0.1):
            at_once = replanner.replan(orders, opened, stays, _SHARE)
            return _compare(book, opened, at_once, placements, found.pinned)
        skus = skus[: len(skus) // 4]
    return {}


def _without(book: RuleBook, moves: pl.DataFrame, orders: Ints) -> pl.DataFrame:
    """The changes that have none of these orders, and need none that has."""
    others = moves.filter(~in_changes(ids_of(moves.filter(np.isin(orders_of(book, moves), orders)))))
    return others.filter(in_changes(fitting(book, others, ids_of(others))))


def _compare(
    book: RuleBook, by_steps: pl.DataFrame, at_once: pl.DataFrame, placements: pl.DataFrame, pinned: Flags
) -> dict[str, Any]:
    """A SKU is worth its share of the changes that move a pinned line of it."""
    before, after = (
        measure(book, moves, placements.join(moves, "line", "semi")).changes for moves in (by_steps, at_once)
    )
    gain = Decimal(savings(book, after).sum()) - Decimal(savings(book, before).sum())
    blocked = at_once.filter(pinned[at_once["line"].to_numpy()])
    blocked = blocked.select("change_id", book.snapshot.lines["sku"].gather(blocked["line"])).unique()
    blocked = blocked.join(after.select("change_id", saving=savings(book, after).cast(pl.Float64)), "change_id")
    shares = blocked.with_columns(pl.col("saving") / pl.len().over("change_id"))
    skus = shares.group_by("sku").agg(pl.col("saving").sum().round(6)).sort(-pl.col("saving"), "sku")["sku"].to_list()
    if gain <= 0 or not skus:
        return {"steps_gave_up": Decimal(0)}
    return {"steps_gave_up": gain, "skus_lacking_spares": len(skus), "spares_wanted_for": skus[:MOST_NAMED]}
