"""Given the open consignments, finds which units each should carry.

Few units are tried in every way, by a depth-first search. Many go where their rate is least, and are then shifted.
"""

import numpy as np

from planner.solver.model.problem import Problem
from planner.solver.parameters import NODES
from planner.solver.patterns.choice import keep_if_cheaper
from planner.solver.patterns.floors import least_cost
from planner.solver.patterns.offers import Subproblem, units_left
from planner.solver.patterns.shifting import shift_units
from planner.solver.patterns.tables import list_opened
from planner.solver.patterns.workspace import Workspace
from planner.solver.runtime.jit import Floats, kernel
from planner.solver.runtime.meter import Meter


@kernel
def is_hopeless(workspace: Workspace, bound: float) -> bool:
    """Whether what has this bound is passed over: it cannot win, or the search has had its steps."""
    progress = workspace.progress[0]
    spent = progress.steps + (progress.grace if progress.best == np.inf else 0) <= 0
    hopeless = spent or bound >= progress.best - progress.close
    if hopeless:
        progress.floor = min(progress.floor, bound)
    return hopeless


@kernel
def _price_pattern(problem: Problem, subproblem: Subproblem, prices: Floats, bound: float, meter: Meter) -> None:
    progress = subproblem.workspace.progress[0]
    progress.best, picks = keep_if_cheaper(problem, subproblem, prices, progress.best)
    progress.steps -= NODES.steps
    if progress.windows:  # only one of the dates that a window allows is tried
        progress.floor = min(progress.floor, bound)
    meter[0].work += picks * (12 + picks // 4)


@kernel
def _try_all(problem: Problem, subproblem: Subproblem, prices: Floats, least: float, meter: Meter) -> None:
    """A branch has two bounds: by the steps that its weights have reached, and by the straight lines."""
    workspace, count = subproblem.workspace, subproblem.counts[0].demands
    rows, options, progress = workspace.opened.rows, workspace.opened.options, workspace.progress[0]
    by_steps = by_lines = 0.0
    for load in workspace.loads[: subproblem.counts[0].consignments]:
        if load.most >= 0:
            load.weight, load.cost = 0.0, least_cost(workspace, load, load.least)
            by_steps, by_lines = by_steps + load.cost, by_lines + load.intercept
    position, at, descending = 0, rows[0].first, True
    while True:
        row, option = rows[position], options[at]
        offer, load = subproblem.offers[option.offer], workspace.loads[option.consignment]
        units = min(row.left, units_left(subproblem, option.offer)) if descending else option.taken - 1
        last = at == row.end - 1
        if not descending and units > 0 and row.quantity > NODES.divided and not last:
            units, progress.floor = 0, min(progress.floor, least)
        ended = units < 0 or (last and units < row.left + option.taken)
        if not (ended or descending) and progress.steps <= 0:
            ended = is_hopeless(workspace, least)
        more = (0 if ended else units) - option.taken
        if more:
            option.taken, offer.chosen, row.left = option.taken + more, offer.chosen + more, row.left - more
            load.weight += more * option.weight
            cost = least_cost(workspace, load, max(load.weight, load.least))
            by_steps, by_lines = by_steps + more * option.price + cost - load.cost, by_lines + more * option.rate
            load.cost, progress.steps, meter[0].work = cost, progress.steps - 1, meter[0].work + 2
        if ended:
            if at == row.first and position == 0:
                return
            position -= at == row.first
            at, descending = rows[position].at if at == row.first else at - 1, False
            continue
        rest = row.left * options[at + 1].rate if row.left else 0.0
        bound = max(least, by_steps + row.left * row.price + row.rest_price, by_lines + rest + row.rest_rate)
        descending = not is_hopeless(workspace, bound)
        if descending and row.left:
            at += 1
        elif descending and position + 1 < count:
            row.at, position, at = at, position + 1, rows[position + 1].first
        elif descending:
            _price_pattern(problem, subproblem, prices, bound, meter)
            descending = False


@kernel
def load_opened(problem: Problem, subproblem: Subproblem, prices: Floats, least: float, meter: Meter) -> None:
    """`least` is a bound that is known already."""
    workspace, counts = subproblem.workspace, subproblem.counts[0]
    bound, free = list_opened(subproblem)
    meter[0].work += 10 + counts.offers + 5 * counts.demands
    least, progress = max(least, bound), workspace.progress[0]
    if is_hopeless(workspace, least):
        return
    if free <= NODES.loaded or progress.bound_lines:
        _try_all(problem, subproblem, prices, least, meter)
        return
    progress.floor, progress.steps = min(progress.floor, least), progress.steps - NODES.shifting * NODES.steps
    if shift_units(subproblem, meter) < progress.best:
        _price_pattern(problem, subproblem, prices, least, meter)
    for offer in subproblem.offers[: counts.offers]:
        offer.chosen = 0
