"""Makes as many late, short and closed-site units good as the stock allows, and then has the rest wait least."""

import numpy as np

from planner.solver.assignment import Assignment, all_picks
from planner.solver.budget import Budget
from planner.solver.problem import NO_LIMIT, Picks, Problem
from planner.solver.reallocate import TICKS_PER_ARC, arcs_by_line, batches, movable_lines, reallocate

LARGEST = 3_000_000  # arcs in the one flow over all SKUs that full sites call for


def _harmful(problem: Problem, picks: Picks) -> np.ndarray:
    """For each pick, whether it is late, at a closed site, or on a lot that these picks leave short."""
    lots, lot = problem.lots, picks["lot"]
    short = np.bincount(lot, picks["quantity"], len(lots)) > lots["capacity"] - lots["short"]
    return short[lot] | lots["closed"][lot] | (lots["arrives"][lot] > problem.lines["due"][picks["line"]])


def _harmed_skus(problem: Problem, assignment: Assignment) -> np.ndarray:
    picks = all_picks(assignment)
    return np.unique(problem.lots["sku"][picks["lot"][_harmful(problem, picks)]])


def repair(problem: Problem, assignment: Assignment, budget: Budget) -> Problem:
    """Returns the problem that remains: to save as much as possible without undoing the repair."""
    for batch in batches(problem, movable_lines(problem, _harmed_skus(problem, assignment))):
        if not budget.over:
            _reallocate(problem, assignment, batch, budget)
    harmed = _harmed_skus(problem, assignment)
    if len(harmed) and not budget.over and _sites_bind(problem, assignment):
        lines = movable_lines(problem, np.arange(len(problem.first_lot) - 1))
        arcs = arcs_by_line(problem, lines).sum()
        if arcs <= LARGEST and 10 * TICKS_PER_ARC * arcs < budget.left():
            _reallocate(problem, assignment, lines, budget)
            harmed = _harmed_skus(problem, assignment)
    return _without_harm(problem, assignment, harmed, separable=not budget.over)


def _reallocate(problem: Problem, assignment: Assignment, lines: np.ndarray, budget: Budget) -> None:
    reallocate(problem, assignment, lines)
    budget.spent += TICKS_PER_ARC * int(arcs_by_line(problem, lines).sum())


def _sites_bind(problem: Problem, assignment: Assignment) -> bool:
    return bool(((problem.sites["capacity"] < NO_LIMIT) & (assignment.room <= 0)).any())


def _without_harm(problem: Problem, assignment: Assignment, harmed: np.ndarray, *, separable: bool) -> Problem:
    """Forbid harm for each SKU that can have none in any plan that repairs as much as this one.

    Where sites or frozen orders tie the SKUs together, such a plan might trade one SKU's harm for another's.
    """
    separable &= not (problem.rules["capped"][0] or problem.orders["frozen"].any())
    sound = np.full(len(problem.first_lot), separable or not len(harmed))
    sound[harmed] = False
    orders, lines, lots = problem.orders.copy(), problem.lines.copy(), problem.lots.copy()
    orders["repaired"][lines["order"][problem.today["line"][_harmful(problem, problem.today)]]] = True
    orders["max_parcels"][:-1] = np.maximum(orders["max_parcels"][:-1], assignment.orders["parcels"])
    lines["may_harm"] &= ~sound[lines["sku"]]
    orders["troubled"] = False
    orders["troubled"][lines["order"][lines["may_harm"]]] = True
    mended = lots["short"] * sound[lots["sku"]]
    lots["capacity"] -= mended
    lots["short"] -= mended
    assignment.stock["free"] -= mended
    return problem._replace(orders=orders, lines=lines, lots=lots)
