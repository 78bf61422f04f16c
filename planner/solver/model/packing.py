"""Packs a pattern of a `detailed` problem: by address, open days and weight, at the rate card's prices.

The result lies in the scratch buffer, in parts of `stride` numbers each.
"""

from planner.solver.model.problem import ANY, Lane, Picks, Problem, days_slower, first_day, leave_day
from planner.solver.runtime.jit import Ints, kernel

# After each pick's consignment come arrays of: its last day, its ship date, and the parcels whose last unit to arrive
# is this pick's. Then runs of equal parcels, at most four for a pick.
LEAVES, DUE, PARCELS, RUNS, USES = 1, 2, 3, 4, 16
NUMBER, LOAD, LAST_IN, RUN = 0, 1, 2, 3  # the numbers of one run, and how many they are


@kernel
def stride(problem: Problem) -> int:
    return 2 * problem.settings[0].max_offers + 2


@kernel
def choose_band(problem: Problem, lane: Lane, weight: int, slack: int) -> tuple[float, int]:
    """What one parcel costs, and how many days sooner it must leave for that."""
    cost, sooner, best = lane.fixed, 0, -1
    for band in problem.bands[lane.first_band : lane.end_band]:
        if weight <= band.weight and band.slower <= slack:
            return band.cost + lane.handling, band.slower
        rank = 1 << 62 if weight <= band.weight else band.weight
        if rank > best:
            cost, best = band.cost + lane.handling, rank
    return cost, sooner


@kernel
def _weight_limit(problem: Problem, lane: Lane, site: int, slack: int) -> int:
    top = 0
    for band in problem.bands[lane.first_band : lane.end_band]:
        top = max(top, band.weight if band.slower <= slack else 0)
    return min(problem.sites[site].max_weight, top) if top else problem.sites[site].max_weight


@kernel
def _insert_run(runs: Ints, count: int, at: int, number: int, load: int, last_in: int) -> int:
    for index in range(RUN * count - 1, RUN * at - 1, -1):
        runs[index + RUN] = runs[index]
    runs[RUN * at + NUMBER], runs[RUN * at + LOAD], runs[RUN * at + LAST_IN] = number, load, last_in
    return count + 1


@kernel
def _arrives(problem: Problem, picks: Picks, index: int) -> int:
    return problem.lots[picks[index].lot].arrives


