"""Places all the units of some SKUs anew by a flow: with the least violation, and then with the fewest units moved.

Left free of parcels, this is exact for a repair and a sure way out of an overdraft. Held to the present parcels, it
finds the fewest moves that they need.
"""

import numpy as np

from planner.solver.model.assignment import Assignment, held_by, read, replace, units_on
from planner.solver.model.features import Feature
from planner.solver.model.pattern import current_pattern, normalise, pack, set_pick
from planner.solver.model.problem import (
    ANY,
    BAD_UNIT,
    NO_LIMIT,
    PICK,
    Line,
    Lot,
    Picks,
    Problem,
    last_day,
    may_serve,
    ready_day,
    unit_violation,
)
from planner.solver.parameters import HEURISTICS
from planner.solver.runtime.flow import SPARE, Network, add_arc, add_node, new_network, solve_flow
from planner.solver.runtime.jit import Indices, Ints, entry, kernel

VIOLATION = 256  # against 1 for a unit moved
NEW_PARCEL = 12  # under a card, for a unit that goes where its order has no parcel

# The flow does not see how units are packed or what they cost. It supports this much,
ANY_PARCELS = Feature.COSTS | Feature.UNIT_COSTS | Feature.MIN_SAVING | Feature.FROZEN_ORDERS  # if it may add parcels,
WITHIN_PARCELS = ANY_PARCELS & ~Feature.UNIT_COSTS | Feature.NO_NEW_SPLITS  # and if the plan is to cost no more


@kernel
def _joins_parcel(problem: Problem, assignment: Assignment, line: Line, lot: Lot, departures: Indices) -> bool:
    index = assignment.orders[line.order].first
    single = assignment.reservations[index].next < 0 and line.quantity == 1 and not problem.settings[0].priced
    while index >= 0 and not (single or line.ships_alone):
        in_time = ready_day(problem, line, lot) <= departures[index] <= last_day(problem, line, lot)
        if in_time and problem.lots[assignment.reservations[index].lot].site == lot.site:
            return True
        index = assignment.reservations[index].next
    return single or line.ships_alone


@kernel
def _uses_site(problem: Problem, picks: Picks, site: int) -> bool:
    used = False
    for pick in picks:
        used |= problem.lots[pick.lot].site == site
    return used


@kernel
def _add_line(
    problem: Problem, assignment: Assignment, network: Network, index: int, arcs: int, room: Ints, departures: Indices
) -> None:
    """The arcs of the SKU's lots start at `arcs`. What the line holds becomes supply again."""
    line = problem.lines[index]
    node, first = add_node(network, -line.quantity, index), problem.first_lot[line.sku]
    now, today = held_by(assignment, line.order), current_pattern(problem, line.order)
    for lot in range(first, problem.first_lot[line.sku + 1]):
        source, supply = problem.lots[lot], network.arcs[arcs + 2 * (lot - first)]
        if not may_serve(problem, line, lot):
            continue
        if len(departures) and not _joins_parcel(problem, assignment, line, source, departures):
            continue
        held, cost = units_on(now, index, lot), VIOLATION * unit_violation(problem, line, source)
        supply.capacity += held
        room[source.limit] += held
        favoured = units_on(today, index, lot) if len(departures) else held
        if favoured:
            add_arc(network, supply.head, node, favoured, cost, lot)
        if problem.settings[0].priced and problem.settings[0].weighs and not _uses_site(problem, now, source.site):
            cost += NEW_PARCEL
        if favoured < line.quantity:
            add_arc(network, supply.head, node, line.quantity - favoured, cost + 1, lot)


@entry
def _build(
    problem: Problem, assignment: Assignment, network: Network, lines: Indices, room: Ints, departures: Indices
) -> None:
    """Units flow from SPARE through a limit and a lot to a line. `lines` are sorted by SKU."""
    total = 0
    for index in lines:
        total += problem.lines[index].quantity
    for _ in range(len(problem.limits)):
        add_node(network, 0, -1)
    start = 0
    while start < len(lines):
        sku, end = problem.lines[lines[start]].sku, start
        lots = range(problem.first_lot[sku], problem.first_lot[sku + 1])
        first_arc = network.sizes[0].arcs
        for lot in lots:  # two arcs each: the units that exist, and those that are short
            limit, node = 1 + problem.lots[lot].limit, add_node(network, 0, -1)
            add_arc(network, limit, node, assignment.stock[lot].free, 0, -1)
            add_arc(network, limit, node, 0, VIOLATION * BAD_UNIT, -1)
        while end < len(lines) and problem.lines[lines[end]].sku == sku:
            _add_line(problem, assignment, network, lines[end], first_arc, room, departures)
            end += 1
        for lot in lots:
            real = network.arcs[first_arc + 2 * (lot - lots.start)]
            short = network.arcs[first_arc + 2 * (lot - lots.start) + 1]
            short.capacity = max(0, min(real.capacity, problem.lots[lot].short))
            real.capacity = max(0, real.capacity - short.capacity)
        start = end
    for limit in range(len(problem.limits)):
        add_arc(network, SPARE, 1 + limit, max(0, min(room[limit], total)), 0, -1)
        if len(departures):
            add_arc(network, SPARE, 1 + limit, total, VIOLATION * BAD_UNIT, -1)


