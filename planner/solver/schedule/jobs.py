"""The stages that can be tried again and again, and take turns on all threads."""

from functools import partial

import numpy as np

from planner.solver.bound.pricing import EXPLORE
from planner.solver.improve import trading
from planner.solver.improve.chains import run_chains
from planner.solver.improve.cpsat.neighbourhood import PoolIndex, carve, new_pool_index
from planner.solver.improve.cpsat.patterns import PatternModel
from planner.solver.improve.parcels.cooling import Cooling
from planner.solver.improve.rounding import dive
from planner.solver.model.assignment import Assignment
from planner.solver.model.features import CARDED, Feature, features_of
from planner.solver.parameters import ANNEALING, EXACT, NODES, PRICES, ROUNDING, SCHEDULE
from planner.solver.runtime.budget import Budget
from planner.solver.schedule.stage import SLICE, Job, Stage, run_program
from planner.solver.schedule.state import Result, State


class Proving(Stage):
    """Raises the bound of the relaxation that the other stages start from."""

    name = shown_as = "prices"
    _deeper, _round_ticks = False, 0  # under a card, what is left of the gap may lie in searches that were cut short

    def __init__(self, state: State, *, done: bool) -> None:
        self.state, self._busy, self._idle = state, False, PRICES.patience if done else 0

    def prepare(self, budget: Budget) -> Job | None:
        state, too_late = self.state, budget.left() < 2 * PRICES.round_ticks * len(self.state.problem.lines)
        if self._busy or self._idle >= PRICES.patience or too_late:
            return None
        self._busy, fork, before = True, state.relaxation.fork(), state.relaxation.proof.bound
        if self._deeper and NODES.deeper * self._round_ticks < budget.left() / 3:
            fork.pricing = fork.pricing._replace(nodes=min(NODES.deeper * fork.pricing.nodes, NODES.deepest))

        def learn() -> None:
            self._busy, self._idle = False, self._idle + 1 if fork.proof.bound - before < 0.01 * state.scale else 0
            stalls = fork.proof.bound - before < PRICES.proof_gain * (state.cost - before)
            self._deeper = stalls and CARDED in features_of(state.problem)

        def job(budget: Budget) -> Result:
            for _ in range(20):
                spent = budget.spent
                fork.tighten(budget)
                self._round_ticks = budget.spent - spent
                if (budget.spent > SLICE and fork.brief_rounds <= 0) or budget.over:
                    break
            return Result(relaxation=fork, learn=learn)

        return job


class Rounding(Stage):
    """Rounds the relaxation again. Each rounding fails in other places, and the plan takes the best of each."""

    name = shown_as = "rounding"

    def prepare(self, budget: Budget) -> Job | None:
        source, change_cost = self.state.relaxation, float(self.state.problem.settings["change_cost"][0])
        affordable = int(budget.left() / (1 + 70 * source.pool.sizes["picks"][0])) - 2
        if (rounds := min(int(budget.rng.integers(*ROUNDING.later_rounds)), affordable)) < 2:
            return None
        fork, strongest = source.fork(), float(budget.rng.choice(ROUNDING.later_biases))

        def job(budget: Budget) -> Result:
            fork.price(EXPLORE, budget)
            fork.balance(2 * PRICES.sweeps, change_cost, [0.0], budget)
            return Result(candidate=dive(fork, rounds, PRICES.sweeps, strongest, budget))

        return job


class Chaining(Stage):
    """Chains guided by the prices."""

    name = shown_as = "chains"

    def prepare(self, budget: Budget) -> Job | None:
        state = self.state
        if not len(seeds := state.overpaying(SCHEDULE.overpaying * state.scale, state.relaxation.pricing.floors)):
            return None
        seeds = np.resize(budget.rng.permutation(seeds), min(20 * len(seeds), max(len(seeds), 20_000)))
        return lambda budget: Result(
            edit=lambda plan: run_chains(state.problem, state.proof.prices, seeds, SLICE / 2, budget, plan)
        )


class Trading(Stage):
    """SKU Exchange at real costs, for the SKUs of the orders that overpay."""

    name, shown_as, supports, needs = "trading", "SKU exchange", trading.SUPPORTS, Feature.COSTS
    _last_cost = np.inf

    def prepare(self, budget: Budget) -> Job | None:
        state, chosen = self.state, np.zeros(len(self.state.problem.orders), bool)
        if state.cost == self._last_cost:
            return None
        self._last_cost, lines = state.cost, state.problem.lines
        chosen[state.overpaying(PRICES.close * state.scale)] = True
        skus = budget.rng.permutation(np.unique(lines["sku"][chosen[lines["order"]]]))
        return lambda budget: Result(edit=partial(self._trade, skus, budget))

    def _trade(self, skus: np.ndarray, budget: Budget, plan: Assignment) -> None:
        with budget.meter(SLICE) as meter:
            trading.trade(self.state.problem, plan, skus, meter)


class Patterns(Stage):
    """CP-SAT on neighbourhoods of patterns. They grow while it solves them, and shrink when it does not."""

    name, shown_as = "pattern neighbourhoods", "CP-SAT"
    _size = EXACT.patterns
    _pool_index: PoolIndex | None = None

    def prepare(self, budget: Budget) -> Job | None:
        state, pool = self.state, self.state.relaxation.pool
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

        def resize(easy: bool) -> None:
            self._size = np.clip(self._size * (EXACT.grow if easy else EXACT.shrink), *EXACT.pattern_range)

        def job(budget: Budget) -> Result:
            answer = run_program(model.program, budget, SLICE, presolve=False)
            easy = answer.optimal and budget.spent < SLICE / 2
            return Result(picks=model.picks_for(answer), learn=partial(resize, easy))

        return job


class Annealing(Stage):
    """The search over parcels, where patterns leave a wide gap. Each run is three times as long as the last."""

    name = shown_as = "parcel search"
    exact_for = Feature.NO_NEW_SPLITS | Feature.MIN_SAVING | Feature.FROZEN_ORDERS  # it sees neither costs nor days
    _runs = 0

    def prepare(self, budget: Budget) -> Job | None:
        state, lines = self.state, len(self.state.problem.lines)
        ticks = max(ANNEALING.first_ticks * lines * 3**self._runs, 1e7)
        ticks = ticks if 4 * ticks < budget.left() else 0.9 * budget.left()  # the last run takes all that is left
        close = state.cost - state.proof.bound < SCHEDULE.wide_gap * (state.current_cost - state.proof.bound)
        if close or ticks < ANNEALING.least_ticks * lines:
            return None
        self._runs += 1
        cooling = Cooling(state.problem, state.assignment, state.proof.prices, budget.rng)
        return lambda budget: Result(candidate=cooling.run(ticks, budget))
