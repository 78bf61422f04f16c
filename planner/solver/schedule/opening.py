"""The stages that run once, in a fixed order: the paper's heuristics, chains, the first rounding and the bound."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from planner.solver.bound.pricing import EXPLORE, PROVE
from planner.solver.bound.relaxation import Relaxation
from planner.solver.improve.chains import run_chains
from planner.solver.improve.rounding import dive
from planner.solver.model.assignment import Assignment, clone, standing
from planner.solver.model.features import CARDED, LINEAR, Feature, features_of
from planner.solver.parameters import CHAINS, HEURISTICS, PRICES, ROUNDING
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.meter import UNLIMITED
from planner.solver.schedule.stage import Stage
from planner.solver.schedule.state import Result, State
from planner.solver.start.exchange import sku_exchange
from planner.solver.start.swap import order_swap, split_orders


def can_round(state: State, budget: Budget) -> bool:
    rounds = 3 if CARDED in features_of(state.problem) else 6  # under a card, chains alone save far less
    return budget.left() > rounds * PRICES.round_ticks * len(state.problem.lines)


class OrderSwap(Stage):
    name = shown_as = "order swap"

    def results(self, budget: Budget) -> Iterator[Result]:
        with budget.meter() as meter:
            order_swap(self.state.problem, plan := clone(self.state.assignment), meter)
        yield Result(plan=plan)


class SkuExchange(Stage):
    """Brief where prices follow. Otherwise a second cycle, for the orders that are still split, can finish them."""

    name = shown_as = "SKU exchange"
    supports = LINEAR & ~Feature.DETAILS | Feature.MIN_SAVING | Feature.FROZEN_ORDERS

    def __init__(self, state: State, *, brief: bool) -> None:
        self.state, self._brief = state, brief

    def results(self, budget: Budget) -> Iterator[Result]:
        for cycle in range(1 if self._brief else 2):
            problem, plan = self.state.problem, clone(self.state.assignment)
            orders = split_orders(problem, plan)
            orders = orders[plan.orders["changed"][orders]] if cycle else orders
            with budget.meter(budget.left() * HEURISTICS.exchange_share if self._brief else UNLIMITED) as meter:
                sku_exchange(problem, plan, orders, budget.rng, meter)
            yield Result(plan=plan)


class TrialExchange(SkuExchange):
    """Where its flow does not see every rule, only the parts that hold are kept."""

    supports = Stage.supports

    def results(self, budget: Budget) -> Iterator[Result]:
        return (Result(candidate=result.plan) for result in super().results(budget))


class FirstChains(Stage):
    """Passes over the orders that may cost more than they must. They are few if there is time for prices."""

    name, shown_as = "first chains", "chains"

    def results(self, budget: Budget) -> Iterator[Result]:
        state, brief = self.state, can_round(self.state, budget)
        passes, share = (CHAINS.opening_passes, CHAINS.opening_share) if brief else (CHAINS.only_passes, 2.0)
        allowed = budget.spent + share * budget.left()
        for done in range(passes):
            before, dear = state.cost, state.assignment.orders["cost"] > state.relaxation.pricing.floors
            seeds = np.flatnonzero(dear & ~state.problem.orders["frozen"][:-1]).astype(np.int32)
            seeds = budget.rng.permutation(seeds) if done else seeds
            ticks = allowed - budget.spent
            yield Result(edit=partial(run_chains, state.problem, state.proof.prices, seeds, ticks, budget))
            if state.optimal or state.cost >= before or budget.over or budget.spent >= allowed:
                return


def _rounds_needed(done: int, priced: bool) -> float:
    """The work that must be left for another round of pricing. Each gains less than the last, so this rises."""
    if priced and done < 4:
        return PRICES.last_round
    return 4 if done < 3 else 2.5 * done


class FirstPrices(Stage):
    """Prices that count the orders changed too. It takes fewer rounds when time is short."""

    name, shown_as = "first prices", "prices"

    def results(self, budget: Budget) -> Iterator[Result]:
        relaxation, change_cost = self.state.relaxation, float(self.state.problem.settings["change_cost"][0])
        priced = Feature.COSTS in features_of(self.state.problem)
        first_guess = PRICES.round_ticks * len(self.state.problem.lines)
        for done in range(PRICES.first_rounds + relaxation.brief_rounds):
            if done and budget.left() < _rounds_needed(done, priced) * relaxation.round_ticks:
                break
            spent, hurried = budget.spent, priced and budget.left() < PRICES.hurried * first_guess
            relaxation.price(PROVE if priced and done >= PRICES.first_proof else EXPLORE, budget)
            relaxation.end_round(PRICES.sweeps // (1 + hurried), change_cost, budget)
            relaxation.round_ticks = budget.spent - spent
            self.state.changing = relaxation.orders_changed() if priced else 0
        yield Result(relaxation=relaxation)


class FirstRounding(Stage):
    """Given the time, a second thread meanwhile starts on the bound."""

    name, shown_as = "first rounding", "rounding"

    def results(self, budget: Budget) -> Iterator[Result]:
        state, relaxation = self.state, self.state.relaxation
        affordable = budget.left() / max(relaxation.round_ticks, 1)
        priced = Feature.COSTS in features_of(state.problem)  # then the prices have had all the time that there was
        rounds = int(min(ROUNDING.rounds, max(0 if priced else 1, affordable / 3)))
        sweeps = PRICES.sweeps // (2 if rounds else 4)
        forks = [relaxation.fork(copy_pool=not rounds)]  # handed over, so that its pool is freed when the dive ends

        def round_off(budget: Budget) -> Assignment | None:
            return dive(forks.pop(), rounds, sweeps, ROUNDING.last_bias, budget, state.assignment)

        def prove(budget: Budget) -> None:
            for _ in range(rounds):
                relaxation.tighten(budget)
            relaxation.price(PROVE, budget)

        side_by_side = budget.threads > 1 and (priced or affordable > 4)
        candidate = budget.together([round_off, prove])[0] if side_by_side else round_off(budget)
        state.changing = 0
        if candidate and priced and standing(candidate) < standing(state.assignment):
            yield Result(plan=candidate, relaxation=relaxation)  # so many orders differ that comparing parts is slow
        else:
            yield Result(candidate=candidate, relaxation=relaxation)


class FirstProof(Stage):
    """Raises the bound until it has `converged`, gaining little beside the gap; or until half of the time is gone."""

    name, shown_as = "first proof", "prices"

    def __init__(self, state: State, relaxation: Relaxation) -> None:
        self.state, self._relaxation, self.converged = state, relaxation, False

    def results(self, budget: Budget) -> Iterator[Result]:
        state, relaxation, allowed, idle = self.state, self._relaxation, budget.spent + budget.left() / 2, 0
        if relaxation.brief_rounds <= 0:
            relaxation.balance(2 * PRICES.sweeps, 0.0, [0.0], budget)
        for _ in range(PRICES.proof_rounds):
            if self.converged or state.optimal or budget.over or budget.spent >= allowed:
                break
            before = relaxation.proof.bound
            relaxation.tighten(budget)
            yield Result(relaxation=relaxation)
            least = PRICES.brief_gain if relaxation.brief_rounds > 0 else PRICES.proof_gain
            idle = idle + 1 if abs(relaxation.latest - before) < least * (state.cost - before) else 0
            self.converged = idle == 2
