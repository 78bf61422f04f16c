"""The cheapest pattern where cost is not a sum over consignments and units: weight limits, rate cards and whole lines.

Each consignment's cost is replaced by a straight line below it. Which of them to open is then a problem of facility
location, for branch and bound by dual ascent (after Erlenkotter, 1978). Each set that may win is loaded and priced.
"""

import numpy as np

from planner.solver.model.problem import ANY, Problem
from planner.solver.parameters import KNAPSACKS, NODES
from planner.solver.patterns.cheapest import cheapest, fill
from planner.solver.patterns.choice import keep_if_cheaper, price_of_choice
from planner.solver.patterns.knapsacks import knapsack_floor
from planner.solver.patterns.loading import is_hopeless, load_opened
from planner.solver.patterns.offers import ALONE, BANNED, OPEN, UNDECIDED, Subproblem
from planner.solver.patterns.one_parcel import try_one_parcel
from planner.solver.patterns.partition import cheapest_partition
from planner.solver.patterns.tables import list_every
from planner.solver.patterns.workspace import Row
from planner.solver.runtime.jit import Floats, kernel
from planner.solver.runtime.meter import Meter

_CLOSE = 1e-7  # parcels: a search ends when its best pattern is this near its floor
_COVER = 0.2  # of a consignment's fixed cost: how much sooner it is tried for each line that it would serve


@kernel
def _raise_dual(subproblem: Subproblem, row: Row, dual: float) -> float:
    """Each option that is cheaper than the dual pays towards its consignment. Returns what the bound gains."""
    gain = (dual - row.dual) * row.quantity
    for option in subproblem.workspace.every.options[row.first : row.end]:
        if option.rate >= dual:
            break
        paid = option.units * (dual - max(row.dual, option.rate))
        subproblem.workspace.loads[option.consignment].slack -= paid
        gain -= paid if subproblem.consignments[option.consignment].state == OPEN else 0.0
    row.dual = dual
    return gain


@kernel
def _start_dual(subproblem: Subproblem, row: Row) -> float:
    """As if every consignment were open that is not banned. Returns what the row then pays."""
    left, paid, options = row.quantity, 0.0, subproblem.workspace.every.options
    for at in range(row.first, row.end):
        if subproblem.consignments[options[at].consignment].state != BANNED:
            left -= options[at].units
            if left <= 0:
                row.dual = options[row.first].rate
                paid = row.dual * row.quantity
                return paid + _raise_dual(subproblem, row, options[at].rate)
    return np.inf


@kernel
def _highest_dual(subproblem: Subproblem, row: Row) -> tuple[float, int]:
    """At which no consignment is paid more than it costs; and how many could serve it, if the open ones cannot."""
    left, dual, choices = row.quantity, np.inf, 0
    options, loads = subproblem.workspace.every.options[row.first : row.end], subproblem.workspace.loads
    for option in options:
        state = subproblem.consignments[option.consignment].state
        if state == UNDECIDED:
            slack = max(0.0, loads[option.consignment].slack)
            dual, choices = min(dual, max(option.rate, row.dual) + slack / option.units), choices + 1
        elif state == OPEN:
            left -= option.units
            if left <= 0:
                return max(row.dual, min(dual, option.rate)), 0
    for option in options:
        loads[option.consignment].cover += option.units / row.quantity
    return dual, choices


@kernel
def _assess(subproblem: Subproblem, max_parcels: int) -> tuple[float, int, int]:
    """A bound on every completion of the open consignments, their number, and the hardest row that lacks one (or -1).

    A completion with one more consignment costs at least that one's `slack` more.
    """
    workspace, counts, bound, opened = subproblem.workspace, subproblem.counts[0], 0.0, 0
    rows, hardest, fewest = workspace.every.rows[: counts.demands], -1, ANY
    for index in range(1, counts.consignments):
        consignment, load = subproblem.consignments[index], workspace.loads[index]
        load.slack, load.cover = consignment.fixed, 0.0
        if consignment.state == OPEN:
            bound, opened = bound + consignment.fixed, opened + 1
    for row in rows:
        bound += _start_dual(subproblem, row)
    for position in range(len(rows) if bound < np.inf else 0):
        dual, choices = _highest_dual(subproblem, rows[position])
        if dual > rows[position].dual:
            bound += _raise_dual(subproblem, rows[position], dual)
        if 0 < choices < fewest:
            hardest, fewest = position, choices
    for index in range(1, counts.consignments):
        bound += min(0.0, workspace.loads[index].slack) if subproblem.consignments[index].state == UNDECIDED else 0.0
    return np.inf if hardest >= 0 and opened >= max_parcels else bound, opened, hardest


