"""The cheapest way to put an order's units in boxes, by dynamic programming over the sets of its units.

Each box may choose its warehouse, service and day by itself. A real pattern has less freedom, since the units of a
warehouse are packed first-fit and leave together. So the price is a floor, and the boxes suggest a pattern.
"""

import numpy as np

from planner.solver.model.problem import Problem
from planner.solver.parameters import NODES
from planner.solver.patterns.cheapest import is_marked
from planner.solver.patterns.floors import NEARLY
from planner.solver.patterns.offers import TOLL_DAYS, Subproblem
from planner.solver.runtime.jit import Floats, entry, kernel
from planner.solver.runtime.meter import Meter


@kernel
def _choose_units(problem: Problem, subproblem: Subproblem) -> tuple[int, float]:
    """Clear the choice, and give the first units a bit each. Returns their set, and the least that the others pay."""
    counts, bit, others = subproblem.counts[0], 1, 0.0
    for position in range(counts.demands):
        demand = subproblem.demands[position]
        left = demand.left = demand.quantity
        for offer in subproblem.offers[demand.first : demand.end]:
            offer.chosen = 0
        while left and not problem.lines[demand.line].ships_alone and 2 * bit <= len(subproblem.sets):
            if bit * counts.parcels > NODES.boxes:
                break
            subproblem.sets[bit].demand, left, bit = position, left - 1, 2 * bit
        others += left * subproblem.offers[demand.first].price
    return bit - 1, others


@kernel
def _day_at(problem: Problem, day: int) -> int:
    return min(max(0, day - problem.settings[0].today), TOLL_DAYS)


@kernel
def _list_tolls(problem: Problem, subproblem: Subproblem, site: int, prices: Floats) -> None:
    """What a unit and a box pay at least for the daily limits, by the day on which they leave."""
    tolls = subproblem.tolls
    for toll in tolls:
        toll.unit = toll.box = 0.0
    for row in range(problem.sites[site].first_limit, problem.sites[site].end_limit if len(prices) else 0):
        limit = problem.limits[row]
        if limit.first == 0 and 0 <= limit.last - problem.settings[0].today < TOLL_DAYS:
            toll, price = tolls[_day_at(problem, limit.last)], prices[len(problem.lots) + row]
            toll.unit, toll.box = toll.unit + price * (not limit.parcels), toll.box + price * limit.parcels
    for day in range(TOLL_DAYS - 2, -1, -1):
        tolls[day].unit += tolls[day + 1].unit
        tolls[day].box += tolls[day + 1].box


@kernel
def _list_units(problem: Problem, subproblem: Subproblem, parcel: int, units: int) -> int:
    """Note the best terms on which the parcel carries each unit, and return the set of those that it can."""
    able, bit, site = 0, 1, subproblem.parcels[parcel].site
    while bit <= units:
        unit = subproblem.sets[bit]
        demand, stock = subproblem.demands[unit.demand], 0
        unit.price, unit.last, unit.due, unit.slack, unit.units = np.inf, 0, 0, 0, 1
        unit.mass = problem.details[demand.line].mass
        for offer in subproblem.offers[demand.first : demand.end]:
            stock += offer.units if offer.site == site else 0
            if offer.first <= parcel < offer.end:  # the box's toll replaces that of the offer's own last day
                unit.price = min(unit.price, offer.price - subproblem.tolls[_day_at(problem, offer.last_day)].unit)
                unit.last, unit.due = max(unit.last, offer.last_day), max(unit.due, offer.due)
                unit.slack = max(unit.slack, offer.due - max(offer.arrives, problem.settings[0].today))
        if unit.price < np.inf and (stock >= demand.quantity or problem.details[demand.line].whole < 0):
            able |= bit
        bit *= 2
    return able


