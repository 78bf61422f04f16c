"""Makes as many late, short and closed-site units good as the stock allows, and then has the rest wait least."""

import numpy as np

from planner.solver.improve.overdraft import Fallback, end_overdrafts
from planner.solver.improve.reallocate import batches, flow_ticks, movable_lines, reallocate
from planner.solver.model.assignment import Assignment, all_picks
from planner.solver.model.features import Feature, features_of
from planner.solver.model.problem import NO_LIMIT, Picks, Problem
from planner.solver.parameters import HEURISTICS
from planner.solver.runtime.budget import Budget


def _violating(problem: Problem, picks: Picks) -> np.ndarray:
    """For each pick, whether it is late, at a closed site, or on a lot that these picks leave short."""
    lots, lot = problem.lots, picks["lot"]
    short = np.bincount(lot, picks["quantity"], len(lots)) > lots["capacity"] - lots["short"]
    due, expelled, home = (problem.lines[name][picks["line"]] for name in ("due", "expelled", "home"))
    return short[lot] | lots["closed"][lot] | (lots["arrives"][lot] > due) | (expelled & (lots["site"][lot] == home))


def _violated_skus(problem: Problem, assignment: Assignment) -> np.ndarray:
    picks = all_picks(assignment)
    return np.unique(problem.lots["sku"][picks["lot"][_violating(problem, picks)]])


def repair(problem: Problem, assignment: Assignment, budget: Budget) -> tuple[Problem, bool]:
    """Returns the problem that remains, to save all that the repair allows, and whether the budget cut it short."""
    limits_bind = cut_short = False
    today = all_picks(assignment) if (detailed := Feature.DETAILS in features_of(problem)) else problem.current
    for batch in batches(problem, movable_lines(problem, _violated_skus(problem, assignment))):
        cut_short = budget.over
        if not cut_short:
            _reallocate(problem, assignment, batch, budget)
            limits_bind |= bool(((problem.limits["capacity"] < NO_LIMIT) & (assignment.room <= 0)).any())
    violated = _violated_skus(problem, assignment)
    if len(violated) and limits_bind:
        lines = movable_lines(problem, np.arange(len(problem.first_lot) - 1))
        small = (ticks := flow_ticks(problem, lines)) <= HEURISTICS.largest_flow
        cut_short |= small and budget.left() <= 10 * ticks
        if small and not cut_short:
            _reallocate(problem, assignment, lines, budget)
            violated = _violated_skus(problem, assignment)
    if detailed:  # the flow knows nothing of parcels or days
        with budget.meter(budget.left() / 3) as meter:
            prices = np.zeros(len(problem.lots) + len(problem.limits))
            end_overdrafts(problem, assignment, Fallback.of(problem, today), prices, meter)
        violated = _violated_skus(problem, assignment)
    separable = not (budget.over or limits_bind or detailed)
    return _without_violation(problem, assignment, violated, separable=separable), cut_short


def _reallocate(problem: Problem, assignment: Assignment, lines: np.ndarray, budget: Budget) -> None:
    reallocate(problem, assignment, lines)
    budget.spent += flow_ticks(problem, lines)


def _without_violation(problem: Problem, assignment: Assignment, violated: np.ndarray, *, separable: bool) -> Problem:
    """Forbid violation for each SKU that can have none in any plan that repairs as much as this one.

    Where full sites or frozen orders tie the SKUs together, such a plan might trade one SKU's violation for another's.
    """
    separable &= not problem.orders["frozen"].any()
    sound = np.full(len(problem.first_lot), separable or not len(violated))
    sound[violated] = False
    problem = _allowing_violation(problem, problem.lines["may_violate"] & ~sound[problem.lines["sku"]])
    orders, lots = problem.orders, problem.lots.copy()
    orders["repaired"][problem.lines["order"][problem.current["line"][_violating(problem, problem.current)]]] = True
    orders["max_parcels"][:-1] = np.maximum(orders["max_parcels"][:-1], assignment.orders["parcels"])
    mended = lots["short"] * sound[lots["sku"]]
    lots["capacity"] -= mended
    lots["short"] -= mended
    assignment.stock["free"] -= mended
    return problem._replace(lots=lots)


def narrowed(problem: Problem, assignment: Assignment) -> Problem:
    """The problem in which each line that is sound now stays so. Far easier to search, but its bound is no proof."""
    lines = problem.lines
    if not lines["may_violate"].any():
        return problem
    picks = all_picks(assignment)
    allowed = (lines["own"] >= 0) & (problem.lots["short"][lines["own"]] > 0)
    allowed[picks["line"][_violating(problem, picks)]] = True
    allowed &= lines["may_violate"]
    return problem if (allowed == lines["may_violate"]).all() else _allowing_violation(problem, allowed)


def _allowing_violation(problem: Problem, allowed: np.ndarray) -> Problem:
    orders, lines = problem.orders.copy(), problem.lines.copy()
    lines["may_violate"], orders["may_violate"] = allowed, False
    orders["may_violate"][lines["order"][allowed]] = True
    return problem._replace(orders=orders, lines=lines)
