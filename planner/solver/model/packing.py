"""Packs a pattern of a `detailed` problem: by address, open days and weight, at the rate card's prices.

The result lies in the scratch buffer, in parts of `stride` numbers each.
"""

from planner.solver.model.problem import (
    ANY,
    NO_LIMIT,
    Lane,
    Picks,
    Problem,
    days_slower,
    first_day,
    leave_day,
    ready_day,
)
from planner.solver.runtime.jit import Ints, kernel

# After each pick's consignment come arrays of: its last day, its ship date, and the parcels whose last unit to arrive
# is this pick's. Then two for sharing.py, and runs of equal parcels, at most four for a pick.
LEAVES, DUE, PARCELS, MERGED, MERGED_PARCELS, RUNS, USES = 1, 2, 3, 4, 5, 6, 22
NUMBER, LOAD, VOLUME, LAST_IN, RUN = 0, 1, 2, 3, 4  # the numbers of one run, and how many they are


@kernel
def stride(problem: Problem) -> int:
    return 2 * problem.settings[0].max_offers + 2


@kernel
def choose_band(problem: Problem, lane: Lane, weight: int, volume: int, slack: int) -> tuple[float, int]:
    """What one parcel costs, and how many of the carrier's days sooner it must leave for that."""
    cost, sooner, best = lane.fixed, 0, -1
    for band in problem.bands[lane.first_band : lane.end_band]:
        carries = weight <= band.weight and volume <= band.volume
        if carries and band.slower <= slack:
            return band.cost + lane.handling, band.slower
        rank = 1 << 62 if carries else band.weight
        if rank > best:
            cost, best = band.cost + lane.handling, rank
    return cost, sooner


@kernel
def _largest_parcel(problem: Problem, lane: Lane, site: int, slack: int) -> tuple[int, int]:
    """Its weight and volume."""
    top = (0, NO_LIMIT)
    for band in problem.bands[lane.first_band : lane.end_band]:
        if band.slower <= slack and (band.weight, band.volume) > top:
            top = (band.weight, band.volume)
    return min(problem.sites[site].max_weight, top[0]) if top[0] else problem.sites[site].max_weight, top[1]


@kernel
def _workdays(problem: Problem, site: int, day: int) -> int:
    """On which the site's carrier works, until this day."""
    week, at = problem.sites[site].week, day - problem.settings[0].today
    return at if week < 0 or at < 0 else problem.carrier_days[week, at].so_far


@kernel
def _workdays_before(problem: Problem, site: int, day: int, count: int) -> int:
    """The last day on which the carrier works that is so many of those before this day."""
    wanted = _workdays(problem, site, day) - count
    while _workdays(problem, site, day - 1) >= wanted:
        day -= 1
    return day


@kernel
def _insert_run(runs: Ints, count: int, at: int, number: int, load: int, volume: int, last_in: int) -> int:
    for index in range(RUN * count - 1, RUN * at - 1, -1):
        runs[index + RUN] = runs[index]
    run = runs[RUN * at :]
    run[NUMBER], run[LOAD], run[VOLUME], run[LAST_IN] = number, load, volume, last_in
    return count + 1


@kernel
def _ready(problem: Problem, picks: Picks, index: int) -> int:
    return ready_day(problem, problem.lines[picks[index].line], problem.lots[picks[index].lot])


