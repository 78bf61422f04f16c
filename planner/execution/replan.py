"""Plans some orders again, from moves that no longer fit together. A salvage and the search for steps do that."""

import time
from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import polars as pl

from planner.encoding.decode import list_moves
from planner.encoding.start import Start, picks_after, start_among
from planner.encoding.tariff import Tariff, tariff_of
from planner.execution.merging import with_merges
from planner.execution.salvaged import Effort
from planner.execution.tables import fitting, ids_of
from planner.plan.dependencies.ledger import renumber
from planner.plan.measure.effects import measure
from planner.plan.measure.units import real_moves
from planner.plan.model.result import MOVES, StoppedBy
from planner.plan.verify.rules import gain_faults, line_faults, move_faults
from planner.rules.approval import Approval, WithinApproval
from planner.rules.book import RuleBook
from planner.solver.runtime.budget import Budget, default_workers
from planner.solver.runtime.meter import TICKS
from planner.solver.schedule import salvage as search
from planner.vectors import Flags, Ints, sum_by

Result = TypeVar("Result")


class Replanner:
    """Spends one effort on several tasks. Each gets a share of what is left, and leaves what it does not need."""

    def __init__(self, book: RuleBook, effort: Effort) -> None:
        """The kernels must be loaded."""
        self.book, self.notes = book, list[str]()
        self.cut_short = False  # some search ran out before its start was made to fit
        self._effort, self._started, self._ticks = effort, time.monotonic(), 0

    def seconds_left(self) -> float:
        if self._effort.stop and self._effort.stop.is_set():
            return 0.0
        spent = self._ticks / TICKS if self._effort.repeatable else time.monotonic() - self._started
        return max(0.0, self._effort.seconds - spent)

    def limit(self) -> StoppedBy:
        """What ended the effort, once none is left."""
        if self._effort.stop and self._effort.stop.is_set():
            return "interrupt"
        return "work_limit" if self._effort.repeatable else "time_limit"

    def run(self, task: Callable[[Budget], Result], share: float) -> Result:
        options, seconds = self.book.options, share * self.seconds_left()
        seed, workers, end = options.seed, options.workers or default_workers(), time.monotonic() + seconds
        if self._effort.repeatable:
            budget = Budget(seed, workers, ticks=int(min(seconds * TICKS, 2**60)))
        else:
            budget = Budget(seed, workers, deadline=lambda: end)
        result = budget.run(partial(task, budget), self._effort.stop)
        self._ticks += budget.spent
        return result

    def replan(
        self,
        orders: Ints | Approval,
        start: pl.DataFrame,
        made: pl.DataFrame,
        share: float,
        pinned: Flags | None = None,
        saving: float = np.inf,
    ) -> pl.DataFrame:
        """New changes of these sorted orders, numbered from 1, to follow the moves `made` of others.

        The search begins with the moves `start`. An approval limits the orders' warehouses and parcels, and ties then
        go to `start`. The `pinned` lines keep their lots. It may end once it has nearly this `saving`.
        """
        book, tariff, approval = self.book, self._tariff, orders if isinstance(orders, Approval) else None
        lines = book.lines_of(orders.orders if isinstance(orders, Approval) else orders)
        if not len(lines):
            return MOVES.to_frame()
        if approval:
            tariff = tariff.restricted(lines, approval.rows_of(book.order[lines]), approval.sites)
        pinned = np.zeros(len(book.order), bool) if pinned is None else pinned
        among = start_among(book, tariff, lines, made, pinned)
        if not len((problem := among.encoding.problem).lines):
            return MOVES.to_frame()
        if approval:
            self._limit_parcels(among, approval)
        picks = picks_after(among.encoding, start.filter(~pinned[start["line"].to_numpy()]))
        state = search.new_state(problem, picks if approval else problem.current, saving / float(tariff.unit))
        self.cut_short |= bool(self.run(partial(search.salvage, state, picks), share))
        changes = self.run(partial(search.finish, state, problem, untangle=not approval), share / 2)
        self.notes += state.failure_notes()
        moves = real_moves(book, list_moves(among, changes, MOVES.to_frame()))
        moves = with_merges(book, moves, np.delete(np.arange(book.snapshot.order_count), book.order[lines]))
        return _sound(book.with_rule(WithinApproval, approval) if approval else book, moves, made)

    @cached_property
    def _tariff(self) -> Tariff:
        return tariff_of(self.book)

    def _limit_parcels(self, among: Start, approval: Approval) -> None:
        problem = among.encoding.problem
        orders, alone = problem.orders[:-1], problem.lines["quantity"] * problem.lines["ships_alone"]
        most = approval.parcels[approval.rows_of(among.encoding.order_codes)]
        shared = most - sum_by(problem.lines["order"], alone, len(orders))
        if not self.book.options.no_new_splits:
            orders["max_parcels"] = np.minimum(np.maximum(shared, orders["parcels"]), orders["most_parcels"])
        problem.settings["no_new_splits"] = True  # as the solver means it: `max_parcels` binds


def _sound(book: RuleBook, moves: pl.DataFrame, made: pl.DataFrame) -> pl.DataFrame:
    """The changes that pass the verifier's rules and then still fit, numbered from 1.

    A first assignment or a repair can give an order more parcels than were approved.
    """
    faults = [move_faults(book, moves), line_faults(book, moves), gain_faults(book, measure(book, moves))]
    moves = moves.join(pl.concat(faults), "change_id", "anti", maintain_order="left")
    return renumber(moves, fitting(book, moves, ids_of(moves), after=made))
