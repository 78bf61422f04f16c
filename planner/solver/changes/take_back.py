"""Takes back moves that the saving does not need."""

import numpy as np

from planner.solver.improve.chains import run_chains
from planner.solver.improve.reallocate import WITHIN_PARCELS, batches, flow_ticks, movable_lines, reallocate
from planner.solver.model.assignment import Assignment, movable
from planner.solver.model.features import features_of
from planner.solver.model.problem import Problem
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Floats


def send_orders_back(problem: Problem, assignment: Assignment, prices: Floats, budget: Budget, tries: int = 1) -> None:
    """A chain from each changed order that gains nothing itself, which starts by giving it today's pattern again."""
    orders = problem.orders[:-1]
    helpers = assignment.orders["changed"] & (assignment.orders["cost"] > orders["cost"] - 0.5)
    seeds = np.flatnonzero(helpers & movable(problem) & ~orders["repaired"]).astype(np.int32)
    run_chains(problem, prices, ~np.tile(budget.rng.permutation(seeds), tries), budget.left() / 6, budget, assignment)


def send_units_back(problem: Problem, assignment: Assignment, budget: Budget) -> None:
    """With the changed orders' parcels as they are, a flow leaves as many units as it can on today's lots."""
    if budget.over or features_of(problem) not in WITHIN_PARCELS:
        return
    chosen = assignment.orders["changed"] & ~problem.orders["may_violate"][:-1]
    lines = movable_lines(problem, np.arange(len(problem.first_lot) - 1), chosen)
    if flow_ticks(problem, lines) > budget.left() / 3:
        return
    for batch in batches(problem, lines):
        reallocate(problem, assignment, batch, within_parcels=True)
        budget.spent += flow_ticks(problem, batch)