@kernel
def _first_fit(problem: Problem, picks: Picks, index: int, runs: Ints, count: int, limit: int) -> int:
    """Add a pick's units to runs of parcels. Returns how many runs there are then."""
    weight, units, at = problem.details[picks[index].line].weight, picks[index].quantity, 0
    if weight > limit:
        return _insert_run(runs, count, count, units, weight, index)
    while units:
        number, load, last_in = units, 0, index
        if at < count:
            number, load, last_in = runs[RUN * at + NUMBER], runs[RUN * at + LOAD], runs[RUN * at + LAST_IN]
        fits = 0 if load > limit else min((limit - load) // weight if weight else units, units)
        if fits:
            full = min(number, units // fits)
            last_in = index if _arrives(problem, picks, index) > _arrives(problem, picks, last_in) else last_in
            if at < count and full == number:
                runs[RUN * at + LOAD], runs[RUN * at + LAST_IN] = load + fits * weight, last_in
            else:
                if at < count:
                    runs[RUN * at + NUMBER] -= full
                count = _insert_run(runs, count, at, full, load + fits * weight, last_in)
            units -= full * fits
        at += 1
    return count


@kernel
def _fill_parcels(problem: Problem, picks: Picks, packing: Ints, head: int, limit: int) -> int:
    """The runs of parcels of the picks that leave with `head`: heaviest unit first, and then the first to arrive."""
    runs, count, packed = packing[RUNS * stride(problem) :], 0, (-(1 << 62), 0, 0)
    while True:
        following = (1, 0, -1)
        for index in range(len(picks)):
            turn = (-problem.details[picks[index].line].weight, _arrives(problem, picks, index), index)
            if packing[index] == packing[head] and packed < turn and turn < following:
                following = turn
        if following[2] < 0:
            return count
        count, packed = _first_fit(problem, picks, following[2], runs, count, limit), following


@kernel
def _close(
    problem: Problem, picks: Picks, packing: Ints, head: int, last_in: int, leaves: int, due: int
) -> tuple[float, int]:
    """The cost and number of a consignment's parcels. Its days and parcels are noted on its picks."""
    size, line, site = stride(problem), problem.lines[picks[head].line], problem.lots[picks[head].lot].site
    lane, runs, ready = problem.lanes[line.zone, site], packing[RUNS * size :], _arrives(problem, picks, last_in)
    slack = max(0, due - first_day(problem, site, ready))
    if problem.settings[0].weighs and not line.ships_alone:
        count = _fill_parcels(problem, picks, packing, head, _weight_limit(problem, lane, site, slack))
    else:
        number = picks[head].quantity if line.ships_alone else 1
        count = _insert_run(runs, 0, 0, number, problem.details[picks[head].line].weight, last_in)
    cost, parcels, sooner = 0.0, 0, 0
    for at in range(0, RUN * count, RUN):
        each, days = choose_band(problem, lane, runs[at + LOAD], slack)
        cost, parcels, sooner = cost + runs[at + NUMBER] * each, parcels + runs[at + NUMBER], max(sooner, days)
        packing[PARCELS * size + runs[at + LAST_IN]] += runs[at + NUMBER]
    leaves = leave_day(problem, site, ready, due - sooner) if sooner else leaves
    for index in range(len(picks)):
        if index == head or (packing[index] == packing[head] and not line.ships_alone):
            packing[LEAVES * size + index] = leaves
    return cost, parcels


@kernel
def pack_in_detail(problem: Problem, picks: Picks, packing: Ints, windows: bool) -> tuple[float, int]:
    """As `pack`."""
    cost, left, size = 0.0, 0, stride(problem)
    for index in range(len(picks)):
        line, lot = problem.lines[picks[index].line], problem.lots[picks[index].lot]
        due = (line.due if windows else line.promised) - days_slower(problem, line, lot)
        day = leave_day(problem, lot.site, lot.arrives, due)
        cost += picks[index].quantity * (problem.lanes[line.zone, lot.site].rate * line.weight)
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
        address = problem.details[picks[head].line].address
        for index in range(len(picks)):
            lot = problem.lots[picks[index].lot]
            here = lot.site == site and problem.details[picks[index].line].address == address
            if packing[index] < -1 and here and lot.arrives <= leaves:
                packing[index], due, left = groups, min(due, packing[DUE * size + index]), left - 1
                last_in = index if lot.arrives > _arrives(problem, picks, last_in) else last_in
        postage, parcels = _close(problem, picks, packing, head, last_in, leaves, due)
        cost, groups, total = cost + postage, groups + 1, total + parcels
    return cost, min(total, ANY)


@kernel
def divides_a_line(problem: Problem, picks: Picks) -> bool:
    for index in range(len(picks)):
        whole, site = problem.details[picks[index].line].whole, problem.lots[picks[index].lot].site
        for other in picks[: index if whole >= 0 else 0]:
            if problem.details[other.line].whole == whole and problem.lots[other.lot].site != site:
                return True
    return False


@kernel
def list_uses(problem: Problem, picks: Picks, packing: Ints) -> int:
    """For a pattern that was just packed: pairs of a daily limit and its use. Returns where they end."""
    size = stride(problem)
    end = USES * size
    for index in range(len(picks)):
        site, seen, latest = problem.lots[picks[index].lot].site, False, 0
        for other in range(len(picks)):
            if problem.lots[picks[other].lot].site == site:
                seen, latest = seen or other < index, max(latest, _arrives(problem, picks, other))
        for row in range(problem.sites[site].first_limit, 0 if seen else problem.sites[site].end_limit):
            limit, amount = problem.limits[row], 0
            if limit.first > latest:
                break
            for other in range(index, len(picks)):
                lot = problem.lots[picks[other].lot]
                if lot.site == site and limit.first <= lot.arrives and packing[LEAVES * size + other] <= limit.last:
                    amount += packing[PARCELS * size + other] if limit.parcels else picks[other].quantity
            if amount:
                packing[end], packing[end + 1], end = row, amount, end + 2
    return end
