"""Checks a plan's changes against a later snapshot, each by itself."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.execution.arrivals import match_lots
from planner.execution.tables import WANTED, in_changes
from planner.plan.measure.effects import measure
from planner.plan.measure.match import LINE_KEY, allot, differing_orders, find_lines, find_orders, with_ship_to
from planner.plan.measure.units import divide, real_moves, rows_after
from planner.plan.model.result import MOVES
from planner.plan.model.tables import LOOK_AHEAD
from planner.plan.plan import VerifiedPlan
from planner.plan.verify.rules import FAULTS, gain_faults, line_faults, move_faults
from planner.rules.book import RuleBook

ALREADY_APPLIED = "already_applied"
_ITEMS = ("order_id", "sku", "ship_by", "exact", "zone", "ship_to")
_PLACES = (*_ITEMS, "warehouse")  # with no `available_on`: stock that has arrived is the same stock


class Rebased(NamedTuple):
    moves: pl.DataFrame  # MOVES against the later snapshot, under the plan's change ids; they may not fit its stock
    stale: pl.DataFrame  # FAULTS: one row for each change that is left out
    wanted: pl.DataFrame  # WANTED: the moves of every order that is as it was, in stale changes too
    harmless: set[int]  # stale changes that need not stop others: they are made, or an arrival has done their work


def rebase(plan: VerifiedPlan, change_ids: list[int], book: RuleBook, *, own_snapshot: bool = False) -> Rebased:
    """Keep the changes whose orders are as they were, and that still obey the rules and gain."""
    details = plan.moves.filter(in_changes(change_ids))
    if own_snapshot:
        wanted, restocked = details.select(WANTED.names()), set[int]()
        found = Rebased(details.select(MOVES.names()), FAULTS.to_frame(), wanted, set())
    else:
        found, restocked = _follow(plan, details, book)
    found = _without(found, pl.concat([move_faults(book, found.moves), line_faults(book, found.moves)]))
    effects, meant = measure(book, found.moves), plan.changes.filter(kind=LOOK_AHEAD)["change_id"].implode()
    lapsed = (pl.col("kind") == LOOK_AHEAD) & ~pl.col("change_id").is_in(meant)  # was approved for a saving
    kinds = effects.changes.with_columns(kind=pl.when(lapsed).then(pl.lit("saving")).otherwise("kind"))
    found = _without(found, gain_faults(book, effects._replace(changes=kinds)))
    reason, change = pl.col("reason"), pl.col("change_id")
    harmless = found.stale.filter((reason == ALREADY_APPLIED) | ((reason == "no_gain") & change.is_in(restocked)))
    return found._replace(harmless=set(harmless["change_id"]))


def _without(found: Rebased, faults: pl.DataFrame) -> Rebased:
    stale = pl.concat([found.stale, faults]).unique("change_id", keep="first", maintain_order=True)
    return found._replace(moves=found.moves.join(stale, "change_id", "anti", maintain_order="left"), stale=stale)


def _follow(plan: VerifiedPlan, details: pl.DataFrame, book: RuleBook) -> tuple[Rebased, set[int]]:
    """Also returns the changes with an order that is where it was, but on other lots."""
    stays = pl.col("to_lot").eq_missing(pl.col("from_lot")) & pl.col("new_ship_by").is_null()
    members = details.select("change_id", "order", "order_id", joins=stays.all().over("order"))  # only to merge
    members = members.unique("order", maintain_order=True)
    code = find_orders(book, members["order_id"])
    then, now = with_ship_to(plan.lines_of(np.sort(members["order"].to_numpy()))), find_lines(book, code)
    other = pl.col("order_id").is_in(differing_orders(then, now).implode())
    undated = _dated_by_arrival(then.filter(other), now.filter(other))
    then, now = then.with_columns(undated), now.with_columns(undated)
    members = _compare(members.with_columns(gone=code < 0), *(rows.filter(other) for rows in (details, then, now)))

    wanted = _wanted(details, then, now, members.filter("waits"))
    stale = _moved_on(members)
    moves, lost = match_lots(book, wanted.join(stale, "change_id", "anti", maintain_order="left"))
    unlisted = pl.format("the stock no longer lists the lot of SKU {} at {}", "sku", "to_warehouse")
    found = _without(Rebased(moves, stale, wanted, set()), _faults(lost, "stock_gone", unlisted))
    moves = real_moves(book, found.moves)
    idle = members.join(moves, "change_id", "anti", maintain_order="left")
    parted = _faults(idle.filter(pl.col("joins").all().over("change_id")), "no_gain", _PARTED)
    found = _without(found._replace(moves=moves), pl.concat([parted, _faults(idle, ALREADY_APPLIED, _IN_PLACE)]))
    return found, set(members.filter("restocked")["change_id"])


def _wanted(details: pl.DataFrame, then: pl.DataFrame, now: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """The plan's moves of these orders as WANTED, cut to fit the lines that they have now."""
    at, quantity, move = divide(then["line"].to_numpy(), then["quantity"].to_numpy(), details)
    parts = then.select(LINE_KEY)[at].with_columns(quantity=quantity, move=move)  # those that stay need a line too
    parts = parts.join(orders, "order_id", "semi", maintain_order="left")
    now, parts = (rows.sort("available_on", maintain_order=True) for rows in (now, parts))
    parts = allot(now, parts, _PLACES).of(parts).filter(pl.col("move") >= 0)
    wanted = details.select(WANTED.names())[parts["move"]].with_columns(parts["line"], parts["quantity"])
    return wanted.cast(WANTED).sort("change_id", "line", maintain_order=True)


