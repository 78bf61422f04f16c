"""Runs the search on a thread of its own, while the caller's thread reports progress and keeps the time."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from planner.choices import Method
from planner.encoding.tariff import Tariff
from planner.execution.salvaged import Effort
from planner.options import Options
from planner.plan.model.result import StoppedBy
from planner.progress import Progress
from planner.solver.changes.sparing import look_ahead
from planner.solver.model.features import CARDED, Feature, features_of
from planner.solver.model.outlook import Outlook
from planner.solver.model.problem import Picks, Problem
from planner.solver.model.ties import breaking_ties
from planner.solver.runtime.budget import Budget, default_workers
from planner.solver.runtime.meter import TICKS
from planner.solver.schedule.run import finish, search
from planner.solver.schedule.state import Solution, State

Result = TypeVar("Result")

SALVAGE_SHARE = 0.15  # of the limit, at most, for the previous plan's approvals that went stale
STEPS_SHARE = 0.15  # of the limit, at most, to plan again the orders whose changes have no steps


class Timetable:
    """A time limit is spent in this order. The last three parts are kept back, and grow with the orders changed.

        | reading, encoding | searching | grouping the moves into changes | steps | verifying, writing |

    Work is counted in lines encoded, and this run's `pace` turns it into seconds. So the ratios below hold from one
    machine to the next, and on a busy one.
    """

    SLOWEST_PACE = 4e-6  # seconds for a line: beyond that, the run was held up by something that will not recur
    READING_A_LINE, READING_FIXED = 2.0, 1_400_000  # the fixed part is for loading the libraries
    ENCODING_FIXED = 60_000
    ENCODING_UNDER_A_CARD = 1.2  # for a line: it slows the encoding more than it does the writing

    WRITING_FIXED = 1_500_000  # with the start and the end of the process
    WRITING_A_LINE = 2.4
    FREIGHT_A_LINE = 160.0  # the verifier packs each consignment that is heavier than a parcel by itself
    LOOKING_AHEAD_A_LINE = 22.0
    WRITING_AN_ORDER = 24.0  # that is changed
    STEPS_OF_AN_ORDER = 72.0
    REPLANNING_AN_ORDER = 4e-3  # seconds, under `one_at_a_time`: with more, scarce stock gained no more

    # Grouping is worth more, and searching less, once the plan is close to its bound. Each pair is before and after.
    CLOSE_GAP = 0.006
    GROUPING_AN_ORDER = 3e-4, 5e-4  # seconds
    GROUPING_SHARE = 0.09, 0.18  # of the limit, at most
    CAPPED_SHARE = 0.3, 0.75  # of the time to search, under `max_change_size`

    def __init__(self, options: Options, state: State, end: float, encoding_seconds: float) -> None:
        self._options, self._state, self._end, self._began = options, state, end, time.monotonic()
        lines, features = len(state.problem.lines), features_of(state.problem)
        by_line = self.WRITING_A_LINE + self.LOOKING_AHEAD_A_LINE * options.look_ahead
        by_line += self.FREIGHT_A_LINE * (Feature.FREIGHT in features)
        encoded = lines * (self.ENCODING_UNDER_A_CARD if CARDED in features else 1)
        pace = min(encoding_seconds / (encoded + self.ENCODING_FIXED), self.SLOWEST_PACE)
        self._any_plan = pace * (self.WRITING_FIXED + by_line * lines)
        self._changed_order, self._its_steps = pace * self.WRITING_AN_ORDER, pace * self.STEPS_OF_AN_ORDER

    @classmethod
    def least(cls, lines: int, reading_seconds: float) -> float:
        """Seconds to encode and to write an unchanged queue, before there is a better pace than that of reading."""
        pace = min(reading_seconds / (cls.READING_A_LINE * lines + cls.READING_FIXED), cls.SLOWEST_PACE)
        return pace * (1 + cls.WRITING_A_LINE) * lines

    def writing(self) -> float:
        return self._any_plan + self._changed_order * self._state.to_change

    def stepping(self) -> float:
        if not self._options.one_at_a_time:
            return 0.0
        changed, limit = self._state.to_change, self._options.time_limit
        return self._its_steps * changed + min(STEPS_SHARE * limit, 1 + self.REPLANNING_AN_ORDER * changed)

    def left_for_steps(self) -> float:
        """They may take twice their time, out of what the search has left over."""
        return min(2 * self.stepping(), self._end - self.writing() - time.monotonic())

    def grouping(self) -> float:
        state, limit, close = self._state, self._options.time_limit, self._state.gap() < self.CLOSE_GAP
        if self._options.max_change_size:
            return self.CAPPED_SHARE[close] * max(0.0, self._end - self._began - self.writing() - self.stepping())
        if "prices" not in state.log:  # where there is not even time for those, searching is the better use of it
            limit /= 6
        return min(self.GROUPING_SHARE[close] * limit, 0.5 + self.GROUPING_AN_ORDER[close] * state.to_change)

    def end_of_search(self) -> float:
        return self._end - self.writing() - self.stepping() - self.grouping()

    def end_of_grouping(self, began: float) -> float:
        """It may take twice its time, out of what the search has left over and of the margin in `writing`."""
        return min(began + 2 * self.grouping(), self._end - 0.8 * self.writing() - self.stepping())


@dataclass
class Supervisor:
    options: Options
    started: float  # on the monotonic clock
    stop: threading.Event
    on_progress: Callable[[Progress], None]
    _timetable: Timetable | None = None  # of the search, once it has begun

    @property
    def end(self) -> float | None:
        return None if self.options.work_limit is not None else self.started + self.options.time_limit

    def has_time_for(self, lines: int) -> bool:
        """Whether a search would get to start before the plan must be written."""
        now = time.monotonic()
        return self.end is None or self.end - now > Timetable.least(lines, now - self.started)

    def for_salvage(self) -> Effort:
        if (work := self.options.work_limit) is not None:
            return Effort(SALVAGE_SHARE * work, True, self.stop)
        return Effort(SALVAGE_SHARE * self.options.time_limit, False, self.stop)

    def for_steps(self) -> Effort:
        if (work := self.options.work_limit) is not None:
            return Effort(STEPS_SHARE * work, True, self.stop)
        return Effort(self._timetable.left_for_steps() if self._timetable else 0.0, False, self.stop)

    def report(self, stage: str, saved: float = 0, most_saved: float | None = None) -> None:
        now = time.monotonic()
        left = None if self.end is None else max(0.0, self.end - now)
        self.on_progress(Progress(stage, saved, most_saved, now - self.started, left))

    def run(
        self, problem: Problem, start: Picks, outlook: Outlook, tariff: Tariff, encoding_seconds: float
    ) -> tuple[Solution, StoppedBy]:
        options, state = self.options, State(problem, start)
        state.good_enough, state.stops_by_itself = options.gap or 0.0, options.gap is None
        if self.end is not None:
            self._timetable = Timetable(options, state, self.end, encoding_seconds)
        timetable = self._timetable
        workers, ticks = options.workers or default_workers(), int(min((options.work_limit or 0) * TICKS, 2**60))

        def watch(task: Callable[[Budget], Result], budget: Budget) -> Result:
            def report() -> None:
                most = None if state.most_saved is None else state.most_saved * float(tariff.unit)
                self.report(state.stage, (state.current_cost - state.cost) * float(tariff.unit), most)

            result = budget.run(partial(task, budget), self.stop, report)
            report()  # a short task ends before it is first looked at
            return result

        seed = options.seed
        budget = (
            Budget(seed, workers, deadline=timetable.end_of_search) if timetable else Budget(seed, workers, ticks=ticks)
        )
        watch(partial(search, state, options.method), budget)
        stopped_by: StoppedBy = "time_limit" if timetable else "work_limit"
        if not state.repair_cut_short and (state.finished or not budget.over):
            stopped_by = "optimal" if state.optimal else "gap" if state.within_gap else "finished"

        if options.method is not Method.CPSAT:
            budget = Budget(seed, 1, ticks=0)  # its chains would add to what the paper's heuristics save
        elif timetable:
            budget = Budget(seed, 1, deadline=partial(timetable.end_of_grouping, time.monotonic()))
        else:
            budget = Budget(seed, 1, ticks=TICKS + ticks // (1 if options.max_change_size else 6))
        changes, expected = watch(partial(finish, state, problem, start, tariff.ties, outlook), budget), np.zeros(0)
        if options.look_ahead and not self.stop.is_set():
            state.stage = "looking ahead"
            paying = problem if tariff.priced else breaking_ties(problem, tariff.ties)
            looking = partial(look_ahead, paying, start, changes, outlook, options.look_ahead_threshold)
            changes, expected = watch(looking, Budget(seed, 1))
        return state.solution(changes, expected), "interrupt" if self.stop.is_set() else stopped_by
