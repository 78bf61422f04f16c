"""A pattern is one way to serve a whole order: its picks, sorted by line and lot."""

import numpy as np

from planner.solver.model.packing import USES
from planner.solver.model.problem import ANY, Picks, Problem, days_slower, ready_day, unit_cost, unit_violation
from planner.solver.model.sharing import has_members, is_too_spread, pack_in_detail
from planner.solver.parameters import OBJECTIVE
from planner.solver.runtime.intrinsics import AHEAD, prefetch
from planner.solver.runtime.jit import Indices, Ints, entry, kernel, view


@kernel
def set_pick(picks: Picks, at: int, line: int, lot: int, quantity: int) -> None:
    picks[at].line, picks[at].lot, picks[at].quantity = line, lot, quantity


@kernel
def copy_picks(source: Picks, target: Picks, at: int) -> int:
    """Returns where the copy ends."""
    for index in range(len(source)):
        target[at + index] = source[index]
    return at + len(source)


@kernel
def normalise(picks: Picks) -> int:
    """Sort picks that are nearly in order, merge equal ones and drop empty ones. Returns how many are left."""
    count = 0
    for index in range(len(picks)):
        line, lot, quantity = picks[index].line, picks[index].lot, picks[index].quantity
        if quantity == 0:
            continue
        at = count
        while at and (picks[at - 1].line, picks[at - 1].lot) > (line, lot):
            at -= 1
        if at and picks[at - 1].line == line and picks[at - 1].lot == lot:
            picks[at - 1].quantity += quantity
            continue
        for later in range(count, at, -1):
            picks[later] = picks[later - 1]
        set_pick(picks, at, line, lot, quantity)
        count += 1
    return count


@kernel
def same_picks(one: Picks, other: Picks) -> bool:
    if len(one) != len(other):
        return False
    for index in range(len(one)):
        a, b = one[index], other[index]
        if a.lot != b.lot or a.line != b.line or a.quantity != b.quantity:
            return False
    return True


@kernel
def pattern_end(problem: Problem, picks: Picks, start: int) -> int:
    """Where the pattern that begins at `start` ends, in picks that are grouped by order."""
    order, end = problem.lines[picks[start].line].order, start + 1
    while end < len(picks) and problem.lines[picks[end].line].order == order:
        end += 1
    return end


@view
def current_pattern(problem: Problem, order: int) -> Picks:
    return problem.current[problem.orders[order].first_pick : problem.orders[order + 1].first_pick]


@kernel
def pack(problem: Problem, picks: Picks, packing: Ints, windows: bool) -> tuple[float, int]:
    """Pack the picks into the fewest parcels; return the pattern's cost and the number of shared parcels.

    `packing` receives each pick's consignment, or -1 where it ships alone.
    """
    if problem.settings[0].detailed:
        return pack_in_detail(problem, picks, packing, windows)
    cost, left = 0.0, 0
    for index in range(len(picks)):
        line, lot = problem.lines[picks[index].line], problem.lots[picks[index].lot]
        cost += picks[index].quantity * unit_cost(problem, line, lot)
        if line.ships_alone:
            packing[index] = -1
        else:  # until it is packed, a pick holds its last day as a number below -1
            due = (line.due if windows else line.promised) - days_slower(problem, line, lot)
            packing[index] = -2 - max(due, lot.arrives)
            left += 1
    count = 0
    while left:
        first = -1
        for index in range(len(picks)):
            if packing[index] < -1 and (first < 0 or packing[index] > packing[first]):
                first = index
        leaves, site = -2 - packing[first], problem.lots[picks[first].lot].site
        for index in range(len(picks)):
            line, lot = problem.lines[picks[index].line], problem.lots[picks[index].lot]
            if packing[index] < -1 and lot.site == site and ready_day(problem, line, lot) <= leaves:
                packing[index] = count
                left -= 1
        cost += problem.lanes[problem.lines[picks[first].line].zone, site].fixed
        count += 1
    return cost, count


