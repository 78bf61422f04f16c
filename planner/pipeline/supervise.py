"""Runs the search on a thread of its own, while the caller's thread reports progress and keeps the time."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import TypeVar

from planner.choices import Method
from planner.execution.salvaged import Effort
from planner.options import Options
from planner.plan.model.result import StoppedBy
from planner.progress import Progress
from planner.solver.changes.changes import Changes
from planner.solver.changes.sparing import look_ahead
from planner.solver.model.outlook import Outlook
from planner.solver.model.problem import Picks, Problem
from planner.solver.runtime.budget import Budget, default_workers
from planner.solver.runtime.meter import TICKS
from planner.solver.schedule.run import finish, search
from planner.solver.schedule.state import State

Result = TypeVar("Result")

# What is left to do after the search (grouping, verifying, writing), in units of the time that this run took to encode
# a line. Such ratios hold from one machine to the next, and on a busy one.
AFTER_FIXED = 1_500_000  # for any plan, with the start and the end of the process;
AFTER_LINE = 2.4  # for each line;
AFTER_PACKING = 8.0  # on top, for weights, unless daily limits have made packing a part of the encoding;
AFTER_ORDER = 24.0  # for each changed order;
AFTER_STEPS = 72.0  # on top, to find its steps;
AFTER_LOOKING = 22.0  # and for each line, to look ahead and to write the changes that come of it
ENCODING_FIXED = 60_000  # lines that take as long as starting to encode
SLOWEST_PACE = 4e-6  # seconds for a line: beyond that, the encoding was held up by something that will not recur
READING_TO_ENCODING = 2.0  # before there is a pace: how much longer files take to read than to encode,
READING_FIXED = 700_000  # and the lines that take as long as loading the libraries

TIDYING_SECONDS = 3e-4  # for each changed order, to make the changes fewer and smaller;
TIDYING_SHARE = 0.09  # but at most this share of the limit
CLOSE_GAP = 0.006  # from here on the search has little left to gain, and untangling is worth more:
UNTANGLING_SECONDS = 5e-4  # it may have this for each changed order, within twice that share
CAPPED_SHARES = 0.3, 0.75  # of the time, to make small changes under `max_change_size`: before and after that gap
SALVAGE_SHARE = 0.15  # of the limit, at most, for the previous plan's approvals that went stale


@dataclass
class Supervisor:
    options: Options
    started: float  # on the monotonic clock
    stop: threading.Event
    on_progress: Callable[[Progress], None]

    @property
    def end(self) -> float | None:
        return None if self.options.work_limit is not None else self.started + self.options.time_limit

    def has_time_for(self, lines: int) -> bool:
        """Whether a search would get to start before the plan must be written, by how long it took to get here."""
        now = time.monotonic()
        pace = min((now - self.started) / READING_TO_ENCODING / (lines + READING_FIXED), SLOWEST_PACE)
        return self.end is None or self.end - now > pace * (1 + AFTER_LINE) * lines

    def for_salvage(self) -> Effort:
        if (work := self.options.work_limit) is not None:
            return Effort(SALVAGE_SHARE * work, True, self.stop)
        return Effort(SALVAGE_SHARE * self.options.time_limit, False, self.stop)

    def report(self, stage: str, saved: float = 0, most_saved: float | None = None) -> None:
        now = time.monotonic()
        left = None if self.end is None else max(0.0, self.end - now)
        self.on_progress(Progress(stage, saved, most_saved, now - self.started, left))

    def run(
        self, problem: Problem, start: Picks, outlook: Outlook, unit: Decimal, pace: float
    ) -> tuple[State, Changes, StoppedBy]:
        """`pace` is from `pace_of`."""
        options, end, state = self.options, self.end, State(problem, start)
        state.good_enough, state.stops_by_itself = options.gap or 0.0, options.gap is None
        began, workers = time.monotonic(), options.workers or default_workers()
        packing = AFTER_PACKING * bool(problem.settings["weighs"][0] and not problem.settings["daily"][0])
        by_line = AFTER_LINE + packing + AFTER_LOOKING * options.look_ahead
        by_order = AFTER_ORDER + AFTER_STEPS * options.one_at_a_time

        def writing() -> float:
            return pace * (AFTER_FIXED + by_line * len(problem.lines) + by_order * state.changed)

        def extras() -> float:
            """Where there is not even time for prices, searching is the better use of it."""
            if options.max_change_size:
                return CAPPED_SHARES[state.gap() < CLOSE_GAP] * max(0.0, (end or 0) - began - writing())
            share = TIDYING_SHARE if "prices" in state.log else TIDYING_SHARE / 6
            seconds = min(share * options.time_limit, 0.5 + TIDYING_SECONDS * state.changed)
            if state.gap() < CLOSE_GAP:
                return max(seconds, min(2 * share * options.time_limit, UNTANGLING_SECONDS * state.changed))
            return seconds

        if end is None:
            ticks = int(min((options.work_limit or 0) * TICKS, 2**60))
            budget = Budget(options.seed, workers, ticks=ticks)
            tidying = Budget(options.seed, 1, ticks=TICKS + ticks // (1 if options.max_change_size else 6))
        else:
            budget = Budget(options.seed, workers, deadline=lambda: end - writing() - extras())
        self._watch(lambda: search(state, options.method, budget), budget, state, unit)

        stopped_by: StoppedBy = "work_limit" if end is None else "time_limit"
        if not state.repair_cut_short and (state.finished or not budget.over):
            stopped_by = "optimal" if state.optimal else "gap" if state.within_gap else "finished"
        if end is not None:
            latest = time.monotonic() + 2 * extras()
            tidying = Budget(options.seed, 1, deadline=lambda: min(latest, end - 0.8 * writing()))
        if options.method is not Method.CPSAT:
            tidying = Budget(options.seed, 1, ticks=0)  # its chains would add to what the paper's heuristics save
        changes = self._watch(lambda: finish(state, problem, start, outlook, tidying), tidying, state, unit)
        if options.look_ahead and not self.stop.is_set():
            state.stage, sparing = "looking ahead", Budget(options.seed, 1)
            looking = partial(look_ahead, problem, start, changes, outlook, options.look_ahead_threshold, sparing)
            changes, state.expected = self._watch(looking, sparing, state, unit)
        return state, changes, "interrupt" if self.stop.is_set() else stopped_by

    def _watch(self, task: Callable[[], Result], budget: Budget, state: State, unit: Decimal) -> Result:
        def report() -> None:
            most = None if state.bound is None else (state.current_cost - state.bound) * float(unit)
            self.report(state.stage, (state.current_cost - state.cost) * float(unit), most)

        return budget.run(task, self.stop, report)


def pace_of(encoding_seconds: float, lines: int) -> float:
    """Seconds for a line, on this machine and under its present load."""
    return min(encoding_seconds / (lines + ENCODING_FIXED), SLOWEST_PACE)
