"""Keeps every thread busy with jobs, and gives most of the work to the stages that have been gaining most."""

import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

from planner.solver.model.assignment import standing
from planner.solver.model.features import features_of
from planner.solver.parameters import SCHEDULE
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.meter import TICKS
from planner.solver.schedule.stage import SLICE, Job, Stage
from planner.solver.schedule.state import Result, State
from planner.threads import Threads


@dataclass
class _Record:
    stage: Stage
    used: float = 0.0  # its work, divided by the share that it had then
    gain: float = 0.0
    ticks: float = 1.0

    @property
    def rate(self) -> float:
        return self.gain / self.ticks


def _score(state: State) -> float:
    """Lower is better: a dearer bound counts like a cheaper plan."""
    return standing(state.assignment)[1] - max(state.proof.bound, state.bound or 0.0)


def _left(state: State) -> float:
    return state.cost - (state.bound or 0.0)


def _patience(state: State, budget: Budget) -> float:
    """When to give up, if from now on neither the plan nor the bound gains. Few large snapshots get that far."""
    if state.stops_by_itself and state.gap() < SCHEDULE.negligible_gap:
        least, most = SCHEDULE.negligible_patience
        return (least + (most - least) * state.gap() / SCHEDULE.negligible_gap) * budget.spent + TICKS
    return SCHEDULE.patience * budget.spent + 3 * TICKS + SCHEDULE.patience_per_line * len(state.problem.lines)


def _supported(state: State, stages: Sequence[Stage]) -> list[Stage]:
    features = features_of(state.problem)
    fitting = (stage for stage in stages if stage.needs in features and features in stage.supports)
    return [stage for stage in fitting if stage.name not in state.failures]


def run_now(state: State, budget: Budget, *choices: Stage) -> None:
    """On this thread, the first of these stages that supports the problem."""
    for stage in [] if budget.over else _supported(state, choices)[:1]:
        state.stage, last = stage.shown_as, time.monotonic()
        with state.surviving(stage.name):
            for result in stage.results(budget):
                state.take(result)
                state.credit(stage.shown_as, time.monotonic() - last)
                last = time.monotonic()


def _prepare(state: State, stage: Stage, budget: Budget) -> Job | None:
    """A stage that has failed gets no more jobs."""
    with state.surviving(stage.name):
        return None if stage.name in state.failures else stage.prepare(budget)
    return None


def share_out(state: State, budget: Budget, stages: Sequence[Stage]) -> None:
    """Until the plan is the best there is, the budget is over, or nothing has gained for a long time."""
    records = [_Record(stage) for stage in _supported(state, stages)]
    running: dict[Future[Result], tuple[_Record, Budget]] = {}
    last, patience, gap = time.monotonic(), _patience(state, budget), _left(state)
    with Threads(budget.workers) as threads:
        try:
            while not state.finished and budget.spent < patience:
                while len(running) < budget.threads and not budget.over:
                    busy = [record for record, _ in running.values()]
                    for record in sorted(records, key=lambda record: record.used + SLICE * busy.count(record)):
                        if (job := _prepare(state, record.stage, budget)) is not None:
                            branch, state.stage = budget.branch(), record.stage.shown_as
                            running[threads.submit(job, branch)] = record, branch
                            break
                    else:
                        break
                if not running:
                    return
                # Without a clock, jobs finish in the order in which they started.
                future = next(iter(wait(running, return_when=FIRST_COMPLETED).done if budget.deadline else running))
                (record, branch), before = running.pop(future), _score(state)
                with state.surviving(record.stage.name):
                    state.take(future.result())
                state.credit(record.stage.shown_as, time.monotonic() - last)
                last = time.monotonic()
                ticks = branch.spent + SCHEDULE.overhead * len(state.problem.lines) + 100_000
                budget.spent += ticks // budget.threads
                kept = SCHEDULE.memory ** min(4.0, ticks / SLICE)
                record.gain, record.ticks = kept * record.gain + before - _score(state), kept * record.ticks + ticks
                if _left(state) <= gap - (state.scale if state.gap() < SCHEDULE.negligible_gap else 1):
                    patience, gap = _patience(state, budget), _left(state)
                patience = min(patience, _patience(state, budget))
                best = max(other.rate for other in records)
                record.used += ticks / (max(SCHEDULE.least_share, record.rate / best) if best > 0 else 1.0)
            state.settled = True  # as far as this search can tell
        finally:
            while running and wait(running, timeout=0.01).not_done:
                budget.stop.request()
