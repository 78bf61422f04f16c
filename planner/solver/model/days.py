"""The daily limits: what a pattern uses of them, and what a line can expect of them before its parcel is known."""

import numpy as np

from planner.solver.model.packing import USES, list_uses, stride
from planner.solver.model.pattern import current_pattern, packing_buffer, same_picks
from planner.solver.model.problem import NO_LIMIT, Limit, Line, Lot, Picks, Problem, last_day, ready_day
from planner.solver.model.sharing import pack_in_detail
from planner.solver.runtime.jit import Floats, Ints, entry, kernel, view


@kernel
def _note_uses(problem: Problem, picks: Picks, packing: Ints) -> int:
    if not (problem.settings[0].daily and len(picks)):
        return 0
    changed = not same_picks(picks, current_pattern(problem, problem.lines[picks[0].line].order))
    pack_in_detail(problem, picks, packing, changed)
    return list_uses(problem, picks, packing)


@view
def day_uses(problem: Problem, picks: Picks, packing: Ints) -> Ints:
    """Of one order's pattern: a row of `limits`, its use, the next row, and so on. They lie in the scratch buffer."""
    return packing[USES * stride(problem) : _note_uses(problem, picks, packing)]


@entry
def _list_all(problem: Problem, picks: Picks, bounds: Ints, packing: Ints, found: Ints) -> int:
    """Triples of pattern, row and use, as far as `found` has room. Returns the room that they need."""
    end = 0
    for index in range(len(bounds) - 1):
        uses = day_uses(problem, picks[bounds[index] : bounds[index + 1]], packing)
        for at in range(0, len(uses), 2):
            if end < len(found):
                found[end], found[end + 1], found[end + 2] = index, uses[at], uses[at + 1]
            end += 3
    return end


def all_day_uses(problem: Problem, picks: Picks, starts: np.ndarray) -> np.ndarray:
    """Three rows: the pattern, the row of `limits` and the use, for the patterns that begin at `starts`."""
    found = np.empty(0, np.int64)
    if problem.settings["daily"][0]:
        bounds, packing = np.append(starts, len(picks)).astype(np.int64), packing_buffer(problem)
        found = np.empty(_list_all(problem, picks, bounds, packing, found), np.int64)
        _list_all(problem, picks, bounds, packing, found)
    return found.reshape(-1, 3).T


def uses_by_order(problem: Problem, picks: Picks) -> np.ndarray:
    """As `all_day_uses`, with orders in place of patterns."""
    order = problem.lines["order"][picks["line"]]
    starts = np.flatnonzero(np.diff(order, prepend=-1))
    uses = all_day_uses(problem, picks, starts)
    uses[0] = order[starts][uses[0]]
    return uses


@kernel
def falls_in(problem: Problem, limit: Limit, line: Line, lot: Lot) -> bool:
    """Whether such units count against the limit, whichever parcel they are in."""
    return limit.first <= ready_day(problem, line, lot) and last_day(problem, line, lot) <= limit.last


@kernel
def day_price(problem: Problem, prices: Floats, line: Line, lot: Lot) -> float:
    """The least that a unit pays for the daily limits on units. Its parcel may have to leave sooner, and pay more."""
    if not problem.settings[0].daily:
        return 0.0
    price, site, last = 0.0, problem.sites[lot.site], last_day(problem, line, lot)
    for row in range(site.first_limit, site.end_limit):
        if problem.limits[row].first > ready_day(problem, line, lot):
            break
        if not problem.limits[row].parcels and last <= problem.limits[row].last:
            price += prices[len(problem.lots) + row]
    return price


@kernel
def day_room(problem: Problem, room: Ints, line: Line, lot: Lot, parcels: bool) -> int:
    """The most units, or parcels, that the daily limits can still take for this line and lot."""
    if not problem.settings[0].daily:
        return NO_LIMIT
    least, site, last = NO_LIMIT, problem.sites[lot.site], last_day(problem, line, lot)
    for row in range(site.first_limit, site.end_limit):
        if problem.limits[row].first > ready_day(problem, line, lot):
            break
        if problem.limits[row].parcels == parcels and last <= problem.limits[row].last:
            least = min(least, room[row])
    return least
