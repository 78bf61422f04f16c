"""Rewires a plan, at no cost, so that a large knot of orders comes apart into small changes.

A knot is often chance: a one-unit order makes way for one split order but takes the unit that another gives up. Here a
short chain from today's side proposes a change; it stands if the plan can be made to agree without losing anything.
"""

from planner.solver.assignment import Assignment, begin, has_space, lift, place, read, undo
from planner.solver.chains import Moods, draw_mood, settle
from planner.solver.jit import Floats, Indices, entry, kernel
from planner.solver.meter import Meter, running
from planner.solver.offers import Market
from planner.solver.problem import Problem

LARGEST = 10  # orders in a change made here


@kernel
def _copy_pattern(problem: Problem, source: Assignment, target: Assignment, market: Market, order: int) -> bool:
    if not has_space(problem, target):
        return False
    lift(problem, target, order)
    place(problem, target, order, market.picks[: read(source, order, market.picks, 0)])
    return True


@kernel
def _gains(problem: Problem, base: Assignment, max_parcels: Indices, least: float) -> bool:
    steps, gain = base.steps[: base.totals[0].steps], 0.0
    for step in steps:
        gain += problem.orders[step.order].cost - base.orders[step.order].cost
        if base.orders[step.order].parcels > max_parcels[step.order]:
            return False
    return gain > least and gain >= problem.rules[0].min_saving * len(steps)


@entry
def untangle(
    problem: Problem,
    base: Assignment,
    target: Assignment,
    market: Market,
    seeds: Indices,
    max_parcels: Indices,
    change_of: Indices,
    changes: int,
    least: float,
    prices: Floats,
    mood: Moods,
    meter: Meter,
) -> int:
    """Number the changes in `change_of`, make them in `base` and freeze their orders. Returns the last number."""
    rules = problem.rules[0]
    for seed in seeds:
        if problem.orders[seed].frozen or not running(meter):
            continue
        begin(base)
        begin(target)
        harm, planned_harm, value = base.totals[0].harm, target.totals[0].harm, target.totals[0].value
        draw_mood(problem, mood, meter)
        mood[0].length = LARGEST
        agreed = _copy_pattern(problem, target, base, market, seed)
        agreed = agreed and settle(
            problem, base, market, prices, mood, base.totals[0].value + rules.scale / 2, True, meter
        )
        agreed = agreed and base.totals[0].harm == harm and _gains(problem, base, max_parcels, least)
        for step in base.steps[: base.totals[0].steps]:
            agreed = agreed and _copy_pattern(problem, base, target, market, step.order)
        mood[0].length = 4 * LARGEST
        ceiling = value + min(0.03 * rules.scale, 6 * rules.change_cost)
        agreed = agreed and settle(problem, target, market, prices, mood, value + rules.scale / 2, True, meter)
        meter[0].work += 300
        if not (agreed and target.totals[0].value <= ceiling and target.totals[0].harm == planned_harm):
            undo(problem, base)
            undo(problem, target)
            continue
        changes += 1
        for step in base.steps[: base.totals[0].steps]:
            change_of[step.order], problem.orders[step.order].frozen = changes, True
    return changes
