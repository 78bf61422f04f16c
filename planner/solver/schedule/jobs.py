"""The ways to improve a plan or its bound that can be tried again and again, on any thread.

A kind of job looks at the state, and hands out a job that works on data of its own. That returns what to do with its
result, which again runs where the state is safe to change.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from planner.solver.bound.pricing import EXPLORE
from planner.solver.bound.relaxation import Relaxation
from planner.solver.changes.difference import absorb
from planner.solver.improve.chains import Chains
from planner.solver.improve.cpsat.neighbourhood import PoolIndex, carve, new_pool_index
from planner.solver.improve.cpsat.patterns import PatternModel
from planner.solver.improve.parcels.cooling import Cooling
from planner.solver.improve.rounding import dive
from planner.solver.model.assignment import Assignment, adopt
from planner.solver.parameters import ANNEALING, EXACT, PRICES, ROUNDING, SCHEDULE
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.meter import TICKS
from planner.solver.runtime.program import Answer, Program
from planner.solver.schedule.opening import tighten
from planner.solver.schedule.state import State

Finish = Callable[[], object]
Job = Callable[[Budget], Finish]
SLICE = TICKS // 2


class Kind(Protocol):
    name: str

    def prepare(self, budget: Budget) -> Job | None:
        """None if there is nothing to try now."""


def run_program(program: Program, budget: Budget, ticks: float, *, presolve: bool) -> Answer:
    with budget.meter(ticks) as meter, budget.stop.calling(program.stop):
        return program.solve(meter, budget.seed(), presolve=presolve)


def _absorbing(state: State, candidate: Assignment | None) -> Finish:
    return lambda: None if candidate is None else absorb(state.problem, state.assignment, candidate)


class Proving:
    """Holds the relaxation that the other kinds start from, and raises its bound."""

    name = "prices"

    def __init__(self, state: State, relaxation: Relaxation, *, done: bool) -> None:
        self.state, self.relaxation = state, relaxation
        self._busy, self._idle = False, PRICES.patience if done else 0

    def prepare(self, budget: Budget) -> Job | None:
        if (
            self._busy
            or self._idle >= PRICES.patience
            or budget.left() < 2 * PRICES.round_ticks * len(self.state.problem.lines)
        ):
            return None
        self._busy, fork = True, self.relaxation.fork()

        def finish() -> None:
            gained = fork.proof.bound - self.relaxation.proof.bound
            self._idle = self._idle + 1 if gained < 0.01 * self.state.scale else 0
            self.relaxation, self._busy = fork, False
            self.state.take_proof(fork)

        def job(budget: Budget) -> Finish:
            for _ in range(20):
                tighten(fork, budget)
                if (budget.spent > SLICE and fork.brief_rounds <= 0) or budget.over:
                    break
            return finish

        return job


class Rounding:
    """Rounds the relaxation again. Each rounding fails in other places, and the plan takes the best of each."""

    name = "rounding"

    def __init__(self, proving: Proving) -> None:
        self._proving = proving

    def prepare(self, budget: Budget) -> Job | None:
        state, source = self._proving.state, self._proving.relaxation
        rounds = min(
            int(budget.rng.integers(*ROUNDING.later_rounds)),
            int(budget.left() / (1 + 70 * source.pool.sizes["picks"][0])) - 2,
        )
        if rounds < 2:
            return None
        fork, strongest = source.fork(), float(budget.rng.choice(ROUNDING.later_biases))

        def job(budget: Budget) -> Finish:
            fork.price(EXPLORE, budget)
            fork.balance(2 * PRICES.sweeps, float(state.problem.settings["change_cost"][0]), [0.0], budget)
            return _absorbing(state, dive(fork, rounds, PRICES.sweeps, strongest, budget))

        return job


class Chaining:
    """Chains guided by the prices. They change the plan itself, so they run in the finish."""

    name = "chains"

    def __init__(self, proving: Proving) -> None:
        self._proving, self._chains = proving, Chains(proving.state.problem)

    def prepare(self, budget: Budget) -> Job | None:
        state = self._proving.state
        seeds = state.overpaying(SCHEDULE.overpaying * state.scale, self._proving.relaxation.pricing.floors)
        if not len(seeds):
            return None
        seeds = np.resize(budget.rng.permutation(seeds), min(20 * len(seeds), max(len(seeds), 20_000)))
        return lambda budget: lambda: self._chains.run(state.assignment, seeds, state.proof.prices, budget, SLICE / 2)


class Patterns:
    """CP-SAT on neighbourhoods of patterns. They grow while it solves them, and shrink when it does not."""

    name = "CP-SAT"

    def __init__(self, proving: Proving) -> None:
        self._proving, self._size = proving, EXACT.patterns
        self._pool_index: PoolIndex | None = None

    def prepare(self, budget: Budget) -> Job | None:
        state, pool = self._proving.state, self._proving.relaxation.pool
        seeds = budget.rng.permutation(state.overpaying(SCHEDULE.overpaying * state.scale))
        if not len(seeds) or not pool.sizes["members"][0]:
            return None
        if self._pool_index is None or self._pool_index.pool is not pool:
            self._pool_index = new_pool_index(state.problem, pool, state.proof.prices)
        with budget.meter() as meter:
            part = carve(state.problem, state.assignment, self._pool_index, seeds, int(self._size), meter)
        if not part.sizes["members"][0]:
            return None
        model = PatternModel(state.problem, state.assignment, part)

        def job(budget: Budget) -> Finish:
            answer = run_program(model.program, budget, SLICE, presolve=False)

            def finish() -> None:
                easy = answer.optimal and budget.spent < SLICE / 2
                self._size = np.clip(self._size * (EXACT.grow if easy else EXACT.shrink), *EXACT.pattern_range)
                adopt(state.problem, state.assignment, model.picks_for(answer))

            return finish

        return job


class Annealing:
    """The search over parcels, where patterns leave a wide gap. Each run is three times as long as the last."""

    name = "parcel search"

    def __init__(self, state: State) -> None:
        self._state, self._ticks = state, ANNEALING.first_ticks * len(state.problem.lines)

    def prepare(self, budget: Budget) -> Job | None:
        state, problem = self._state, self._state.problem
        ticks = max(self._ticks, 1e7)
        ticks = ticks if 4 * ticks < budget.left() else 0.9 * budget.left()  # the last run takes all that is left
        if state.cost - state.proof.bound < SCHEDULE.wide_gap * (
            state.current_cost - state.proof.bound
        ) or ticks < ANNEALING.least_ticks * len(problem.lines):
            return None
        self._ticks *= 3
        cooling = Cooling(problem, state.assignment, state.proof.prices, budget.rng)
        return lambda budget: _absorbing(state, cooling.run(ticks, budget))