@kernel
def _price_boxes(problem: Problem, subproblem: Subproblem, parcel: int, able: int) -> int:
    """Let each set of these units have this parcel's box, if that is its cheapest so far. Returns how many sets."""
    sets, site, bit, heaviest = subproblem.sets, subproblem.parcels[parcel].site, 1, 0.0
    while bit <= able:
        heaviest, bit = max(heaviest, sets[bit].mass if bit & able else 0.0), 2 * bit
    lane = problem.lanes[problem.lines[subproblem.demands[sets[able & -able].demand].line].zone, site]
    sure = False  # that a band fits each unit however little time there is; a box pays some band all the same
    for band in problem.bands[lane.first_band : lane.end_band]:
        sure |= band.slower <= 0 and band.mass >= heaviest
    subset, count = able & -able, 0
    while subset:
        box, rest = sets[subset], subset & (subset - 1)
        if rest:
            one, others = sets[subset ^ rest], sets[rest]
            box.price, box.mass, box.units = one.price + others.price, one.mass + others.mass, others.units + 1
            box.last, box.due = min(one.last, others.last), min(one.due, others.due)
            box.slack = min(one.slack, others.slack)
        if not rest or box.mass * NEARLY <= problem.sites[site].max_mass:
            toll = subproblem.tolls[_day_at(problem, box.last)]
            least = np.inf if sure else lane.fixed + toll.box + box.units * toll.unit
            for band in problem.bands[lane.first_band : lane.end_band if sure else 0]:
                if band.cost < least and band.slower <= box.slack and band.mass >= box.mass * NEARLY:
                    leaves = min(box.last, box.due - band.slower) if band.slower else box.last
                    toll = subproblem.tolls[_day_at(problem, leaves)]
                    least = min(least, band.cost + toll.box + box.units * toll.unit)
            if box.price + least < subproblem.boxes[subset]:
                subproblem.boxes[subset], box.parcel = box.price + least, parcel
        subset, count = (subset - able) & able, count + 1
    return count


@kernel
def _best_box(subproblem: Subproblem, units: int) -> tuple[float, int]:
    """The least price of a set whose subsets have theirs, and the box that then holds its first unit."""
    first = units & -units
    rest, boxes, covers = units ^ first, subproblem.boxes, subproblem.covers
    least, best, company = boxes[first] + covers[rest], 0, units ^ first
    while company:
        price = boxes[company | first] + covers[rest ^ company]
        if price < least:
            least, best = price, company
        company = (company - 1) & rest
    return least, best | first


@kernel
def _choose_offer(subproblem: Subproblem, position: int, parcel: int, units: int) -> None:
    """Take units from the cheapest offers of this parcel; given -1, of the marked ones; given -2, of any."""
    demand = subproblem.demands[position]
    for offer in subproblem.offers[demand.first : demand.end]:
        if offer.first <= parcel < offer.end or parcel == -2 or (parcel == -1 and is_marked(subproblem, offer)):
            taken = min(units, demand.left, offer.units - offer.chosen)
            offer.chosen, demand.left, units = offer.chosen + taken, demand.left - taken, units - taken


@kernel
def _follow_boxes(subproblem: Subproblem, units: int) -> bool:
    """Set the offers' `chosen` units. Those that were in no box join one if they can. Says whether all found stock."""
    counts, served = subproblem.counts[0], True
    for parcel in subproblem.parcels[1 : counts.parcels]:
        parcel.best = False
    while units:
        box = _best_box(subproblem, units)[1]
        parcel, units = subproblem.sets[box].parcel, units ^ box
        subproblem.parcels[parcel].best = True
        while box:
            _choose_offer(subproblem, subproblem.sets[box & -box].demand, parcel, 1)
            box &= box - 1
    for position in range(counts.demands):
        for parcel in (-1, -2):
            _choose_offer(subproblem, position, parcel, subproblem.demands[position].left)
        served &= subproblem.demands[position].left == 0
    return served


@entry
def cheapest_boxes(problem: Problem, subproblem: Subproblem, prices: Floats, meter: Meter) -> tuple[float, bool]:
    """A floor, and whether the offers' `chosen` units now are a pattern."""
    units, others = _choose_units(problem, subproblem)
    for subset in range(units + 1):
        subproblem.boxes[subset] = np.inf
    for parcel in range(1, subproblem.counts[0].parcels):
        _list_tolls(problem, subproblem, subproblem.parcels[parcel].site, prices)
        able = _list_units(problem, subproblem, parcel, units)
        if able:
            meter[0].work += 50 + 3 * _price_boxes(problem, subproblem, parcel, able)
    subproblem.covers[0] = 0.0
    for subset in range(2, units, 2):  # the first unit is in the first box, so no set with it is needed but the whole
        subproblem.covers[subset] = _best_box(subproblem, subset)[0]
    meter[0].work += int(float(units) ** 1.585) // 30  # 3 to the power of the units
    least = _best_box(subproblem, units)[0] if units else np.inf
    if least == np.inf:
        return 0.0, False
    return (least + others) * (1 - 1e-10), _follow_boxes(subproblem, units)
