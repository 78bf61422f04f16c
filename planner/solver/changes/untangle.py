"""Rewires a plan, at no cost, so that a large tangle of orders comes apart into small changes.

A tangle is often chance: a one-unit order makes way for one split order but takes the unit that another gives up. Here
a short chain from today's side proposes a change; it stands if the plan can be made to agree without losing anything.
"""

import numpy as np

from planner.solver.improve.chains import ChainParams, draw_params, place_anew, settle
from planner.solver.model.assignment import Assignment, begin, has_space, lift, place, read, undo
from planner.solver.model.problem import ANY, Problem
from planner.solver.parameters import CHANGES
from planner.solver.patterns.offers import Subproblem
from planner.solver.runtime.jit import Floats, Indices, entry, kernel
from planner.solver.runtime.meter import Meter, running, uniform


@kernel
def _copy_pattern(problem: Problem, source: Assignment, target: Assignment, subproblem: Subproblem, order: int) -> bool:
    if not has_space(problem, target):
        return False
    lift(problem, target, order)
    place(problem, target, order, subproblem.picks[: read(source, order, subproblem.picks, 0)])
    return True


@kernel
def _gains(problem: Problem, base: Assignment, max_parcels: Indices, least: float) -> bool:
    steps, gain = base.steps[: base.totals[0].steps], 0.0
    for step in steps:
        gain += problem.orders[step.order].cost - base.orders[step.order].cost
        if base.orders[step.order].parcels > max_parcels[step.order]:
            return False
    return gain > least and gain >= problem.settings[0].min_saving * len(steps)


@entry
def untangle(
    problem: Problem,
    base: Assignment,
    target: Assignment,
    subproblem: Subproblem,
    seeds: Indices,
    max_parcels: Indices,
    change_of: Indices,
    changes: int,
    least: float,
    concession: float,
    prices: Floats,
    params: ChainParams,
    meter: Meter,
) -> int:
    """Number the changes in `change_of`, make them in `base` and freeze their orders. Returns the last number.

    `target` may lose a `concession` for each. With an infinite one, it only gives ideas, and is not kept in step.
    """
    settings = problem.settings[0]
    capped = settings.max_change_size < ANY
    for seed in seeds:
        if problem.orders[seed].frozen or not running(meter):
            continue
        begin(base)
        begin(target)
        violation, planned_violation, value = (
            base.totals[0].violation,
            target.totals[0].violation,
            target.totals[0].value,
        )
        draw_params(problem, params, meter)
        params[0].length = min(settings.max_change_size, CHANGES.longest) if capped else CHANGES.untangled
        if uniform(meter) < CHANGES.own_pattern_chance:
            agreed = has_space(problem, base) and place_anew(problem, base, subproblem, seed, prices, params, meter)
        else:
            agreed = _copy_pattern(problem, target, base, subproblem, seed)
        agreed = agreed and settle(
            problem, base, subproblem, prices, params, base.totals[0].value + settings.scale / 2, True, meter
        )
        agreed = agreed and base.totals[0].violation == violation and _gains(problem, base, max_parcels, least)
        ceiling = value + concession
        if concession < np.inf:
            for step in base.steps[: base.totals[0].steps]:
                agreed = agreed and _copy_pattern(problem, base, target, subproblem, step.order)
            params[0].length = 4 * CHANGES.untangled
            on_the_way = ceiling + settings.scale / 2
            agreed = agreed and settle(problem, target, subproblem, prices, params, on_the_way, True, meter)
        meter[0].work += 300
        if not (agreed and target.totals[0].value <= ceiling and target.totals[0].violation == planned_violation):
            undo(problem, base)
            undo(problem, target)
            continue
        changes += 1
        for step in base.steps[: base.totals[0].steps]:
            change_of[step.order], problem.orders[step.order].frozen = changes, True
    return changes
