"""Takes back moves that the saving does not need."""

import numpy as np

from planner.solver.improve.chains import Chains
from planner.solver.improve.reallocate import TICKS_PER_ARC, arcs_by_line, batches, movable_lines, reallocate
from planner.solver.model.assignment import Assignment
from planner.solver.model.problem import Problem
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Floats


def send_orders_back(problem: Problem, assignment: Assignment, prices: Floats, budget: Budget) -> None:
    """A chain from each changed order that gains nothing itself, which starts by giving it today's pattern again."""
    orders = problem.orders[:-1]
    helpers = assignment.orders["changed"] & (assignment.orders["cost"] >= orders["cost"])
    seeds = np.flatnonzero(helpers & ~orders["frozen"] & ~orders["repaired"] & ~orders["may_violate"]).astype(np.int32)
    Chains(problem).run(assignment, ~budget.rng.permutation(seeds), prices, budget, budget.left() / 6)


def send_units_back(problem: Problem, assignment: Assignment, budget: Budget) -> None:
    """With the changed orders' parcels as they are, a flow leaves as many units as it can on today's lots."""
    if (
        budget.over
        or problem.settings["detailed"][0]
        or problem.lanes["rate"].any()
        or (problem.settings["priced"][0] and problem.lines["ships_alone"].any())
    ):
        return  # the flow does not see what a unit costs, or how it is packed
    chosen = assignment.orders["changed"] & ~problem.orders["may_violate"][:-1]
    lines = movable_lines(problem, np.arange(len(problem.first_lot) - 1), chosen)
    if TICKS_PER_ARC * arcs_by_line(problem, lines).sum() > budget.left() / 3:
        return
    for batch in batches(problem, lines):
        reallocate(problem, assignment, batch, within_parcels=True)
        budget.spent += TICKS_PER_ARC * int(arcs_by_line(problem, batch).sum())