@kernel
def _wait(subproblem: Subproblem, index: int, bound: float, depth: int) -> None:
    """Add a node that opens this consignment. Among those of one depth, the most promising is last."""
    workspace, progress = subproblem.workspace, subproblem.workspace.progress[0]
    nodes, load, at = workspace.nodes, workspace.loads[index], progress.waiting
    if at == len(nodes):
        progress.floor = min(progress.floor, bound)
        return
    rank = np.inf if index == ALONE else load.slack - _COVER * load.cover * subproblem.consignments[index].fixed
    while at and nodes[at - 1].depth == depth and nodes[at - 1].rank < rank:
        nodes[at] = nodes[at - 1]
        at -= 1
    nodes[at].bound, nodes[at].rank, nodes[at].consignment, nodes[at].depth = bound, rank, index, depth
    progress.waiting, load.waits = progress.waiting + 1, True


@kernel
def _ban_hopeless(subproblem: Subproblem, bound: float, least: float, depth: int) -> int:
    """Note each undecided consignment's bound. Returns the one that best pays for itself, or ALONE if none does."""
    workspace, paying, lowest = subproblem.workspace, ALONE, subproblem.workspace.progress[0].close
    for index in range(1, subproblem.counts[0].consignments):
        consignment, load = subproblem.consignments[index], workspace.loads[index]
        if consignment.state == UNDECIDED:
            load.bound, load.waits = max(least, bound + max(0.0, load.slack)), False
            if is_hopeless(workspace, load.bound):
                consignment.state, load.depth = BANNED, depth + 1
            elif load.slack < min(lowest, consignment.fixed):
                paying, lowest = index, load.slack
    return paying


@kernel
def _branch(problem: Problem, subproblem: Subproblem, prices: Floats, least: float, depth: int, meter: Meter) -> None:
    """Assess a node, whose bound is at `least` this, and add those that follow from it."""
    workspace, counts, loads = subproblem.workspace, subproblem.counts[0], subproblem.workspace.loads
    max_parcels = problem.orders[problem.lines[subproblem.demands[0].line].order].max_parcels
    bound, opened, hardest = _assess(subproblem, max_parcels)
    workspace.progress[0].steps -= NODES.steps
    meter[0].work += 10 + counts.offers + counts.consignments
    least = max(least, bound)
    if is_hopeless(workspace, least):
        return
    paying = _ban_hopeless(subproblem, bound, least, depth)
    if hardest >= 0:
        row = workspace.every.rows[hardest]
        for option in workspace.every.options[row.first : row.end]:
            index = option.consignment
            if subproblem.consignments[index].state == UNDECIDED and not loads[index].waits:
                _wait(subproblem, index, loads[index].bound, depth + 2)
    elif paying != ALONE and opened < max_parcels:  # with it first, and then without
        _wait(subproblem, ALONE, least, depth + 2)
        _wait(subproblem, paying, least, depth + 2)
    else:
        load_opened(problem, subproblem, prices, least, meter)
        for index in range(1, counts.consignments if opened < max_parcels else 0):
            if subproblem.consignments[index].state == UNDECIDED and not is_hopeless(workspace, loads[index].bound):
                _wait(subproblem, index, loads[index].bound, depth + 2)


@kernel
def _search(problem: Problem, subproblem: Subproblem, prices: Floats, floor: float, nodes: int, meter: Meter) -> float:
    """Lower the best price, with its pattern in `picks`, and raise the floor. A node bans what earlier ones opened."""
    workspace, progress = subproblem.workspace, subproblem.workspace.progress[0]
    consignments = subproblem.consignments[: subproblem.counts[0].consignments]
    progress.floor, progress.steps, progress.waiting = np.inf, nodes * NODES.steps + subproblem.counts[0].offers, 0
    progress.grace = (nodes + len(consignments)) * NODES.steps
    for consignment in consignments[1:]:
        consignment.state = UNDECIDED
    _branch(problem, subproblem, prices, floor, 0, meter)
    while progress.waiting:
        progress.waiting -= 1
        node = workspace.nodes[progress.waiting]
        if is_hopeless(workspace, node.bound):
            continue
        for index in range(1, len(consignments)):
            consignment, load = consignments[index], workspace.loads[index]
            if consignment.state != UNDECIDED and load.depth >= node.depth:
                consignment.state = BANNED if load.depth == node.depth else UNDECIDED
        if node.consignment != ALONE:
            consignments[node.consignment].state, workspace.loads[node.consignment].depth = OPEN, node.depth
        _branch(problem, subproblem, prices, node.bound, node.depth, meter)
    return min(progress.floor, progress.best)


@kernel
def _count_units(subproblem: Subproblem) -> int:
    units = 0
    for demand in subproblem.demands[: subproblem.counts[0].demands]:
        units += demand.quantity
    return units


@kernel
def _nodes_before_partition(problem: Problem, subproblem: Subproblem) -> float:
    """Few, where the search's bounds miss days or how units pack. Under a card, as many as a partition would cost."""
    settings = problem.settings[0]
    if settings.daily or subproblem.workspace.progress[0].heavy:
        return NODES.before_partition
    units = _count_units(subproblem)
    if not (settings.weighs and settings.priced) or units > NODES.partitioned:
        return np.inf
    return max(NODES.before_partition, NODES.partition_nodes * 2.5**units / subproblem.counts[0].offers)