def _dated_by_arrival(then: pl.DataFrame, now: pl.DataFrame) -> pl.Expr:
    """A line with no date ships when its stock comes. `ship_by` without such dates, where that is all that differs."""
    undated = pl.when(pl.col("ship_by").ne_missing(pl.col("available_on"))).then("ship_by")
    still = differing_orders(then.with_columns(undated), now.with_columns(undated), _ITEMS)
    name = pl.col("order_id")
    chosen = name.is_in(differing_orders(then, now, _ITEMS).implode()) & ~name.is_in(still.implode())
    return pl.when(chosen).then(undated).otherwise("ship_by").alias("ship_by")


def _compare(members: pl.DataFrame, details: pl.DataFrame, then: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """Adds flags that say what became of each order. The other tables hold only the orders that differ at all."""
    planned = rows_after(then, then["line"].to_numpy(), details)
    redated = planned.with_columns(ship_by=pl.coalesce("new_ship_by", "ship_by"))  # the order system may hold either

    def differs(rows: pl.DataFrame, keys: tuple[str, ...]) -> pl.Expr:
        return pl.col("order_id").is_in(differing_orders(rows, now, keys).implode())

    other, in_place = pl.col("order_id").is_in(then["order_id"].implode()), ~differs(then, _PLACES)
    exactly = other & ~(differs(planned, LINE_KEY) & differs(redated, LINE_KEY))
    as_planned = other & ~(differs(planned, _PLACES) & differs(redated, _PLACES))
    return members.with_columns(
        waits=in_place & ~exactly,
        restocked=other & in_place,
        moved=as_planned & ~in_place,
        exactly=exactly,
        either=as_planned,  # moved, or changed lots inside its warehouses, which an arrival does too
        edited=differs(then, _ITEMS),
        elsewhere=~in_place & ~as_planned,
    )


_IN_PLACE = "order {} is already where this change puts it"
_PARTED = "order {} may no longer share a parcel"


def _moved_on(members: pl.DataFrame) -> pl.DataFrame:
    """FAULTS of the changes with an order that is not as it was."""
    moved, exactly, gone = pl.col("moved"), pl.col("exactly"), pl.col("gone")
    done = gone | (pl.col("joins") & pl.col("waits"))
    applied = (moved.any() & (pl.col("either") | done).all()) | (exactly | done).all()
    cases = (
        (ALREADY_APPLIED, (moved | exactly) & applied.over("change_id"), _IN_PLACE),
        ("order_gone", gone, "order {} has left the queue: it was picked or cancelled"),
        ("order_edited", ~moved & pl.col("edited"), "order {} has other items, quantities, dates or another zone"),
        ("order_edited", pl.col("elsewhere"), "order {} holds other stock than it did"),
        ("partly_applied", moved, "order {} has moved, but the rest of the change has not"),
    )
    return pl.concat(_faults(members.filter(holds), reason, text) for reason, holds, text in cases)


def _faults(rows: pl.DataFrame, reason: str, text: str | pl.Expr) -> pl.DataFrame:
    """A plain `text` has a place for the order."""
    message = pl.format(text, "order_id") if isinstance(text, str) else text
    return rows.select("change_id", pl.lit(reason).alias("reason"), "order_id", message=message)
