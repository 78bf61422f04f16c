"""Packs a pattern of a `detailed` problem: by address, open days and weight, at the rate card's prices.

The result lies in the scratch buffer, in parts of `stride` numbers each.
"""

from planner.solver.model.problem import ANY, Lane, Picks, Problem, days_slower, first_day, leave_day
from planner.solver.runtime.jit import Ints, kernel

# After each pick's parcel come arrays of: its last day, when its parcel is ready, and on a parcel's first pick the
# number of boxes. Then runs of equal boxes, two numbers each and at most four for a pick.
LEAVES, READY, BOXES, RUNS, USES = 1, 2, 3, 4, 12


@kernel
def stride(problem: Problem) -> int:
    return 2 * problem.settings[0].max_offers + 2


@kernel
def choose_band(problem: Problem, lane: Lane, mass: int, slack: int) -> tuple[float, int]:
    """What one box costs, and how many days sooner it must leave for that."""
    cost, sooner, best = lane.fixed, 0, -1
    for band in problem.bands[lane.first_band : lane.end_band]:
        if mass <= band.mass and band.slower <= slack:
            return band.cost, band.slower
        rank = 1 << 62 if mass <= band.mass else band.mass
        if rank > best:
            cost, best = band.cost, rank
    return cost, sooner


@kernel
def _mass_limit(problem: Problem, lane: Lane, site: int, slack: int) -> int:
    top = 0
    for band in problem.bands[lane.first_band : lane.end_band]:
        top = max(top, band.mass if band.slower <= slack else 0)
    return min(problem.sites[site].max_mass, top) if top else problem.sites[site].max_mass


@kernel
def _insert_run(runs: Ints, count: int, at: int, number: int, load: int) -> int:
    for index in range(2 * count - 1, 2 * at - 1, -1):
        runs[index + 2] = runs[index]
    runs[2 * at], runs[2 * at + 1] = number, load
    return count + 1


