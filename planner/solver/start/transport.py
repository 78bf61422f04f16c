"""SKU Exchange's transportation problem for one SKU (section 4.2).

Each lot is a supply node, and its arrival date is its time block. One-unit orders that are alike share a demand node;
each split order with a unit of the SKU in a parcel of one or two units has its own. An arc costs what the move adds to
the order's cost, and a little for being an exchange.
"""

from typing import Annotated, Any, NamedTuple

from planner.solver.model.assignment import Assignment, read, replace
from planner.solver.model.pattern import copy_picks, normalise, pack, set_pick
from planner.solver.model.problem import ANY, Picks, Problem, may_serve, unit_cost
from planner.solver.parameters import HEURISTICS
from planner.solver.runtime.flow import SPARE, Network, add_arc, add_node
from planner.solver.runtime.jit import Indices, Ints, entry, kernel, record

RESOLUTION = 10_000  # arc cost of a typical parcel
_DEAREST = 2.0**36  # of an arc, so that the flow solver's sums fit in 64 bits
LOOSE = record(order="i4", sku="i4", line="i4", lot="i4")  # `line` and `lot` are filled in when its turn comes
TASK = record(sku="i4", loose="i4", loose_end="i4", singles="i4", singles_end="i4", arcs="i4", arcs_end="i4", node="i4")
Tasks = Annotated[Any, TASK, 1]
Task = Annotated[Any, TASK, 0]


class Workspace(NamedTuple):
    loose: Annotated[Any, LOOSE, 1]  # by SKU
    singles: Indices  # the lines of the one-unit orders, by SKU and kind
    kinds: Ints  # beside `singles`
    counts: Ints  # scratch, by a SKU's lots
    limits: Ints  # scratch, all zero between uses
    held: Picks
    trial: Picks
    packing: Ints


@kernel
def small_parcel(picks: Picks, packing: Ints, index: int) -> tuple[int, int]:
    """The units in the parcel of this pick, and another pick in it (or the same)."""
    units, partner = 0, index
    for other in range(len(picks)):
        if packing[other] == packing[index]:
            units += picks[other].quantity
            partner = partner if other == index else other
    return units if packing[index] >= 0 else ANY, partner


@kernel
def _move_unit(workspace: Workspace, held: int, line: int, source: int, target: int) -> int:
    """Write the pattern in `workspace.held`, with one unit moved, to `workspace.trial`."""
    copy_picks(workspace.held[:held], workspace.trial, 0)
    for pick in workspace.trial[:held]:
        pick.quantity -= pick.line == line and pick.lot == source
    set_pick(workspace.trial, held, line, target, 1)
    return normalise(workspace.trial[: held + 1])


@kernel
def _chance(problem: Problem, assignment: Assignment, index: int, site: int) -> float:
    line, chance = problem.lines[index], 0.0
    for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
        if problem.lots[lot].site == site and problem.lots[lot].capacity and may_serve(problem, line, lot):
            chance = max(chance, HEURISTICS.likely if assignment.stock[lot].free > 0 else HEURISTICS.possible)
    return chance


@kernel
def _arc_cost(problem: Problem, cost: float, exchange: bool) -> int:
    settings = problem.settings[0]
    steps = min(max(RESOLUTION * cost / settings.scale, -_DEAREST), _DEAREST)
    return round(steps) + exchange * max(1, round(RESOLUTION * settings.change_cost / settings.scale))


@kernel
def _add_loose(
    problem: Problem, assignment: Assignment, workspace: Workspace, network: Network, task: Task, at: int
) -> None:
    loose, first = workspace.loose[at], problem.first_lot[task.sku]
    held = read(assignment, loose.order, workspace.held, 0)
    picks = workspace.held[:held]
    cost, parcels = pack(problem, picks, workspace.packing, True)
    chosen, size, partner = -1, 3, 0
    for index in range(held):
        if problem.lots[picks[index].lot].sku == task.sku:
            units, other = small_parcel(picks, workspace.packing, index)
            if units < size:
                chosen, size, partner = index, units, other
    if chosen < 0 or parcels < 2:
        return
    loose.line, loose.lot = picks[chosen].line, picks[chosen].lot
    node = add_node(network, -1, ~at)
    network.supplies[task.node + loose.lot - first] += 1
    for lot in range(first, problem.first_lot[task.sku + 1]):
        if lot == loose.lot:
            add_arc(network, task.node + lot - first, node, 1, 0, lot)
        elif may_serve(problem, problem.lines[loose.line], lot):
            trial = workspace.trial[: _move_unit(workspace, held, loose.line, loose.lot, lot)]
            moved, count = pack(problem, trial, workspace.packing, True)
            if count > parcels:
                continue
            site = problem.lots[lot].site
            if size == 2 and count == parcels and site != problem.lots[loose.lot].site:
                moved -= problem.settings[0].scale * _chance(problem, assignment, picks[partner].line, site)
            add_arc(network, task.node + lot - first, node, 1, _arc_cost(problem, moved - cost, True), lot)


