"""Rewires a plan, at no cost, so that a large tangle of orders comes apart into small changes.

A tangle is often chance: a one-unit order makes way for one split order but takes the unit that another gives up. Here
a short chain from today's side proposes a change; it stands if the plan can be made to agree without losing anything.
"""

import numpy as np

from planner.solver.improve.chains import Chain, draw_params, place_anew, settle
from planner.solver.model.assignment import Assignment, begin, has_space, held_by, lift, place, undo
from planner.solver.model.problem import ANY, Problem
from planner.solver.parameters import CHANGES
from planner.solver.runtime.jit import Indices, entry, kernel
from planner.solver.runtime.meter import running, uniform


@kernel
def _copy_pattern(problem: Problem, source: Assignment, target: Assignment, order: int) -> bool:
    if not has_space(problem, target):
        return False
    lift(problem, target, order)
    place(problem, target, order, held_by(source, order))
    return True


@kernel
def _gains(problem: Problem, base: Assignment, least: float) -> bool:
    steps, gain = base.steps[: base.totals[0].steps], 0.0
    for step in steps:
        gain += np.rint(problem.orders[step.order].cost - base.orders[step.order].cost)
        if base.orders[step.order].parcels > problem.orders[step.order].max_parcels:
            return False
    return gain > least and gain >= problem.settings[0].min_saving * len(steps)


@entry
def untangle(
    problem: Problem,
    base: Assignment,
    target: Assignment,
    chain: Chain,
    seeds: Indices,
    change_of: Indices,
    least: float,
    concession: float,
) -> None:
    """Number the changes in `change_of`, make them in `base` and freeze their orders.

    `target` may lose a `concession` for each. With an infinite one, it only gives ideas, and is not kept in step.
    """
    settings, params, meter, changes = problem.settings[0], chain.params[0], chain.meter, 0
    for change in change_of:
        changes = max(changes, change)
    capped = settings.max_change_size < ANY
    for seed in seeds:
        if problem.orders[seed].frozen or not running(meter):
            continue
        begin(base)
        begin(target)
        violation, planned_violation = base.totals[0].violation, target.totals[0].violation
        ceiling = target.totals[0].value + concession
        draw_params(problem, chain)
        params.length = min(settings.max_change_size, CHANGES.longest) if capped else CHANGES.untangled
        if uniform(meter) < CHANGES.own_pattern_chance:
            agreed = has_space(problem, base) and place_anew(problem, base, chain, seed)
        else:
            agreed = _copy_pattern(problem, target, base, seed)
        agreed = agreed and settle(problem, base, chain, base.totals[0].value + settings.scale / 2, True)
        agreed = agreed and base.totals[0].violation == violation and _gains(problem, base, least)
        if concession < np.inf:
            for step in base.steps[: base.totals[0].steps]:
                agreed = agreed and _copy_pattern(problem, base, target, step.order)
            params.length = 4 * CHANGES.untangled
            agreed = agreed and settle(problem, target, chain, ceiling + settings.scale / 2, True)
        meter[0].work += 300
        if not (agreed and target.totals[0].value <= ceiling and target.totals[0].violation == planned_violation):
            undo(problem, base)
            undo(problem, target)
            continue
        changes += 1
        for step in base.steps[: base.totals[0].steps]:
            change_of[step.order], problem.orders[step.order].frozen = changes, True