@kernel
def _first_fit(runs: Ints, count: int, mass: int, units: int, limit: int) -> int:
    """Add units to runs of boxes, each a number and a load. Returns how many runs there are then."""
    if mass > limit:
        return _insert_run(runs, count, count, units, mass)
    at = 0
    while units:
        number, load = (runs[2 * at], runs[2 * at + 1]) if at < count else (units, 0)
        fits = 0 if load > limit else min((limit - load) // mass if mass else units, units)
        if fits:
            full = min(number, units // fits)
            if at < count and full == number:
                runs[2 * at + 1] += fits * mass
            else:
                if at < count:
                    runs[2 * at] -= full
                count = _insert_run(runs, count, at, full, load + fits * mass)
            units -= full * fits
        at += 1
    return count


@kernel
def _fill_boxes(problem: Problem, picks: Picks, parcel: Ints, head: int, limit: int) -> int:
    """The runs of boxes of the picks that leave with `head`, heaviest unit first."""
    runs, count, below = parcel[RUNS * stride(problem) :], 0, 1 << 62
    while True:
        mass, units = -1, 0
        for index in range(len(picks)):
            own = problem.details[picks[index].line].mass
            if parcel[index] == parcel[head] and mass <= own < below:
                mass, units = own, picks[index].quantity + (units if own == mass else 0)
        if mass < 0:
            return count
        count, below = _first_fit(runs, count, mass, units, limit), mass


@kernel
def _close(problem: Problem, picks: Picks, parcel: Ints, head: int, leaves: int, ready: int) -> float:
    """Count and price the boxes of a parcel, and note its days on its picks."""
    size, line, site = stride(problem), problem.lines[picks[head].line], problem.lots[picks[head].lot].site
    lane, runs = problem.lanes[line.zone, site], parcel[RUNS * size :]
    slack, count = max(0, leaves - first_day(problem, site, ready)), 1
    runs[0], runs[1] = picks[head].quantity if line.ships_alone else 1, problem.details[picks[head].line].mass
    if problem.settings[0].weighs and not line.ships_alone:
        count = _fill_boxes(problem, picks, parcel, head, _mass_limit(problem, lane, site, slack))
    cost, boxes, sooner = 0.0, 0, 0
    for at in range(count):
        each, days = choose_band(problem, lane, runs[2 * at + 1], slack)
        cost, boxes, sooner = cost + runs[2 * at] * each, boxes + runs[2 * at], max(sooner, days)
    leaves = leave_day(problem, site, ready, leaves - sooner) if sooner else leaves
    for index in range(len(picks)):
        if index == head or (parcel[index] == parcel[head] and not line.ships_alone):
            parcel[LEAVES * size + index], parcel[READY * size + index] = leaves, ready
            parcel[BOXES * size + index] = boxes if index == head else 0
    return cost


@kernel
def pack_in_detail(problem: Problem, picks: Picks, parcel: Ints, windows: bool) -> tuple[float, int]:
    """As `pack`."""
    cost, left, size = 0.0, 0, stride(problem)
    for index in range(len(picks)):
        line, lot = problem.lines[picks[index].line], problem.lots[picks[index].lot]
        due = (line.due if windows else line.promised) - days_slower(problem, line, lot)
        day = leave_day(problem, lot.site, lot.arrives, due)
        cost += picks[index].quantity * (problem.lanes[line.zone, lot.site].rate * line.weight)
        parcel[index] = -1 if line.ships_alone else -2 - day
        left += not line.ships_alone
        if line.ships_alone:
            cost += _close(problem, picks, parcel, index, day, lot.arrives)
    groups = boxes = 0
    while left:
        head = -1
        for index in range(len(picks)):
            if parcel[index] < -1 and (head < 0 or parcel[index] > parcel[head]):
                head = index
        leaves, site, ready = -2 - parcel[head], problem.lots[picks[head].lot].site, 0
        address = problem.details[picks[head].line].address
        for index in range(len(picks)):
            lot = problem.lots[picks[index].lot]
            here = lot.site == site and problem.details[picks[index].line].address == address
            if parcel[index] < -1 and here and lot.arrives <= leaves:
                parcel[index], ready, left = groups, max(ready, lot.arrives), left - 1
        cost += _close(problem, picks, parcel, head, leaves, ready)
        groups, boxes = groups + 1, boxes + parcel[BOXES * size + head]
    return cost, min(boxes, ANY)


@kernel
def divides_a_line(problem: Problem, picks: Picks) -> bool:
    for index in range(len(picks)):
        whole, site = problem.details[picks[index].line].whole, problem.lots[picks[index].lot].site
        for other in picks[: index if whole >= 0 else 0]:
            if problem.details[other.line].whole == whole and problem.lots[other.lot].site != site:
                return True
    return False


@kernel
def list_uses(problem: Problem, picks: Picks, parcel: Ints) -> int:
    """For a pattern that was just packed: pairs of a daily limit and its use. Returns where they end."""
    size = stride(problem)
    end = USES * size
    for index in range(len(picks)):
        site, seen, latest = problem.lots[picks[index].lot].site, False, 0
        for other in range(len(picks)):
            if problem.lots[picks[other].lot].site == site:
                seen, latest = seen or other < index, max(latest, parcel[READY * size + other])
        for row in range(problem.sites[site].first_limit, 0 if seen else problem.sites[site].end_limit):
            limit, amount = problem.limits[row], 0
            if limit.first > latest:
                break
            for other in range(index, len(picks)):
                lot = problem.lots[picks[other].lot]
                if lot.site == site and parcel[LEAVES * size + other] <= limit.last:
                    if limit.parcels:
                        amount += parcel[BOXES * size + other] * (parcel[READY * size + other] >= limit.first)
                    else:
                        amount += picks[other].quantity * (lot.arrives >= limit.first)
            if amount:
                parcel[end], parcel[end + 1], end = row, amount, end + 2
    return end
