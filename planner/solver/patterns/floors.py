"""The least that a consignment can cost by its weight: as the steps of its card, and as a straight line below those.

Only bounds rest on these. What a pattern really costs is for model/packing.py to say.
"""

import numpy as np

from planner.solver.model.problem import ANY, NO_LIMIT, Problem
from planner.solver.model.sharing import has_members
from planner.solver.patterns.offers import ALONE, Subproblem
from planner.solver.patterns.workspace import Load, Options, Rows, Workspace
from planner.solver.runtime.jit import kernel

NEARLY = 1 - 1e-12  # weights are summed in floats; this keeps a bound on the safe side of a band's edge
FULL = 0.7  # of a parcel's limit: from about here, a card's best rate is nearer to its cost than its first slope is


@kernel
def _add_step(workspace: Workspace, load: Load, weight: float, cost: float) -> None:
    workspace.steps[load.end].weight, workspace.steps[load.end].cost = weight, cost
    load.end, load.limit, load.best_rate = load.end + 1, weight, min(load.best_rate, cost / max(weight, 1.0))


@kernel
def list_steps(problem: Problem, subproblem: Subproblem, heaviest: int, largest: int, volume: float) -> None:
    """For each consignment, as far as its weight can go. The numbers are of the order's units, and their sum."""
    workspace, end, members = subproblem.workspace, 0, has_members(problem, subproblem.demands[0].line)
    for index in range(subproblem.counts[0].consignments):
        load, site = workspace.loads[index], subproblem.consignments[index].site
        load.first, load.end, load.limit, load.best_rate = end, end, -1.0, np.inf
        if index == ALONE:
            _add_step(workspace, load, np.inf, 0.0)
            load.whole, end = np.inf, load.end
            continue
        lane, most, toll = problem.lanes[load.zone, site], problem.sites[site].max_weight, subproblem.sites[site].toll
        bands, prompt = problem.bands[lane.first_band : lane.end_band], lane.sure_weight < NO_LIMIT
        for band in bands[: 0 if prompt else len(bands)]:
            prompt |= band.slower <= 0
        # A parcel that no service carries in time pays some band all the same.
        days = ANY if heaviest > lane.sure_weight or largest > lane.sure_volume else load.days
        load.whole = -1.0 if members or volume > lane.sure_volume else min(lane.sure_weight, most)
        for band in bands[: len(bands) if prompt else 0]:
            if band.slower <= days and min(band.weight, most) > load.limit:
                _add_step(workspace, load, min(band.weight, most), band.cost + lane.handling + toll)
                if load.most <= min(load.limit, load.whole):
                    break
        if not prompt:
            _add_step(workspace, load, most, lane.fixed + toll)
        workspace.progress[0].heavy |= load.most > load.whole
        end = load.end


@kernel
def step_of(workspace: Workspace, load: Load, weight: float) -> int:
    """The first that carries this weight, or the last."""
    at = load.first
    while at < load.end - 1 and workspace.steps[at].weight < weight * NEARLY:
        at += 1
    return at


@kernel
def _parcels(load: Load, weight: float) -> float:
    """The fewest, if there are several."""
    return max(2.0, np.ceil(NEARLY * weight / max(load.limit, 1.0)))


@kernel
def least_cost(workspace: Workspace, load: Load, weight: float) -> float:
    single = np.inf if weight * NEARLY > load.limit else workspace.steps[step_of(workspace, load, weight)].cost
    if weight * NEARLY <= load.whole:
        return single
    return min(single, max(_parcels(load, weight) * workspace.steps[load.first].cost, load.best_rate * weight))


@kernel
def _fit_line(workspace: Workspace, load: Load, expected: float) -> None:
    """A line below the cost of all weights from `least` to `most`, that is close to it at the `expected` weight."""
    steps, first, heavy = workspace.steps, step_of(workspace, load, load.least), load.most > load.whole
    start, slope = steps[first], load.best_rate if heavy else np.inf
    if not heavy or expected < FULL * load.limit:  # the first edge of the steps' convex hull
        for step in steps[first + 1 : load.end if start.weight < load.most else first]:
            slope = min(slope, (step.cost - start.cost) / (min(step.weight, load.most) - start.weight))
            if step.weight >= load.most:
                break
        slope = slope if start.weight < load.most and first + 1 < load.end else 0.0
    intercept = np.inf
    for step in steps[first : load.end if load.least * NEARLY <= load.limit else first]:
        intercept = min(intercept, step.cost - slope * min(step.weight, load.most))
        if step.weight >= load.most:
            break
    if heavy:
        each = np.inf
        for step in steps[load.first : load.end]:
            each = min(each, step.cost - slope * step.weight)
        by_weight = (load.best_rate - slope) * max(load.least, load.whole)
        intercept = min(intercept, max(_parcels(load, load.least) * each, by_weight))
    load.slope, load.intercept = slope, intercept


@kernel
def _set_rates(workspace: Workspace, rows: Rows, options: Options) -> None:
    """Sort each row's options by their rates."""
    for row in rows:
        for index in range(row.first, row.end):
            option, at = options[index], index
            option.rate = rate = option.price + option.weight * workspace.loads[option.consignment].slope
            if at > row.first and options[at - 1].rate > rate:
                options[len(options) - 1] = option
                while at > row.first and options[at - 1].rate > rate:
                    options[at] = options[at - 1]
                    at -= 1
                options[at] = options[len(options) - 1]


@kernel
def fit_lines(workspace: Workspace, consignments: int, rows: Rows, options: Options) -> None:
    """Give a line to each consignment that may carry something, and a rate to each option."""
    for load in workspace.loads[:consignments]:
        if load.most >= 0:
            load.weight = 0.0
            _fit_line(workspace, load, load.most)
    _set_rates(workspace, rows, options)
    if not workspace.progress[0].heavy:
        return
    for row in rows:  # see where the weight goes at those rates, and fit again
        left = row.quantity
        for option in options[row.first : row.end]:
            workspace.loads[option.consignment].weight += min(left, option.units) * option.weight
            left -= min(left, option.units)
    for load in workspace.loads[:consignments]:
        if load.most > max(load.whole, 0.0):
            _fit_line(workspace, load, load.weight)
    _set_rates(workspace, rows, options)