@entry
def _apply(problem: Problem, assignment: Assignment, network: Network, picks: Picks) -> None:
    arcs, start = network.arcs[: network.sizes[0].arcs], 0
    while start < len(arcs):
        end = start
        while end < len(arcs) and arcs[end].head == arcs[start].head:
            end += 1
        line = network.labels[arcs[start].head]
        if line >= 0:
            count = read(assignment, problem.lines[line].order, picks, 0)
            for pick in picks[:count]:
                pick.quantity *= pick.line != line
            for arc in arcs[start:end]:
                set_pick(picks, count, line, arc.lot, arc.flow)
                count += 1
            replace(problem, assignment, problem.lines[line].order, picks[: normalise(picks[:count])])
        start = end


@entry
def _note_departures(problem: Problem, assignment: Assignment, orders: Indices, departures: Indices) -> None:
    """For each reservation of these orders, the last day on which its parcel can leave."""
    for order in orders:
        held = held_by(assignment, order)
        pack(problem, held, assignment.packing, True)
        index = assignment.orders[order].first
        for position in range(len(held)):
            day = ANY
            for other in range(len(held)):
                if assignment.packing[other] == assignment.packing[position]:
                    day = min(day, last_day(problem, problem.lines[held[other].line], problem.lots[held[other].lot]))
            departures[index] = day if assignment.packing[position] >= 0 else -1
            index = assignment.reservations[index].next


def movable_lines(problem: Problem, skus: np.ndarray, orders: np.ndarray | bool = True) -> Indices:
    """The lines of these SKUs, in the `orders` (a mask) that are not frozen, sorted by SKU."""
    chosen = np.zeros(len(problem.first_lot), bool)
    chosen[skus] = True
    lines = np.flatnonzero(chosen[problem.lines["sku"]])
    lines = lines[(orders & ~problem.orders["frozen"][:-1])[problem.lines["order"][lines]]]
    return lines[np.argsort(problem.lines["sku"][lines], kind="stable")].astype(np.int32)


def _arcs_by_line(problem: Problem, lines: Indices) -> np.ndarray:
    sku = problem.lines["sku"][lines]
    return (problem.first_lot[sku + 1] - problem.first_lot[sku]).astype(np.int64)


def flow_ticks(problem: Problem, lines: Indices) -> int:
    return 100 * int(_arcs_by_line(problem, lines).sum())


def batches(problem: Problem, lines: Indices) -> list[Indices]:
    """Lines that are sorted by SKU, cut between SKUs into flows of a handy size."""
    starts = np.flatnonzero(np.diff(problem.lines["sku"][lines], prepend=-1))
    cuts = starts[1:][np.diff(_arcs_by_line(problem, lines).cumsum()[starts] // HEURISTICS.flow_arcs) != 0]
    return np.split(lines, cuts) if len(lines) else []


def reallocate(
    problem: Problem,
    assignment: Assignment,
    lines: Indices,
    *,
    within_limits: bool = True,
    within_parcels: bool = False,
) -> None:
    """Changes nothing if these lines cannot all be served.

    `within_parcels`, no parcel is added, a unit counts as moved unless it is on today's lot, and limits are overdrawn
    by as little as those parcels allow.
    """
    departures = np.empty(len(assignment.reservations) * within_parcels, np.int32)
    picks = np.empty(3 * int(problem.settings["max_offers"][0]), PICK)
    if within_parcels:
        _note_departures(problem, assignment, np.unique(problem.lines["order"][lines]), departures)
    network = new_network(4 * int(_arcs_by_line(problem, lines).sum()) + len(lines) + 2 * len(problem.limits) + 2)
    room = assignment.room.copy() if within_limits else np.full(len(problem.limits), NO_LIMIT)
    _build(problem, assignment, network, lines, room, departures)
    if solve_flow(network):
        _apply(problem, assignment, network, picks)