@kernel
def _first_fit(problem: Problem, picks: Picks, index: int, runs: Ints, count: int, limit: int, room: int) -> int:
    """Add a pick's units to runs of parcels of at most this weight and volume. Returns how many runs there are then."""
    unit, units, at = problem.details[picks[index].line], picks[index].quantity, 0
    if unit.weight > limit or unit.volume > room:
        return _insert_run(runs, count, count, units, unit.weight, unit.volume, index)
    while units:
        number, load, volume, last_in, run = units, 0, 0, index, runs[RUN * at :]
        if at < count:
            number, load, volume, last_in = run[NUMBER], run[LOAD], run[VOLUME], run[LAST_IN]
        fits = 0 if load > limit or volume > room else units
        fits = min(fits, (limit - load) // unit.weight) if fits and unit.weight else fits
        fits = min(fits, (room - volume) // unit.volume) if fits and unit.volume else fits
        if fits:
            full, load, volume = min(number, units // fits), load + fits * unit.weight, volume + fits * unit.volume
            last_in = index if _ready(problem, picks, index) > _ready(problem, picks, last_in) else last_in
            if at < count and full == number:
                run[LOAD], run[VOLUME], run[LAST_IN] = load, volume, last_in
            else:
                if at < count:
                    run[NUMBER] -= full
                count = _insert_run(runs, count, at, full, load, volume, last_in)
            units -= full * fits
        at += 1
    return count


@kernel
def _fill_parcels(problem: Problem, picks: Picks, packing: Ints, head: int, limit: int, room: int) -> int:
    """The runs of parcels of the picks that leave with `head`: heaviest unit first, then largest, then earliest."""
    runs, count, packed = packing[RUNS * stride(problem) :], 0, (-(1 << 62), 0, 0, 0)
    while True:
        following = (1, 0, 0, -1)
        for index in range(len(picks)):
            if packing[index] == packing[head]:
                unit = problem.details[picks[index].line]
                turn = (-unit.weight, -unit.volume, _ready(problem, picks, index), index)
                if packed < turn and turn < following:
                    following = turn
        if following[3] < 0:
            return count
        count, packed = _first_fit(problem, picks, following[3], runs, count, limit, room), following


@kernel
def _close(
    problem: Problem, picks: Picks, packing: Ints, head: int, last_in: int, leaves: int, due: int
) -> tuple[float, int]:
    """The cost and number of a consignment's parcels. Its days and parcels are noted on its picks."""
    size, line, site = stride(problem), problem.lines[picks[head].line], problem.lots[picks[head].lot].site
    lane, runs, ready = problem.lanes[line.zone, site], packing[RUNS * size :], _ready(problem, picks, last_in)
    # A parcel that is ready on the carrier's day of rest goes on its next working day.
    slack = max(0, _workdays(problem, site, due) - _workdays(problem, site, first_day(problem, site, ready) - 1) - 1)
    weight = volume = 0.0
    for index in range(len(picks) if problem.settings[0].weighs else 0):
        if packing[index] == packing[head]:
            units, unit = float(picks[index].quantity), problem.details[picks[index].line]
            weight, volume = weight + units * unit.weight, volume + units * unit.volume
    sure_weight, sure_volume = min(lane.sure_weight, problem.sites[site].max_weight), lane.sure_volume
    if not line.ships_alone and weight <= min(sure_weight, 2.0**52) and volume <= min(sure_volume, 2.0**52):
        count = _insert_run(runs, 0, 0, 1, int(weight), int(volume), last_in)
    elif not line.ships_alone:
        limit, room = _largest_parcel(problem, lane, site, slack)
        count = _fill_parcels(problem, picks, packing, head, limit, room)
    else:
        unit = problem.details[picks[head].line]
        count = _insert_run(runs, 0, 0, picks[head].quantity, unit.weight, unit.volume, last_in)
    cost, parcels, sooner = 0.0, 0, 0
    for at in range(0, RUN * count, RUN):
        each, days = choose_band(problem, lane, runs[at + LOAD], runs[at + VOLUME], slack)
        cost, parcels, sooner = cost + runs[at + NUMBER] * each, parcels + runs[at + NUMBER], max(sooner, days)
        packing[PARCELS * size + runs[at + LAST_IN]] += runs[at + NUMBER]
    leaves = leave_day(problem, site, ready, _workdays_before(problem, site, due, sooner)) if sooner else leaves
    for index in range(len(picks)):
        if index == head or (packing[index] == packing[head] and not line.ships_alone):
            packing[LEAVES * size + index] = leaves
    return cost, parcels


@kernel
def pack_consignments(problem: Problem, picks: Picks, packing: Ints, windows: bool, merged: bool) -> tuple[float, int]:
    """As `pack`. Unless they are `merged`, the members of the order share no parcel."""
    cost, left, size = 0.0, 0, stride(problem)
    for index in range(len(picks)):
        line, lot = problem.lines[picks[index].line], problem.lots[picks[index].lot]
        due = (line.due if windows else line.promised) - days_slower(problem, line, lot)
        day = leave_day(problem, lot.site, ready_day(problem, line, lot), due)
        cost += picks[index].quantity * (problem.lanes[line.zone, lot.site].rate * line.weight + lot.cost)
        packing[index] = -1 if line.ships_alone else -2 - day
        packing[DUE * size + index], packing[PARCELS * size + index] = due, 0
        left += not line.ships_alone
        if line.ships_alone:
            cost += _close(problem, picks, packing, index, index, day, due)[0]
    groups = total = 0
    while left:
        head = -1
        for index in range(len(picks)):
            if packing[index] < -1 and (head < 0 or packing[index] > packing[head]):
                head = index
        leaves, site, last_in, due = -2 - packing[head], problem.lots[picks[head].lot].site, head, ANY
        lead = problem.details[picks[head].line]
        for index in range(len(picks)):
            own = problem.details[picks[index].line]
            here = problem.lots[picks[index].lot].site == site and own.address == lead.address
            ready = _ready(problem, picks, index)
            if packing[index] < -1 and here and (merged or own.member == lead.member) and ready <= leaves:
                packing[index], due, left = groups, min(due, packing[DUE * size + index]), left - 1
                last_in = index if ready > _ready(problem, picks, last_in) else last_in
        postage, parcels = _close(problem, picks, packing, head, last_in, leaves, due)
        cost, groups, total = cost + postage, groups + 1, total + parcels
    return cost, min(total, ANY)


@kernel
def list_uses(problem: Problem, picks: Picks, packing: Ints) -> int:
    """For a pattern that was just packed: pairs of a daily limit and its use. Returns where they end."""
    size = stride(problem)
    end = USES * size
    for index in range(len(picks)):
        site, seen, latest = problem.lots[picks[index].lot].site, False, 0
        for other in range(len(picks)):
            if problem.lots[picks[other].lot].site == site:
                seen, latest = seen or other < index, max(latest, _ready(problem, picks, other))
        for row in range(problem.sites[site].first_limit, 0 if seen else problem.sites[site].end_limit):
            limit, amount = problem.limits[row], 0
            if limit.first > latest:
                break
            for other in range(index, len(picks)):
                in_span = limit.first <= _ready(problem, picks, other) and packing[LEAVES * size + other] <= limit.last
                if problem.lots[picks[other].lot].site == site and in_span:
                    amount += packing[PARCELS * size + other] if limit.parcels else picks[other].quantity
            if amount:
                packing[end], packing[end + 1], end = row, amount, end + 2
    return end
