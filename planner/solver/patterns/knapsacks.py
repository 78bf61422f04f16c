"""A floor for an order that is heavier than a parcel, by Lagrangian relaxation of "each line is served once".

Each line offers a reward for a unit. Each consignment then loads, by itself, what earns it most above its postage,
which is a knapsack. No pattern costs less than the rewards minus those earnings. Subgradient steps adjust the rewards.
"""

import numpy as np

from planner.solver.parameters import KNAPSACKS
from planner.solver.patterns.offers import Subproblem, units_left
from planner.solver.patterns.workspace import GRID, Load, Workspace
from planner.solver.runtime.jit import kernel
from planner.solver.runtime.meter import Meter

_MARGIN = 1e-8  # of weights and sums, for the error of floats
_WEIGHTLESS = 1e-30  # as a weight, it puts an item before all others


@kernel
def _parts(weight: float, part: float) -> int:
    return max(1, int(np.ceil(weight / part - _MARGIN / 10)))


@kernel
def _list_sizes(workspace: Workspace, load: Load) -> None:
    """What the consignment can carry for what cost. Several parcels cost their best rate, and an excess above it.

    The excess is the least of any parcels whose weights leave the same remainder, in parcels of that best rate.
    """
    steps, sizes, end = workspace.steps[load.first : load.end], workspace.sizes, load.first_size
    if load.most <= load.whole:
        for step in steps:
            sizes[end], end = step, end + 1
        load.period, load.period_rate, load.end_size = 0.0, 0.0, end
        return
    part, rate, parts = max(load.limit, 1.0) / GRID, np.inf, GRID
    for step in steps:
        if step.cost < rate * _parts(step.weight, part):
            parts = _parts(step.weight, part)
            rate = step.cost / parts
    excess, lowered = workspace.excess, True
    for remainder in range(parts):
        excess[remainder] = np.inf if remainder else 0.0
    while lowered:
        lowered = False
        for step in steps:
            size = _parts(step.weight, part)
            more, to = max(0.0, step.cost - rate * size), size % parts
            for remainder in range(parts):
                if excess[remainder] + more < excess[to]:
                    excess[to], lowered = excess[remainder] + more, True
                to = to + 1 if to + 1 < parts else 0
    for size in range(1, parts + 1):
        cost = rate * size + excess[size % parts]
        while end > load.first_size and sizes[end - 1].cost >= cost:
            end -= 1
        sizes[end].weight, sizes[end].cost, end = size * part, cost, end + 1
    load.period, load.period_rate, load.end_size = parts * part, rate / part, end


@kernel
def _list_items(subproblem: Subproblem) -> None:
    """By consignment. A line that shares no lot with another needs only its cheapest options there."""
    workspace, counts, end, sizes = subproblem.workspace, subproblem.counts[0], 0, 0
    rows, options = workspace.every.rows[: counts.demands], workspace.every.options
    for index in range(counts.consignments):
        load = workspace.loads[index]
        load.first_item, load.opened = end, 0
        for position in range(len(rows)):
            left = rows[position].quantity
            for at in range(rows[position].first, rows[position].end):
                if options[at].consignment == index and left > 0:
                    item, end = workspace.items[end], end + 1
                    item.option, item.row, item.units = at, position, min(left, options[at].units)
                    left -= options[at].units if subproblem.offers[options[at].offer].rival == options[at].offer else 0
        load.end_item, load.first_size = end, sizes
        _list_sizes(workspace, load)
        sizes = load.end_size


@kernel
def _sort_items(workspace: Workspace, load: Load) -> int:
    """Those that earn come first, the best first. Returns where they end."""
    items, end = workspace.items, load.first_item
    for index in range(load.first_item, load.end_item):
        own, units, row = items[index].option, items[index].units, items[index].row
        earning = workspace.every.rows[row].dual - workspace.every.options[own].price
        if earning > 0:
            worth, at = earning / max(workspace.every.options[own].weight, _WEIGHTLESS), end
            items[index], end = items[end], end + 1
            while at > load.first_item and items[at - 1].worth < worth:
                items[at] = items[at - 1]
                at -= 1
            items[at].worth, items[at].units, items[at].option, items[at].row = worth, units, own, row
    return end


@kernel
def _may_pay(workspace: Workspace, load: Load) -> bool:
    """A quick test: whether the items earn more than any size costs, and more than their best rate."""
    earned = surplus = 0.0
    for item in workspace.items[load.first_item : load.end_item]:
        option = workspace.every.options[item.option]
        earning = max(0.0, workspace.every.rows[item.row].dual - option.price)
        earned, surplus = earned + item.units * earning, max(surplus, earning - load.period_rate * option.weight)
    return surplus > 0 and earned > workspace.sizes[load.first_size].cost