@kernel
def appraise(problem: Problem, order: int, picks: Picks, packing: Ints) -> tuple[float, int, bool]:
    """Cost, shared parcels, and whether the order counts as changed: it may change by waiting alone.

    A pattern that a rule forbids gets more than ANY parcels, and a cost that no search would pay.
    """
    settings = problem.settings[0]
    cost, parcels = pack(problem, picks, packing, True)
    if not same_picks(picks, current_pattern(problem, order)):
        if settings.detailed and (
            parcels > problem.orders[order].most_parcels or is_too_spread(problem, picks, packing)
        ):
            return cost + problem.orders[order].cost + OBJECTIVE.forbidden * settings.scale, ANY + 1, True
        return cost, parcels, True
    saving = np.rint(problem.orders[order].cost - cost)
    if saving == 0 and not settings.detailed:
        return cost, parcels, False
    may_wait = not (problem.orders[order].frozen or settings.daily) and parcels <= problem.orders[order].most_parcels
    may_wait = may_wait and not (saving > 0 and settings.detailed and is_too_spread(problem, picks, packing))
    if saving > 0 and saving >= settings.min_saving and may_wait:
        return cost, parcels, True
    cost, parcels = pack(problem, picks, packing, False)
    return cost, parcels, False


@kernel
def plain_floor(problem: Problem, order: int) -> float:
    """What no pattern costs less than, without a search."""
    return 0.0 if problem.settings[0].priced else problem.orders[order].cost - max(0, problem.orders[order].parcels - 1)


@kernel
def violation_of(problem: Problem, picks: Picks) -> int:
    violation = 0
    for pick in picks:
        violation += pick.quantity * unit_violation(problem, problem.lines[pick.line], problem.lots[pick.lot])
    return violation


@entry
def _count_current(problem: Problem, packing: Ints) -> None:
    for order in range(len(problem.orders) - 1):
        first, end = problem.orders[order].first_pick, problem.orders[order + 1].first_pick
        for pick in problem.current[first + AHEAD : end + AHEAD]:
            prefetch(problem.lots, pick.lot)
        cost, parcels = pack(problem, current_pattern(problem, order), packing, False)
        problem.orders[order].cost, problem.orders[order].parcels = cost, parcels
        problem.orders[order].most_parcels = most = max(parcels, problem.orders[order].most_parcels)
        by_member = has_members(problem, problem.orders[order].first_line)
        problem.orders[order].max_parcels = parcels if problem.settings[0].no_new_splits and not by_member else most


def count_current(problem: Problem) -> None:
    """Fill in what each order costs today, and the most parcels that it may have."""
    _count_current(problem, packing_buffer(problem))


def packing_buffer(problem: Problem) -> Ints:
    size = 2 * int(problem.settings["max_offers"][0]) + 2
    return np.empty(USES * size + 4 * len(problem.limits) if problem.settings["detailed"][0] else size, np.int64)


@entry
def _date_picks(problem: Problem, picks: Picks, packing: Ints, days: Indices) -> None:
    start = 0
    while start < len(picks):
        end = pattern_end(problem, picks, start)
        pattern, waits = picks[start:end], False
        for index, pick in enumerate(pattern):
            line, lot = problem.lines[pick.line], problem.lots[pick.lot]
            slower = days_slower(problem, line, lot)
            days[start + index] = max(line.promised - slower, problem.settings[0].today if slower else 0)
            waits |= line.due > line.promised and ready_day(problem, line, lot) > days[start + index]
            if problem.settings[0].detailed:  # the whole window, by which it was packed
                days[start + index] = max(days[start + index], line.due - slower)
        if problem.settings[0].detailed:
            start = end
            continue
        if pack(problem, pattern, packing, False)[0] > pack(problem, pattern, packing, True)[0] or waits:
            for index, pick in enumerate(pattern):
                line = problem.lines[pick.line]
                for other in range(len(pattern) if line.due > line.promised else 0):
                    if other == index or (packing[index] >= 0 and packing[other] == packing[index]):
                        ready = ready_day(problem, problem.lines[pattern[other].line], problem.lots[pattern[other].lot])
                        days[start + index] = max(days[start + index], ready)
        start = end


def dates_to_leave(problem: Problem, picks: Picks) -> Indices:
    """Each pick's `ship_by` in the plan: that of its lane, and later only where waiting is needed."""
    days = np.empty(len(picks), np.int32)
    _date_picks(problem, picks, packing_buffer(problem), days)
    return days