@kernel
def _lot_of(problem: Problem, assignment: Assignment, single: int) -> int:
    return assignment.reservations[assignment.orders[problem.lines[single].order].first].lot


@kernel
def _kind_end(workspace: Workspace, task: Task, start: int) -> int:
    end = start + 1
    while end < task.singles_end and workspace.kinds[end] == workspace.kinds[start]:
        end += 1
    return end


@kernel
def _add_singles(
    problem: Problem, assignment: Assignment, workspace: Workspace, network: Network, task: Task, start: int
) -> int:
    end, first = _kind_end(workspace, task, start), problem.first_lot[task.sku]
    line = problem.lines[workspace.singles[start]]
    counts = workspace.counts[: problem.first_lot[task.sku + 1] - first]
    counts[:] = 0
    for single in workspace.singles[start:end]:
        counts[_lot_of(problem, assignment, single) - first] += 1
    node = add_node(network, start - end, start)
    for local in range(len(counts)):
        lot = problem.lots[first + local]
        network.supplies[task.node + local] += counts[local]
        if counts[local] or may_serve(problem, line, first + local):
            cost = unit_cost(problem, line, lot) + problem.lanes[line.zone, lot.site].fixed * (not line.ships_alone)
            for exchange, capacity in ((False, counts[local]), (True, end - start - counts[local])):
                if capacity:
                    arc_cost = _arc_cost(problem, cost, exchange)
                    add_arc(network, task.node + local, node, capacity, arc_cost, first + local)
    return end


@entry
def build(problem: Problem, assignment: Assignment, workspace: Workspace, network: Network, tasks: Tasks) -> None:
    """The tasks share no split order, so their problems stand side by side in one network.

    A lot's node is labelled with its free units, a node of singles with its first, and a loose unit's with ~its index.
    """
    for task in tasks:
        task.node, task.arcs = network.sizes[0].nodes, network.sizes[0].arcs
        for lot in range(problem.first_lot[task.sku], problem.first_lot[task.sku + 1]):
            free = min(assignment.stock[lot].free, task.loose_end - task.loose + task.singles_end - task.singles)
            add_arc(network, add_node(network, free, free), SPARE, 2**31, 0, lot)
        for at in range(task.loose, task.loose_end):
            _add_loose(problem, assignment, workspace, network, task, at)
        start = task.singles
        while start < task.singles_end:
            start = _add_singles(problem, assignment, workspace, network, task, start)
        task.arcs_end = network.sizes[0].arcs


@kernel
def _fits(problem: Problem, assignment: Assignment, workspace: Workspace, network: Network, task: Task) -> bool:
    spares = network.arcs[task.arcs : task.arcs + problem.first_lot[task.sku + 1] - problem.first_lot[task.sku]]
    for arc in spares:
        workspace.limits[problem.lots[arc.lot].limit] += network.labels[arc.tail] - arc.flow
    fits = True
    for arc in spares:
        limit = problem.lots[arc.lot].limit
        fits, workspace.limits[limit] = fits and workspace.limits[limit] <= assignment.room[limit], 0
    return fits


@kernel
def _move_singles(problem: Problem, assignment: Assignment, workspace: Workspace, task: Task, start: int) -> None:
    """`workspace.counts` says how many of this kind each lot is to serve. As many as can be stay where they are."""
    first, singles = problem.first_lot[task.sku], workspace.singles[start : _kind_end(workspace, task, start)]
    for single in singles:
        workspace.counts[_lot_of(problem, assignment, single) - first] -= 1
    target = 0
    for single in singles:
        source = _lot_of(problem, assignment, single) - first
        if workspace.counts[source] < 0:
            while workspace.counts[target] <= 0:
                target += 1
            workspace.counts[source] += 1
            workspace.counts[target] -= 1
            set_pick(workspace.trial, 0, single, first + target, 1)
            replace(problem, assignment, problem.lines[single].order, workspace.trial[:1])


@entry
def apply(problem: Problem, assignment: Assignment, workspace: Workspace, network: Network, tasks: Tasks) -> None:
    """Carry out each SKU's solution, unless it would overfill a site."""
    for task in tasks:
        if not _fits(problem, assignment, workspace, network, task):
            continue
        first = problem.first_lot[task.sku]
        lots = problem.first_lot[task.sku + 1] - first
        at = task.arcs + lots
        while at < task.arcs_end:
            node = network.arcs[at].head
            workspace.counts[:lots] = 0
            while at < task.arcs_end and network.arcs[at].head == node:
                workspace.counts[network.arcs[at].lot - first] += network.arcs[at].flow
                at += 1
            if network.labels[node] >= 0:
                _move_singles(problem, assignment, workspace, task, network.labels[node])
                continue
            loose = workspace.loose[~network.labels[node]]
            target = first
            while workspace.counts[target - first] == 0:
                target += 1
            if target != loose.lot:
                held = read(assignment, loose.order, workspace.held, 0)
                count = _move_unit(workspace, held, loose.line, loose.lot, target)
                replace(problem, assignment, loose.order, workspace.trial[:count])
