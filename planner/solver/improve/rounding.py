"""Turns the relaxation's mix of patterns into an assignment.

A growing bias to the heavier patterns drives each order's mix to one of them, while the prices keep adapting and
new patterns keep coming in. Only a few lots end up overdrawn.
"""

import numpy as np

from planner.solver.bound.master import reweigh
from planner.solver.bound.pool import Pool, column_picks
from planner.solver.bound.pricing import ROUND, Pricing
from planner.solver.bound.relaxation import Relaxation
from planner.solver.improve import trading
from planner.solver.improve.negotiation import negotiate, use_free_stock
from planner.solver.improve.overdraft import Fallback, end_overdrafts
from planner.solver.model.assignment import Assignment, clone, new_assignment, replace
from planner.solver.model.features import Feature, features_of
from planner.solver.model.problem import Problem
from planner.solver.parameters import ROUNDING
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import entry


@entry
def _fix_untouchable(problem: Problem, pool: Pool, pricing: Pricing) -> None:
    """The bound may move frozen orders and undo repairs. A plan may not, so those keep only their first column."""
    for member in pool.members[: pool.sizes[0].members]:
        if problem.orders[member.order].frozen or problem.orders[member.order].may_violate:
            for index in range(member.first, member.end):
                reweigh(problem, pool, pricing.resources, index, 1.0 if index == member.first else 0.0, pricing.packing)
            member.end = member.first + 1


@entry
def _take_heaviest(problem: Problem, assignment: Assignment, pool: Pool) -> None:
    for member in pool.members[: pool.sizes[0].members]:
        heaviest = member.first
        for index in range(member.first, member.end):
            if pool.columns[index].weight > pool.columns[heaviest].weight:
                heaviest = index
        if heaviest != member.first:
            replace(problem, assignment, member.order, column_picks(pool, heaviest))


def dive(
    relaxation: Relaxation, rounds: int, sweeps: int, strongest: float, budget: Budget, start: Assignment | None = None
) -> Assignment | None:
    """A feasible assignment near the relaxation's optimum; None if the budget ends first.

    With no `rounds` of pricing, it makes do with the patterns that it has. Given the `start` of the relaxation, it
    copies that, which is quicker than building it.
    """
    problem, change_cost = relaxation.problem, float(relaxation.problem.settings["change_cost"][0])
    # Ending an overdraft of one day tends to overdraw another, so the mix keeps clear of the daily limits.
    margins = np.floor(ROUNDING.daily_margin * np.sqrt(problem.limits["capacity"][len(problem.sites) :]))
    relaxation.pricing.resources["spare"][len(problem.lots) + len(problem.sites) :] -= margins
    weakest = min(ROUNDING.first_bias, 10 * change_cost / relaxation.scale)
    pricing_ticks = 0
    for biases in np.geomspace(weakest, strongest, 3 * max(1, rounds)).reshape(-1, 3).tolist():
        if rounds and budget.left() > ROUNDING.hurry * pricing_ticks:  # a dive that does not end gives nothing
            before = budget.spent
            relaxation.price(ROUND, budget)
            pricing_ticks = budget.spent - before
        if budget.over:
            return None
        _fix_untouchable(problem, relaxation.pool, relaxation.pricing)
        relaxation.balance(sweeps, change_cost, biases, budget)
    if budget.over:
        return None
    pricing = relaxation.pricing
    assignment = clone(start) if start else new_assignment(problem, pricing.start)
    _take_heaviest(problem, assignment, relaxation.pool)
    features = features_of(problem)
    lowered = negotiate(problem, assignment, pricing.prices, budget) if Feature.FREIGHT in features else None
    with budget.meter(10**7 + 1000 * len(problem.lines)) as meter:
        end_overdrafts(problem, assignment, Fallback(pricing.start, pricing.first_pick), pricing.prices, meter)
    if lowered is not None:
        use_free_stock(problem, assignment, lowered, budget)
    if Feature.COSTS in features and features in trading.SUPPORTS:
        with budget.meter(budget.left() / 2) as meter:
            trading.trade(problem, assignment, budget.rng.permutation(len(problem.first_lot) - 1), meter)
    return assignment
