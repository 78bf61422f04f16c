"""Loads the open consignments of an order with too many units to try every way.

Each unit goes where its rate is least. Then weight is shifted between two consignments, the units that mind least
first, for as far as that pays: to fill a parcel, to empty one, or to get below the edge of a band.
"""

import numpy as np

from planner.solver.patterns.floors import step_of
from planner.solver.patterns.offers import Subproblem, units_left
from planner.solver.patterns.workspace import Load, Workspace
from planner.solver.runtime.jit import kernel
from planner.solver.runtime.meter import Meter

FILLED = 0.997  # of its limit, in each parcel but the last: first fit leaves a little room
PASSES = 3  # over all pairs of consignments; later ones rarely gain


@kernel
def _likely(workspace: Workspace, load: Load) -> tuple[float, float, float]:
    """What its weight is likely to cost, how much must go for it to cost less, and how much can come at no cost."""
    if load.weight <= 0:
        return 0.0, np.inf, 0.0
    full = np.ceil((load.weight - load.limit) / (FILLED * load.limit)) if load.weight > load.limit else 0.0
    rest = load.weight - full * FILLED * load.limit if full else load.weight
    at, steps = step_of(workspace, load, rest), workspace.steps
    lower = steps[at - 1].weight if at > load.first else 0.0
    return full * steps[load.end - 1].cost + steps[at].cost, rest - lower, steps[at].weight - rest


@kernel
def _shift(subproblem: Subproblem, source: int, target: int, units: int) -> None:
    for index, more in ((source, -units), (target, units)):
        option = subproblem.workspace.opened.options[index]
        option.taken += more
        subproblem.offers[option.offer].chosen += more
        subproblem.workspace.loads[option.consignment].weight += more * option.weight


@kernel
def _easiest(subproblem: Subproblem, giver: int, taker: int) -> tuple[int, int]:
    """The two options between which weight moves for the least rise in price; -1 if there are none."""
    table, least, pair = subproblem.workspace.opened, np.inf, (-1, -1)
    for row in table.rows[: subproblem.counts[0].demands]:
        for source in range(row.first, row.end):
            held = table.options[source]
            if held.consignment == giver and held.taken and held.weight:
                for target in range(row.first, row.end):
                    other = table.options[target]
                    if other.consignment == taker and units_left(subproblem, other.offer) > 0:
                        rise = (other.price - held.price) / held.weight
                        if rise < least:
                            least, pair = rise, (source, target)
    return pair


@kernel
def _shift_between(subproblem: Subproblem, giver: int, taker: int, meter: Meter) -> float:
    """Shift up to a parcel's weight, and keep the shifts up to where the cost was least. Returns what that gains."""
    workspace, options = subproblem.workspace, subproblem.workspace.opened.options
    one, other = workspace.loads[giver], workspace.loads[taker]
    (cost, excess, _), (other_cost, _, room) = _likely(workspace, one), _likely(workspace, other)
    before, end = cost + other_cost, one.weight - one.limit
    paid, gain, count, kept, source, target = 0.0, 0.0, 0, 0, -1, -1
    # A shift that has lost twice the cost of a light parcel seldom wins it back.
    while count < len(workspace.shifts) and one.weight > end and paid + cost + other_cost < before + 2 * one.cost:
        units = 0
        if source >= 0:
            units = min(options[source].taken, units_left(subproblem, options[target].offer))
        if not units:
            source, target = _easiest(subproblem, giver, taker)
            meter[0].work += subproblem.counts[0].demands
            if source < 0:
                break
            continue
        each = options[source].weight
        until = min(np.ceil(excess / each), np.floor(room / each) if room >= each else np.inf)
        units = int(max(1.0, min(float(units), until)))
        shift = workspace.shifts[count]
        shift.source, shift.target, shift.units, count = source, target, units, count + 1
        _shift(subproblem, source, target, units)
        paid += units * (options[target].price - options[source].price)
        (cost, excess, _), (other_cost, _, room) = _likely(workspace, one), _likely(workspace, other)
        if before - paid - cost - other_cost > gain + workspace.progress[0].close:
            gain, kept = before - paid - cost - other_cost, count
    for shift in workspace.shifts[kept:count]:
        _shift(subproblem, shift.target, shift.source, shift.units)
    meter[0].work += 8 * count
    return gain


@kernel
def shift_units(subproblem: Subproblem, meter: Meter) -> float:
    """Set the offers' `chosen` units. Returns their likely price; infinite if they are not enough."""
    workspace, counts, price = subproblem.workspace, subproblem.counts[0], 0.0
    loads = workspace.loads[: counts.consignments]
    for load in loads:
        load.weight, load.cost = 0.0, workspace.steps[load.first].cost
    for row in workspace.opened.rows[: counts.demands]:
        for option in workspace.opened.options[row.first : row.end]:
            offer = subproblem.offers[option.offer]
            option.taken = min(row.left, units_left(subproblem, option.offer))
            offer.chosen, row.left = offer.chosen + option.taken, row.left - option.taken
            loads[option.consignment].weight += option.taken * option.weight
            price += option.taken * option.price
        if row.left:
            return np.inf
    for load in loads:
        price += _likely(workspace, load)[0]
    for _ in range(PASSES):
        before = price
        for giver in range(len(loads)):
            for taker in range(len(loads) if loads[giver].weight > 0 else 0):
                if giver != taker and loads[taker].most > 0:
                    price -= _shift_between(subproblem, giver, taker, meter)
        if price == before:
            break
    return price
