"""Order Swap (section 4.1): gather a split order at one site, from free units and by swaps with one-unit orders."""

import numpy as np

from planner.solver.model.assignment import (
    Assignment,
    begin,
    has_space,
    last_lifted,
    lift,
    limits_fit,
    movable,
    place,
    undo,
)
from planner.solver.model.pattern import normalise, set_pick
from planner.solver.model.problem import ANY, PICK, Picks, Problem, last_day, may_serve, ready_day
from planner.solver.parameters import HEURISTICS
from planner.solver.runtime.jit import Indices, entry, kernel
from planner.solver.runtime.meter import Meter, below, running


@kernel
def _is_single(problem: Problem, order: int) -> bool:
    record = problem.orders[order]
    if problem.orders[order + 1].first_line != record.first_line + 1 or record.frozen or record.may_violate:
        return False
    return problem.lines[record.first_line].quantity == 1


@kernel
def _parcel_day(problem: Problem, order: int, site: int) -> int:
    """The day on which the whole order would leave the site, or -1 if the site's stock could never serve it."""
    day = ANY
    for index in range(problem.orders[order].first_line, problem.orders[order + 1].first_line):
        line, units = problem.lines[index], 0
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
            if problem.lots[lot].site == site and may_serve(problem, line, lot):
                units += problem.lots[lot].capacity
                day = min(day, last_day(problem, line, problem.lots[lot]))
        if units < line.quantity:
            return -1
    return day


@kernel
def _swap_single(
    problem: Problem, assignment: Assignment, lot: int, released: Picks, spare: Picks, meter: Meter
) -> bool:
    """Move one single order from the lot to a unit that the split order released or, failing that, to a free one."""
    start = index = assignment.stock[lot].holder
    for _ in range(HEURISTICS.holders_seen if index >= 0 and has_space(problem, assignment) else 0):
        reservation = assignment.reservations[index]
        meter[0].work += 5
        if _is_single(problem, reservation.order):
            line, target = problem.lines[reservation.line], -1
            for other in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
                if other != lot and assignment.stock[other].free > 0 and may_serve(problem, line, other):
                    target = other if target < 0 else target
                    for pick in released:
                        target = other if pick.lot == other else target
            if target >= 0:
                order, assignment.stock[lot].holder = reservation.order, reservation.after
                set_pick(spare, 0, reservation.line, target, 1)
                lift(problem, assignment, order)
                place(problem, assignment, order, spare[:1])
                return True
        index = assignment.stock[lot].holder = reservation.after
        if index == start:
            break
    return False


@kernel
def _make_room(problem: Problem, assignment: Assignment, lot: int, released: Picks, spare: Picks, meter: Meter) -> bool:
    """Swap a single order off the lot. If every free unit is too late for those, one that can wait frees an earlier."""
    sku = problem.lots[lot].sku
    lots = range(problem.first_lot[sku], problem.first_lot[sku + 1])
    for _ in lots:
        earliest, relayed = ANY, False
        for other in lots:
            if other != lot and assignment.stock[other].free > 0:
                earliest = min(earliest, problem.lots[other].arrives)
        if earliest == ANY:
            break
        if _swap_single(problem, assignment, lot, released, spare, meter):
            return True
        for other in lots:
            if not relayed and other != lot and problem.lots[other].arrives < earliest:
                relayed = _swap_single(problem, assignment, other, released, spare, meter)
        if not relayed:
            break
    return False


@kernel
def _gather(
    problem: Problem, assignment: Assignment, order: int, site: int, day: int, picks: Picks, meter: Meter
) -> bool:
    """Serve the whole order from one site, free units first. The caller undoes a failure."""
    lift(problem, assignment, order)
    released, count, missing = last_lifted(assignment), 0, 0
    for index in range(problem.orders[order].first_line, problem.orders[order + 1].first_line):
        line = problem.lines[index]
        missing = line.quantity
        for swapping in (False, True):
            for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
                source, stock = problem.lots[lot], assignment.stock[lot]
                if source.site != site or ready_day(problem, line, source) > day or not may_serve(problem, line, lot):
                    continue
                units = min(missing, stock.free)
                stock.free -= units
                while (
                    swapping and units < missing and _make_room(problem, assignment, lot, released, picks[-1:], meter)
                ):
                    units, stock.free = units + 1, stock.free - 1
                set_pick(picks, count, index, lot, units)
                count, missing = count + 1, missing - units
        if missing:
            break
    for pick in picks[:count]:  # they were only set aside
        assignment.stock[pick.lot].free += pick.quantity
    if missing == 0:
        place(problem, assignment, order, picks[: normalise(picks[:count])])
    meter[0].work += 60 * count
    return missing == 0


@entry
def _swap_orders(problem: Problem, assignment: Assignment, orders: Indices, picks: Picks, meter: Meter) -> None:
    """Tries each site that has the order's first SKU, from a random one on."""
    totals = assignment.totals[0]
    for order in orders:
        sku = problem.lines[problem.orders[order].first_line].sku
        first, count = problem.first_lot[sku], problem.first_lot[sku + 1] - problem.first_lot[sku]
        start = below(meter, count)
        for step in range(count):
            lot = first + (start + step) % count
            site = problem.lots[lot].site
            if lot > first and problem.lots[lot - 1].site == site:
                continue
            begin(assignment)
            if not running(meter) or not has_space(problem, assignment):
                return
            meter[0].work += 30
            day, value = _parcel_day(problem, order, site), totals.value
            if day >= 0:
                gathered = _gather(problem, assignment, order, site, day, picks, meter)
                if gathered and totals.value < value and limits_fit(problem, assignment):
                    break
                undo(problem, assignment)


def split_orders(problem: Problem, assignment: Assignment) -> Indices:
    """Those that the heuristics may move."""
    return np.flatnonzero((assignment.orders["parcels"] > 1) & movable(problem)).astype(np.int32)


def order_swap(problem: Problem, assignment: Assignment, meter: Meter) -> None:
    """One pass over the split orders. The queue's own order saves more than a random one."""
    picks = np.empty(2 * problem.settings["max_offers"][0] + 1, PICK)
    _swap_orders(problem, assignment, split_orders(problem, assignment), picks, meter)