@kernel
def _share_lots(subproblem: Subproblem, load: Load, end: int) -> float:
    """Set the sorted items' `usable` units. Returns the weight of those that earn more than the best rate."""
    items, options, paying = subproblem.workspace.items[load.first_item : end], subproblem.workspace.every.options, 0.0
    for item in items:
        option = options[item.option]
        item.usable = min(item.units, units_left(subproblem, option.offer))
        subproblem.offers[option.offer].chosen = item.usable
        paying += item.usable * option.weight if item.worth > load.period_rate else 0.0
    for item in items:
        subproblem.offers[options[item.option].offer].chosen = 0
    return paying


@kernel
def _best_size(workspace: Workspace, load: Load, end: int, paying: float) -> tuple[float, float]:
    """What it earns above its cost, and its weight. That lies within a period of the weight that is `paying`."""
    items, options = workspace.items, workspace.every.options
    first = max(0.0, np.floor(paying / load.period) - 1) if load.period else 0.0
    at, weight, earned, best, room = load.first_item, 0.0, 0.0, 0.0, 0.0
    for periods in range(3 if load.period else 1):
        full = (first + periods) * load.period
        for size in workspace.sizes[load.first_size : load.end_size]:
            capacity = (full + size.weight) * (1 + _MARGIN)
            while at < end and weight + items[at].usable * options[items[at].option].weight <= capacity:
                each = options[items[at].option].weight
                earned += items[at].usable * items[at].worth * max(each, _WEIGHTLESS)
                weight, at = weight + items[at].usable * each, at + 1
            gain = earned + (items[at].worth * (capacity - weight) if at < end else 0.0)
            gain -= size.cost + full * load.period_rate
            if gain > best:
                best, room = gain, capacity
            if at == end:
                return best, room
    return best, room


@kernel
def _load(subproblem: Subproblem, load: Load) -> float:
    """The most that the consignment can earn above its cost. What it takes for that comes off the rows' `unloaded`."""
    workspace = subproblem.workspace
    if not _may_pay(workspace, load):
        return 0.0
    end = _sort_items(workspace, load)
    best, room = _best_size(workspace, load, end, _share_lots(subproblem, load, end))
    for item in workspace.items[load.first_item : end if best > 0 else 0]:
        each = workspace.every.options[item.option].weight
        units = min(item.usable, room / each) if each else item.usable
        workspace.every.rows[item.row].unloaded -= units
        room = max(0.0, room - units * each)
    return best


@kernel
def _adjust_rewards(subproblem: Subproblem, reach: float) -> bool:
    """A step that would raise the floor by `reach` if nothing else changed. Returns False if there is none to take.

    A line's direction is its share of units that are not loaded. Its reward moves in proportion to its weight.
    """
    every, length = subproblem.workspace.every, 0.0
    rows = every.rows[: subproblem.counts[0].demands]
    for row in rows:
        row.direction += (1 - KNAPSACKS.memory) * (row.unloaded / row.quantity - row.direction)
        length += row.direction**2 * row.quantity * (every.options[row.first].weight + 1)
    for row in rows[: len(rows) if length else 0]:
        row.dual = max(0.0, row.dual + reach / length * row.direction * (every.options[row.first].weight + 1))
    return length > 0


@kernel
def knapsack_floor(subproblem: Subproblem, meter: Meter) -> float:
    """After a search that has listed every option, and has a price to beat."""
    workspace, counts, progress = subproblem.workspace, subproblem.counts[0], subproblem.workspace.progress[0]
    rows, floor, step = workspace.every.rows[: counts.demands], -np.inf, KNAPSACKS.first_step
    for offer in subproblem.offers[: counts.offers]:
        offer.chosen = 0
    _list_items(subproblem)
    for row in rows:  # at first, the rate of its last unit
        left, row.direction = row.quantity, 0.0
        for option in workspace.every.options[row.first : row.end]:
            row.dual, left = option.rate if left > 0 else row.dual, left - option.units
    for done in range(KNAPSACKS.rounds):
        rewards = earned = 0.0
        for row in rows:
            rewards, row.unloaded = rewards + row.dual * row.quantity, row.quantity
        for load in workspace.loads[: counts.consignments]:
            gain = _load(subproblem, load)
            earned, load.opened = earned + gain, load.opened + (done + 1) * (gain > 0)
        floor = max(floor, rewards - earned - _MARGIN * (rewards + earned))
        meter[0].work += 2 * counts.offers
        if floor >= progress.best - progress.close or not _adjust_rewards(subproblem, step * (progress.best - floor)):
            break
        step *= (KNAPSACKS.last_step / KNAPSACKS.first_step) ** (1 / KNAPSACKS.rounds)
    return min(floor, progress.best)
