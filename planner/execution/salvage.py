"""Keeps what it can of approved changes that went stale, within what was approved.

The changes that still hold are made first, as they are. The orders of the others are a small problem for the solver,
in which each order may use only its own and its approved warehouses. Its result is then held against the simple
choice (choice.py), which takes its place if that saves more.
"""

from functools import partial

import numpy as np
import polars as pl

from planner.execution.arrivals import match_lots
from planner.execution.choice import SimpleChoice, savings
from planner.execution.replan import Replanner
from planner.execution.salvaged import Effort, Salvaged
from planner.execution.steps.rounds import salvage_stepwise
from planner.execution.tables import ORIGINS, fitting, ids_of, in_changes, one_change_each, orders_of
from planner.plan.measure.effects import measure
from planner.plan.measure.match import find_orders, find_sites
from planner.plan.measure.tally import tally
from planner.plan.measure.units import real_moves, rows_after, units_after
from planner.plan.model.result import MOVES
from planner.plan.plan import VerifiedPlan
from planner.plan.verify.rules import line_faults, move_faults
from planner.rules.approval import Approval
from planner.rules.book import RuleBook
from planner.vectors import Ints

# Shares of the effort that is left by then
_RELAXING, _SEARCHING, _CHOOSING = 0.2, 0.8, 0.7


def salvage(
    plan: VerifiedPlan, book: RuleBook, stale: list[int], wanted: pl.DataFrame, made: pl.DataFrame, effort: Effort
) -> Salvaged:
    """New changes among the orders of the `stale` ones, to follow the moves `made`. The kernels must be loaded."""
    replanner = Replanner(book, effort)
    approved = _approved_moves(book, wanted.filter(in_changes(stale)))
    if book.options.one_at_a_time:  # the simple choice need not have steps
        return _replan(plan, replanner, stale, approved, approved, made)._replace(proven=False)
    everything = one_change_each(book, pl.concat([made, approved]))
    choice = SimpleChoice(book, everything)
    most = replanner.run(choice.most_saved, _RELAXING)
    found = _replan(plan, replanner, stale, approved, approved, made)
    worth = _worth(book, made, found.moves)
    if most <= worth[-1]:
        return found
    orders, proven = replanner.run(partial(choice.best, orders_of(book, made)), _CHOOSING)
    chosen = everything.filter(np.isin(orders_of(book, everything), orders))
    if _worth(book, chosen)[-1] <= worth[-1]:
        return found._replace(proven=proven)

    kept = _left_whole(book, made, chosen)
    displaced = sorted(set(made["change_id"]).difference(kept["change_id"]))
    approved, start = (moves.join(kept, "line", "anti", maintain_order="left") for moves in (everything, chosen))
    other = _replan(plan, replanner, sorted(stale + displaced), approved, start, kept)
    if _worth(book, kept, other.moves) > worth:
        found = other._replace(displaced=displaced)
    return found._replace(proven=proven and _worth(book, chosen)[-1] <= _worth(book, kept, other.moves)[-1])


def _worth(book: RuleBook, *parts: pl.DataFrame) -> tuple[int, int, int, float]:
    """Of moves that are made together. Repairs and first assignments count before any saving."""
    changes = measure(book, pl.concat(parts)).changes
    repaired, days, assigned = changes.select("units_repaired", "late_days_saved", "lines_assigned").sum().row(0)
    return repaired, days, assigned, float(savings(book, changes).sum())


def _left_whole(book: RuleBook, made: pl.DataFrame, chosen: pl.DataFrame) -> pl.DataFrame:
    """The changes of `made` that the choice takes whole, and that fit without the rest of it."""
    whole = made.filter(pl.col("line").is_in(chosen["line"].implode()).all().over("change_id"))
    return whole.filter(in_changes(fitting(book, whole, ids_of(whole))))


def _replan(
    plan: VerifiedPlan,
    replanner: Replanner,
    stale: list[int],
    approved: pl.DataFrame,
    start: pl.DataFrame,
    made: pl.DataFrame,
) -> Salvaged:
    """The search begins with the moves `start`, which need not fit."""
    book, approval = replanner.book, _approval(plan, replanner.book, stale)
    if book.options.one_at_a_time:
        moves = salvage_stepwise(replanner, approval, start, made)
    else:
        saving = float(savings(book, plan.changes.filter(in_changes(stale))).clip(0).sum())
        moves = replanner.replan(approval, start, made, _SEARCHING, saving=saving or np.inf)
    moves = moves.with_columns(pl.col("change_id") + plan.changes.height)
    return Salvaged(moves, _origins(book, approval, moves, approved), replanner.notes, cut_short=replanner.cut_short)


def _approval(plan: VerifiedPlan, book: RuleBook, stale: list[int]) -> Approval:
    members = plan.orders.filter(in_changes(stale))
    then = plan.lines_of(members["order"].to_numpy())
    planned = rows_after(then, then["line"].to_numpy(), plan.moves.filter(in_changes(stale)))
    members = members.with_columns(code=find_orders(book, members["order_id"])).filter(pl.col("code") >= 0).sort("code")
    orders = members["code"].to_numpy()
    lines = book.lines_of(orders)

    sites = np.zeros((len(orders), book.sites + 1), bool)  # the last column is for no warehouse, or an unknown one
    sites[np.searchsorted(orders, book.order[lines]), book.home_of(lines)] = True
    pairs = planned.select("order_id", "warehouse").join(members.with_row_index("at"), "order_id")
    sites[pairs["at"].to_numpy(), find_sites(book, pairs["warehouse"])] = True
    today = tally(book, units_after(book, lines, MOVES.to_frame())).shipments
    parcels = np.maximum(today, members["shipments_after"].to_numpy())
    return Approval(orders, members["change_id"].to_numpy(), sites[:, :-1], parcels)


def _approved_moves(book: RuleBook, wanted: pl.DataFrame) -> pl.DataFrame:
    """The moves of the orders that could still go as approved, if they had first call on the stock."""
    moves, lost = match_lots(book, wanted)
    moves = real_moves(
        book, one_change_each(book, moves.filter(~np.isin(orders_of(book, moves), orders_of(book, lost))))
    )
    return moves.join(pl.concat([move_faults(book, moves), line_faults(book, moves)]), "change_id", "anti")


def _origins(book: RuleBook, approval: Approval, moves: pl.DataFrame, approved: pl.DataFrame) -> pl.DataFrame:
    orders, first = np.unique(orders_of(book, moves), return_index=True)
    lines = book.lines_of(orders)

    def places(made: pl.DataFrame, sign: int) -> pl.DataFrame:
        units = units_after(book, lines, made)
        line: Ints = units.line
        where = {"order": book.order[line], "item": book.item[line], "lot": units.lot, "day": units.ship_by}
        return pl.DataFrame(where).cast(pl.Int64).with_columns(units=sign * units.quantity)

    both = pl.concat([places(moves, 1), places(approved.filter(np.isin(orders_of(book, approved), orders)), -1)])
    other = both.group_by("order", "item", "lot", "day").sum().filter(pl.col("units") != 0)["order"].to_numpy()
    columns = (orders, moves["change_id"].gather(first), approval.change[approval.rows_of(orders)])
    return pl.DataFrame(dict(zip(ORIGINS, (*columns, ~np.isin(orders, other)), strict=True))).cast(ORIGINS)
