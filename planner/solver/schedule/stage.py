"""A stage is one way to improve the plan or its bound. It reads the state, and returns results for that to take."""

from collections.abc import Callable, Iterator

from planner.solver.model.features import ALL, Feature
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.meter import TICKS
from planner.solver.runtime.program import Answer, Program
from planner.solver.schedule.state import Result, State

Job = Callable[[Budget], Result]  # works on data of its own, so it can run on any thread
SLICE = TICKS // 2  # of work, in a typical job


class Stage:
    """One that takes turns with others has `prepare`. One that only runs by itself has `results` instead."""

    name: str  # its own: a failure switches off the stage of that name
    shown_as: str  # in the summary and the progress, where several stages share a name
    supports, needs = ALL, Feature(0)

    def __init__(self, state: State) -> None:
        self.state = state

    def prepare(self, budget: Budget) -> Job | None:
        """None if there is nothing to try now."""
        return None

    def results(self, budget: Budget) -> Iterator[Result]:
        """The state takes each before the stage goes on."""
        if job := self.prepare(budget):
            yield job(budget)


def run_program(program: Program, budget: Budget, ticks: float, *, presolve: bool = True) -> Answer:
    with budget.meter(ticks) as meter, budget.stop.calling(program.stop):
        return program.solve(meter, budget.seed(), presolve=presolve)
