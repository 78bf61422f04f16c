"""Checks a plan's changes against a later snapshot, each by itself."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.plan.measure.effects import measure
from planner.plan.measure.match import LINE_KEY, allot, differing_orders, find_lines, find_lots, find_orders
from planner.plan.measure.units import divide, rows_after
from planner.plan.model.result import MOVES
from planner.plan.plan import VerifiedPlan
from planner.plan.verify.rules import FAULTS, gain_faults, line_faults, move_faults
from planner.rules.book import RuleBook

ALREADY_APPLIED = "already_applied"


class Rebased(NamedTuple):
    moves: pl.DataFrame  # MOVES against the later snapshot, under the plan's change ids; they may not fit its stock
    stale: pl.DataFrame  # FAULTS: one row for each change that is left out


def rebase(plan: VerifiedPlan, change_ids: list[int], book: RuleBook, *, own_snapshot: bool = False) -> Rebased:
    """Keep the changes whose orders are as they were, and that still obey the rules and gain."""
    details = plan.moves.filter(pl.col("change_id").is_in(change_ids))
    found = Rebased(details.select(MOVES.names()), FAULTS.to_frame()) if own_snapshot else _follow(plan, details, book)
    found = _without(found, pl.concat([move_faults(book, found.moves), line_faults(book, found.moves)]))
    return _without(found, gain_faults(book, measure(book, found.moves)))


def _without(found: Rebased, faults: pl.DataFrame) -> Rebased:
    stale = pl.concat([found.stale, faults]).unique("change_id", keep="first", maintain_order=True)
    return Rebased(found.moves.join(stale, "change_id", "anti", maintain_order="left"), stale)


def _follow(plan: VerifiedPlan, details: pl.DataFrame, book: RuleBook) -> Rebased:
    members = details.select("change_id", "order", "order_id").unique("order", maintain_order=True)
    then = plan.lines_of(np.sort(members["order"].to_numpy()))
    code = find_orders(book, members["order_id"])
    now = find_lines(book, code)
    stale = _moved_on(members.with_columns(gone=code < 0), details, then, now)

    details = details.with_columns(to_lot=find_lots(book, details))
    unlisted = details.filter(pl.col("to_lot") < 0).select(
        "change_id",
        reason=pl.lit("stock_gone"),
        order_id="order_id",
        message=pl.format("the stock no longer lists the lot of SKU {} at {}", "sku", "to_warehouse"),
    )
    at, quantity, move = divide(then["line"].to_numpy(), then["quantity"].to_numpy(), details)
    made = details.select("change_id", "to_lot", "new_ship_by").gather(pl.Series(move).replace(-1, None))
    parts = then.select(LINE_KEY)[at].with_columns(*made, quantity=quantity)
    return _without(Rebased(allot(now, parts, LINE_KEY).moves, stale), unlisted)


def _moved_on(members: pl.DataFrame, details: pl.DataFrame, then: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """FAULTS of the changes with an order that is not as it was."""
    other = differing_orders(then, now).implode()
    then, now, details = (rows.filter(pl.col("order_id").is_in(other)) for rows in (then, now, details))
    planned = rows_after(then, then["line"].to_numpy(), details)
    redated = planned.with_columns(ship_by=pl.coalesce("new_ship_by", "ship_by"))
    name = pl.col("order_id")
    unlike_plan = differing_orders(planned, now)
    if planned["new_ship_by"].null_count() < planned.height:  # the order system may hold either date
        unlike_plan = unlike_plan.filter(unlike_plan.is_in(differing_orders(redated, now).implode()))
    other_items = differing_orders(then, now, ("order_id", "sku", "ship_by", "exact", "zone")).implode()
    members = members.with_columns(same=~name.is_in(other), done=name.is_in(other) & ~name.is_in(unlike_plan.implode()))

    same, done, gone = pl.col("same"), pl.col("done"), pl.col("gone")
    members = members.with_columns(applied=(done.any() & (done | gone).all()).over("change_id"))
    cases = (
        (ALREADY_APPLIED, done & pl.col("applied"), "order {} is already where this change puts it"),
        ("order_gone", gone, "order {} has left the queue: it was picked or cancelled"),
        (
            "order_edited",
            ~done & name.is_in(other_items),
            "order {} has other items, quantities, dates or another zone",
        ),
        ("order_edited", ~done & ~same, "order {} holds other stock than it did"),
        ("partly_applied", done, "order {} has moved, but the rest of the change has not"),
    )
    return pl.concat(
        members.filter(holds).select("change_id", reason=pl.lit(reason), order_id=name, message=pl.format(text, name))
        for reason, holds, text in cases
    )
