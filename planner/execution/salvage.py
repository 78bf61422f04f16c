"""Keeps what it can of approved changes that went stale, within what was approved.

The changes that still hold are made first, as they are. The orders of the others are a small problem for the solver,
in which each order may use only its own and its approved warehouses. Its result is then held against the simple
choice (choice.py), which takes its place if that saves more.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
import polars as pl

from planner.encoding.decode import list_moves
from planner.encoding.start import picks_after, start_among
from planner.encoding.tariff import tariff_of
from planner.execution.arrivals import match_lots
from planner.execution.choice import SimpleChoice, savings
from planner.execution.salvaged import Effort, Salvaged
from planner.execution.tables import ORIGINS, fitting, ids_of, in_changes, one_change_each, orders_of
from planner.options import Options
from planner.plan.dependencies.ledger import renumber
from planner.plan.measure.effects import measure
from planner.plan.measure.match import find_orders, find_sites
from planner.plan.measure.tally import tally
from planner.plan.measure.units import real_moves, rows_after, units_after
from planner.plan.model.result import MOVES
from planner.plan.plan import VerifiedPlan
from planner.plan.verify.rules import gain_faults, line_faults, move_faults
from planner.rules.approval import Approval, WithinApproval
from planner.rules.book import RuleBook
from planner.solver.runtime.budget import Budget, default_workers
from planner.solver.runtime.meter import TICKS
from planner.solver.schedule import salvage as search
from planner.vectors import Ints, sum_by

Result = TypeVar("Result")

# Moments, as shares of the effort. A phase that ends early leaves its time to the next.
_RELAXED, _SEARCHED, _GROUPED, _CHOSEN = 0.2, 0.8, 0.9, 0.97


class _Clock:
    """Gives each phase of a salvage its budget."""

    def __init__(self, effort: Effort, options: Options) -> None:
        self._effort, self._options, self._started, self._spent = effort, options, time.monotonic(), 0

    def run(self, task: Callable[[Budget], Result], until: float) -> Result:
        seed, workers = self._options.seed, self._options.workers or default_workers()
        seconds = until * self._effort.seconds
        if self._effort.repeatable:
            budget = Budget(seed, workers, ticks=max(0, int(min(seconds * TICKS, 2**60)) - self._spent))
        else:
            budget = Budget(seed, workers, deadline=lambda: self._started + seconds)
        result = budget.run(lambda: task(budget), self._effort.stop)
        self._spent += budget.spent
        return result


def salvage(
    plan: VerifiedPlan, book: RuleBook, stale: list[int], wanted: pl.DataFrame, made: pl.DataFrame, effort: Effort
) -> Salvaged:
    """New changes among the orders of the `stale` ones, to follow the moves `made`. The kernels must be loaded."""
    clock = _Clock(effort, book.options)
    approved = _approved_moves(book, wanted.filter(in_changes(stale)))
    if book.options.one_at_a_time:  # the simple choice need not have steps
        return _replan(plan, book, stale, approved, approved, made, clock)._replace(proven=False)
    everything = one_change_each(book, pl.concat([made, approved]))
    choice = SimpleChoice(book, everything)
    most = clock.run(choice.most_saved, _RELAXED)
    found = _replan(plan, book, stale, approved, approved, made, clock)
    worth = _worth(book, made, found.moves)
    if most <= worth[-1]:
        return found
    orders, proven = clock.run(partial(choice.best, orders_of(book, made)), _CHOSEN)
    chosen = everything.filter(np.isin(orders_of(book, everything), orders))
    if _worth(book, chosen)[-1] <= worth[-1]:
        return found._replace(proven=proven)

    kept = _left_whole(book, made, chosen)
    displaced = sorted(set(made["change_id"]).difference(kept["change_id"]))
    approved, start = (moves.join(kept, "line", "anti", maintain_order="left") for moves in (everything, chosen))
    other = _replan(plan, book, sorted(stale + displaced), approved, start, kept, clock)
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
    book: RuleBook,
    stale: list[int],
    approved: pl.DataFrame,
    start: pl.DataFrame,
    made: pl.DataFrame,
    clock: _Clock,
) -> Salvaged:
    """The search begins with the moves `start`, which need not fit."""
    approval = _approval(plan, book, stale)
    if not len(approval.orders):
        return Salvaged()
    moves, notes = _search(book, approval, start, made, clock)
    moves = _sound(book.with_rule(WithinApproval, approval), real_moves(book, moves), made)
    moves = moves.with_columns(pl.col("change_id") + plan.changes.height)
    return Salvaged(moves, _origins(book, approval, moves, approved), notes)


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


def _search(
    book: RuleBook, approval: Approval, approved: pl.DataFrame, made: pl.DataFrame, clock: _Clock
) -> tuple[pl.DataFrame, list[str]]:
    lines = book.lines_of(approval.orders)
    tariff = tariff_of(book).restricted(lines, approval.rows_of(book.order[lines]), approval.sites)
    start = start_among(book, tariff, lines, made)
    problem = start.encoding.problem
    if not len(problem.lines):
        return MOVES.to_frame(), []
    orders, alone = problem.orders[:-1], problem.lines["quantity"] * problem.lines["ships_alone"]
    most = approval.parcels[approval.rows_of(start.encoding.order_codes)]
    shared = most - sum_by(problem.lines["order"], alone, len(orders))
    if not book.options.no_new_splits:
        orders["max_parcels"] = np.minimum(np.maximum(shared, orders["parcels"]), orders["most_parcels"])
    problem.settings["no_new_splits"] = True  # as the solver means it: `max_parcels` binds

    picks = picks_after(start.encoding, approved)
    state = search.new_state(problem, picks)
    clock.run(partial(search.salvage, state, picks), _SEARCHED)
    changes = clock.run(partial(search.finish, state, problem), _GROUPED)
    return list_moves(start, changes, MOVES.to_frame()), state.failure_notes()


def _sound(book: RuleBook, moves: pl.DataFrame, made: pl.DataFrame) -> pl.DataFrame:
    """The changes that pass the verifier's rules and then still fit, numbered from 1.

    A first assignment or a repair can give an order more parcels than were approved.
    """
    faults = [move_faults(book, moves), line_faults(book, moves), gain_faults(book, measure(book, moves))]
    moves = moves.join(pl.concat(faults), "change_id", "anti", maintain_order="left")
    return renumber(moves, fitting(book, moves, ids_of(moves), after=made))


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