@kernel
def _search_from_partition(
    problem: Problem, subproblem: Subproblem, prices: Floats, floor: float, nodes: int, meter: Meter
) -> float:
    """As `_search`, with a partition for the orders that it does not finish soon."""
    progress, before = subproblem.workspace.progress[0], _nodes_before_partition(problem, subproblem)
    if nodes < max(NODES.exploring, before):
        return _search(problem, subproblem, prices, floor, nodes, meter)
    floor = _search(problem, subproblem, prices, floor, int(before), meter)
    if progress.best <= floor + progress.close:
        return floor
    least, served = cheapest_partition(problem, subproblem, prices, meter)
    if served:
        progress.best = keep_if_cheaper(problem, subproblem, prices, progress.best)[0]
    floor = max(floor, min(least, progress.best))
    if progress.best <= floor + progress.close:
        return floor
    for offer in subproblem.offers[: subproblem.counts[0].offers]:
        offer.chosen = 0
    return _search(problem, subproblem, prices, floor, int(NODES.after_partition * nodes), meter)


@kernel
def _covers(subproblem: Subproblem) -> bool:
    """Whether the open consignments have enough units for each line."""
    for row in subproblem.workspace.every.rows[: subproblem.counts[0].demands]:
        left = row.quantity
        for option in subproblem.workspace.every.options[row.first : row.end]:
            left -= option.units if subproblem.consignments[option.consignment].state == OPEN else 0
        if left > 0:
            return False
    return True


@kernel
def _load_favourites(problem: Problem, subproblem: Subproblem, prices: Floats, floor: float, meter: Meter) -> None:
    """Open the consignments one by one, those first that the knapsacks used most, and load each set that is enough."""
    loads, consignments = subproblem.workspace.loads, subproblem.consignments[: subproblem.counts[0].consignments]
    tried, least_use = 0, 0.0
    for index in range(1, len(consignments)):
        consignments[index].state, least_use = UNDECIDED, max(least_use, KNAPSACKS.least_use * loads[index].opened)
    while tried < KNAPSACKS.sets:
        favourite, most = ALONE, least_use
        for index in range(1, len(consignments)):
            if consignments[index].state == UNDECIDED and loads[index].opened > most:
                favourite, most = index, loads[index].opened
        if favourite == ALONE:
            return
        consignments[favourite].state = OPEN
        if _covers(subproblem):
            subproblem.workspace.progress[0].steps, tried = NODES.shifting * NODES.steps, tried + 1
            load_opened(problem, subproblem, prices, floor, meter)


@kernel
def best_pattern(
    problem: Problem, subproblem: Subproblem, prices: Floats, cutoff: float, nodes: int, share_lots: bool, meter: Meter
) -> tuple[bool, float]:
    """Whether `subproblem.picks` now holds a pattern below `cutoff`, and a proven floor.

    Given the `prices` that are in the offers, a pattern pays exactly for its days. They may be empty.
    """
    settings, counts, progress = problem.settings[0], subproblem.counts[0], subproblem.workspace.progress[0]
    progress.best, progress.close, floor = cutoff, _CLOSE * settings.fine, -np.inf
    carded = settings.weighs and settings.priced
    if carded:
        floor, counts.cut_short = try_one_parcel(problem, subproblem, prices, meter), False
        if floor >= progress.best - progress.close:
            return progress.best < cutoff, min(floor, progress.best) * (1 - 1e-10)
        floor *= 1 - 1e-10
    if not (carded and list_every(problem, subproblem)):  # as if cost were a sum, which it mostly is
        order = problem.lines[subproblem.demands[0].line].order
        price, floor = cheapest(subproblem, problem.orders[order].max_parcels, cutoff, nodes, meter)
        found = price < cutoff and fill(subproblem, share_lots)
        if not (found and settings.nonlinear):
            return found, floor
        progress.best = min(cutoff, price_of_choice(problem, subproblem, prices)[0])
        if progress.best <= price + progress.close or carded or not list_every(problem, subproblem):
            return progress.best < cutoff, floor
    for index in range(1, counts.consignments):
        subproblem.consignments[index].fixed = subproblem.workspace.loads[index].intercept
    meter[0].work += 30 + 4 * (counts.offers + counts.consignments)
    proven = _search_from_partition(problem, subproblem, prices, floor, nodes, meter)
    if carded and proven < progress.best - progress.close < np.inf and _count_units(subproblem) > NODES.few:
        proven = max(proven, knapsack_floor(subproblem, meter))
        _load_favourites(problem, subproblem, prices, proven, meter)
    counts.cut_short = proven < progress.best - progress.close
    return progress.best < cutoff, max(floor, proven * (1 - 1e-10))
