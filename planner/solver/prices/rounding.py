"""Turns the relaxation's mix of patterns into an assignment.

A growing loyalty to the heavier patterns drives each order's mix to one of them, while the prices keep adapting and
new patterns keep coming in. Only a few lots end up overdrawn.
"""

import numpy as np

from planner.solver.assignment import Assignment, new_assignment, replace
from planner.solver.budget import Budget
from planner.solver.jit import entry
from planner.solver.overdraft import Fallback, end_overdrafts
from planner.solver.prices.master import reweigh
from planner.solver.prices.pool import Pool, column_picks
from planner.solver.prices.pricing import ROUND, Ledger
from planner.solver.prices.relaxation import Relaxation
from planner.solver.problem import Problem


@entry
def _fix_untouchable(problem: Problem, pool: Pool, ledger: Ledger) -> None:
    """The bound may move frozen orders and undo repairs. A plan may not, so those keep only their first column."""
    for member in pool.members[: pool.sizes[0].members]:
        if problem.orders[member.order].frozen or problem.orders[member.order].troubled:
            for index in range(member.first, member.end):
                reweigh(problem, pool, ledger.resources, index, 1.0 if index == member.first else 0.0)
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


def dive(relaxation: Relaxation, rounds: int, sweeps: int, strongest: float, budget: Budget) -> Assignment | None:
    """A feasible assignment near the relaxation's optimum; None if the budget ends first."""
    problem, change_cost = relaxation.problem, float(relaxation.problem.rules["change_cost"][0])
    weakest = min(0.005, 10 * change_cost / relaxation.scale)
    for loyalties in np.geomspace(weakest, strongest, 3 * rounds).reshape(rounds, 3).tolist():
        relaxation.price(ROUND, budget)
        if budget.over:
            return None
        _fix_untouchable(problem, relaxation.pool, relaxation.ledger)
        relaxation.balance(sweeps, change_cost, loyalties, budget)
    if budget.over:
        return None
    ledger = relaxation.ledger
    assignment = new_assignment(problem, ledger.start)
    _take_heaviest(problem, assignment, relaxation.pool)
    with budget.meter(10**7 + 1000 * len(problem.lines)) as meter:
        end_overdrafts(problem, assignment, Fallback(ledger.start, ledger.first_pick), ledger.prices, meter)
    return assignment
