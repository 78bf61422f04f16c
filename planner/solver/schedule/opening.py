"""The stages that run once, in a fixed order: the paper's heuristics, chains, the first rounding and the bound."""

import numpy as np

from planner.solver.bound.pricing import EXPLORE, PROVE
from planner.solver.bound.relaxation import Relaxation
from planner.solver.changes.difference import absorb
from planner.solver.improve.chains import Chains
from planner.solver.improve.rounding import dive
from planner.solver.model.assignment import clone
from planner.solver.parameters import PRICES, ROUNDING
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Floats
from planner.solver.runtime.meter import UNLIMITED
from planner.solver.schedule.state import State
from planner.solver.start.exchange import sku_exchange
from planner.solver.start.swap import order_swap, split_orders


def swap(state: State, budget: Budget) -> None:
    with state.during("order swap"), budget.meter() as meter:
        order_swap(state.problem, state.assignment, meter)


def exchange(state: State, budget: Budget, cycles: int, ticks: float = UNLIMITED) -> None:
    """A second cycle, for the orders that are changed but still split, can finish a double shipment."""
    for cycle in range(0 if budget.over else cycles):
        with state.during("SKU exchange"), budget.meter(ticks) as meter:
            orders = split_orders(state.problem, state.assignment)
            orders = orders[state.assignment.orders["changed"][orders]] if cycle else orders
            if not state.problem.settings["detailed"][0]:
                sku_exchange(state.problem, state.assignment, orders, budget.rng, meter)
                continue
            trial = clone(state.assignment)  # its flow does not see those rules, so only what holds is kept
            sku_exchange(state.problem, trial, orders, budget.rng, meter)
            absorb(state.problem, state.assignment, trial)


def chains(state: State, budget: Budget, passes: int, share: float, floors: Floats) -> None:
    """Passes over the orders that may cost more than they must, within a share of what is left."""
    runner, allowed = Chains(state.problem), budget.spent + share * budget.left()
    for done in range(passes):
        before = state.cost
        with state.during("chains"):
            dear = (state.assignment.orders["cost"] > floors) & ~state.problem.orders["frozen"][:-1]
            seeds = np.flatnonzero(dear).astype(np.int32)
            seeds = budget.rng.permutation(seeds) if done else seeds
            runner.run(state.assignment, seeds, state.proof.prices, budget, allowed - budget.spent)
        if state.optimal or state.cost >= before or budget.over or budget.spent >= allowed:
            return


def can_round(state: State, budget: Budget) -> bool:
    return budget.left() > 6 * PRICES.round_ticks * len(state.problem.lines)


def first_rounding(state: State, relaxation: Relaxation, budget: Budget) -> None:
    """Find prices that count the orders changed too, and round their mix. It takes fewer rounds when time is short.

    Otherwise a second thread meanwhile starts on the bound.
    """
    change_cost, cost = (
        float(state.problem.settings["change_cost"][0]),
        float(PRICES.round_ticks * len(state.problem.lines)),
    )
    with state.during("prices"):
        for done in range(PRICES.first_rounds):
            if budget.left() < (4 if done < 3 else 2.5 * done) * cost and done:
                break
            spent = budget.spent
            relaxation.price(EXPLORE, budget)
            relaxation.balance(PRICES.sweeps, change_cost, [0.0], budget)
            cost = budget.spent - spent
    affordable = budget.left() / max(cost, 1)
    rounds = int(min(ROUNDING.rounds, max(1, affordable / 3)))
    forks = [relaxation.fork()]  # handed over, so that its pool is freed as soon as the dive ends

    def round_off(budget: Budget) -> None:
        if (candidate := dive(forks.pop(), rounds, PRICES.sweeps // 2, ROUNDING.last_bias, budget)) is not None:
            absorb(state.problem, state.assignment, candidate)

    def prove(budget: Budget) -> None:
        for _ in range(rounds):
            tighten(relaxation, budget)
        relaxation.price(PROVE, budget)

    with state.during("rounding"):
        if budget.threads > 1 and affordable > 4:
            budget.together([round_off, prove])
        else:
            round_off(budget)
        state.take_proof(relaxation)


def tighten(relaxation: Relaxation, budget: Budget, aim: int = PROVE) -> None:
    """One round towards the best bound: with no regard for the orders changed."""
    relaxation.price(aim, budget)
    if not budget.over:
        relaxation.brief_rounds -= 1
        relaxation.balance(
            PRICES.brief_sweeps if relaxation.brief_rounds >= 0 else 2 * PRICES.sweeps, 0.0, [0.0], budget
        )


def first_proof(state: State, relaxation: Relaxation, budget: Budget) -> bool:
    """Raise the bound until it gains little beside the gap, and say so; or until half of the time is gone."""
    allowed, idle = budget.spent + budget.left() / 2, 0
    with state.during("prices"):
        if not budget.over and relaxation.brief_rounds <= 0:
            relaxation.balance(2 * PRICES.sweeps, 0.0, [0.0], budget)
    for _ in range(PRICES.proof_rounds):
        if idle == 2 or state.optimal or budget.over or budget.spent >= allowed:
            break
        before = relaxation.proof.bound
        with state.during("prices"):
            tighten(relaxation, budget)
            state.take_proof(relaxation)
        least = PRICES.brief_gain if relaxation.brief_rounds > 0 else PRICES.proof_gain
        idle = idle + 1 if abs(relaxation.latest - before) < least * (state.cost - before) else 0
    return idle == 2
