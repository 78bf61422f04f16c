"""The cheapest way to put an order's units in parcels, by dynamic programming over the sets of its units.

Each parcel may choose its warehouse, service and day by itself. A real pattern has less freedom, since the units of a
warehouse are packed first-fit and leave together. So the price is a floor, and the parcels suggest a pattern.
"""

import numpy as np

from planner.solver.model.problem import Problem
from planner.solver.parameters import NODES
from planner.solver.patterns.cheapest import is_marked
from planner.solver.patterns.floors import NEARLY
from planner.solver.patterns.offers import TOLL_DAYS, Subproblem, units_left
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
            if bit * counts.consignments > NODES.sets:
                break
            subproblem.sets[bit].demand, left, bit = position, left - 1, 2 * bit
        others += left * subproblem.offers[demand.first].price
    return bit - 1, others


@kernel
def _day_at(problem: Problem, day: int) -> int:
    return min(max(0, day - problem.settings[0].today), TOLL_DAYS)


@kernel
def _list_tolls(problem: Problem, subproblem: Subproblem, site: int, prices: Floats) -> None:
    """What a unit and a parcel pay at least for the daily limits, by the day on which they leave."""
    tolls = subproblem.tolls
    for toll in tolls:
        toll.unit = toll.parcel = 0.0
    for row in range(problem.sites[site].first_limit, problem.sites[site].end_limit if len(prices) else 0):
        limit = problem.limits[row]
        if limit.first == 0 and 0 <= limit.last - problem.settings[0].today < TOLL_DAYS:
            toll, price = tolls[_day_at(problem, limit.last)], prices[len(problem.lots) + row]
            toll.unit, toll.parcel = toll.unit + price * (not limit.parcels), toll.parcel + price * limit.parcels
    for day in range(TOLL_DAYS - 2, -1, -1):
        tolls[day].unit += tolls[day + 1].unit
        tolls[day].parcel += tolls[day + 1].parcel


@kernel
def _sku_of(problem: Problem, subproblem: Subproblem, bit: int) -> int:
    return problem.lines[subproblem.demands[subproblem.sets[bit].demand].line].sku


@kernel
def _stock_at(problem: Problem, sku: int, site: int) -> int:
    stock = 0
    for lot in problem.lots[problem.first_lot[sku] : problem.first_lot[sku + 1]]:
        stock += lot.capacity if lot.site == site else 0
    return stock


@kernel
def _list_units(problem: Problem, subproblem: Subproblem, consignment: int, units: int) -> int:
    """Note the best terms on which the consignment carries each unit, and return the set of those that it can."""
    able, bit, site = 0, 1, subproblem.consignments[consignment].site
    while bit <= units:
        unit = subproblem.sets[bit]
        demand, stock = subproblem.demands[unit.demand], 0
        unit.price, unit.last, unit.due, unit.slack, unit.units = np.inf, 0, 0, 0, 1
        unit.weight, unit.volume = problem.details[demand.line].weight, problem.details[demand.line].volume
        for offer in subproblem.offers[demand.first : demand.end]:
            stock += offer.units if offer.site == site else 0
            if offer.first <= consignment < offer.end:  # the parcel's toll replaces that of the offer's own last day
                unit.price = min(unit.price, offer.price - subproblem.tolls[_day_at(problem, offer.last_day)].unit)
                unit.last, unit.due = max(unit.last, offer.last_day), max(unit.due, offer.due)
                unit.slack = max(unit.slack, offer.due - max(offer.arrives, problem.settings[0].today))
        if unit.price < np.inf and (stock >= demand.quantity or problem.details[demand.line].whole < 0):
            able, sku, unit.spare = able | bit, _sku_of(problem, subproblem, bit), NODES.partitioned
            if bit > 1 and sku == _sku_of(problem, subproblem, bit // 2):
                unit.spare = min(unit.spare, _stock_at(problem, sku, site) - 1)
        bit *= 2
    return able


@kernel
def _price_parcels(problem: Problem, subproblem: Subproblem, consignment: int, able: int) -> int:
    """Let each set of these units have a parcel here, if that is its cheapest so far. Returns how many sets."""
    sets, site, bit, heaviest, largest = subproblem.sets, subproblem.consignments[consignment].site, 1, 0.0, 0.0
    while bit <= able:
        if bit & able:
            heaviest, largest = max(heaviest, sets[bit].weight), max(largest, sets[bit].volume)
        bit *= 2
    lane = problem.lanes[problem.lines[subproblem.demands[sets[able & -able].demand].line].zone, site]
    sure = False  # that a band fits each unit however little time there is; a parcel pays some band all the same
    for band in problem.bands[lane.first_band : lane.end_band]:
        sure |= band.slower <= 0 and band.weight >= heaviest and band.volume >= largest
    subset, count = able & -able, 0
    while subset:
        parcel, rest = sets[subset], subset & (subset - 1)
        if rest:
            one, others = sets[subset ^ rest], sets[rest]
            parcel.price, parcel.weight = one.price + others.price, one.weight + others.weight
            parcel.last, parcel.due = min(one.last, others.last), min(one.due, others.due)
            parcel.slack, parcel.units = min(one.slack, others.slack), others.units + 1
            parcel.volume, parcel.spare = one.volume + others.volume, one.spare
            first, second = subset ^ rest, rest & -rest
            scarce = others.spare < NODES.partitioned
            if scarce and _sku_of(problem, subproblem, first) == _sku_of(problem, subproblem, second):
                parcel.spare = others.spare - 1
                parcel.price = parcel.price if parcel.spare >= 0 else np.inf
        if not rest or parcel.weight * NEARLY <= problem.sites[site].max_weight:
            toll = subproblem.tolls[_day_at(problem, parcel.last)]
            least = np.inf if sure else lane.fixed + toll.parcel + parcel.units * toll.unit
            for band in problem.bands[lane.first_band : lane.end_band if sure else 0]:
                if band.cost >= least:
                    break
                carries = band.weight >= parcel.weight * NEARLY and band.volume >= parcel.volume * NEARLY
                if band.slower <= parcel.slack and carries:
                    leaves = min(parcel.last, parcel.due - band.slower) if band.slower else parcel.last
                    toll = subproblem.tolls[_day_at(problem, leaves)]
                    least = min(least, band.cost + lane.handling + toll.parcel + parcel.units * toll.unit)
            if parcel.price + least < subproblem.parcels[subset]:
                subproblem.parcels[subset], parcel.consignment = parcel.price + least, consignment
        subset, count = (subset - able) & able, count + 1
    return count


@kernel
def _best_parcel(subproblem: Subproblem, units: int) -> tuple[float, int]:
    """The least price of a set whose subsets have theirs, and the parcel that then holds its first unit."""
    first = units & -units
    rest, parcels, covers = units ^ first, subproblem.parcels, subproblem.covers
    least, best, company = parcels[first] + covers[rest], 0, units ^ first
    while company:
        price = parcels[company | first] + covers[rest ^ company]
        if price < least:
            least, best = price, company
        company = (company - 1) & rest
    return least, best | first


@kernel
def _choose_offer(subproblem: Subproblem, position: int, consignment: int, units: int) -> None:
    """Take units from the cheapest offers of this consignment; given -1, of the marked ones; given -2, of any."""
    demand = subproblem.demands[position]
    for index in range(demand.first, demand.end):
        offer = subproblem.offers[index]
        carried = offer.first <= consignment < offer.end or (consignment == -1 and is_marked(subproblem, offer))
        if carried or consignment == -2:
            taken = min(units, demand.left, units_left(subproblem, index))
            offer.chosen, demand.left, units = offer.chosen + taken, demand.left - taken, units - taken


@kernel
def _follow_parcels(subproblem: Subproblem, units: int) -> bool:
    """Set the offers' `chosen` units. Those in no parcel join one if they can. Says whether all found stock."""
    counts, served = subproblem.counts[0], True
    for consignment in subproblem.consignments[1 : counts.consignments]:
        consignment.best = False
    while units:
        parcel = _best_parcel(subproblem, units)[1]
        consignment, units = subproblem.sets[parcel].consignment, units ^ parcel
        subproblem.consignments[consignment].best = True
        while parcel:
            _choose_offer(subproblem, subproblem.sets[parcel & -parcel].demand, consignment, 1)
            parcel &= parcel - 1
    for position in range(counts.demands):
        for consignment in (-1, -2):
            _choose_offer(subproblem, position, consignment, subproblem.demands[position].left)
        served &= subproblem.demands[position].left == 0
    return served


@entry
def cheapest_partition(problem: Problem, subproblem: Subproblem, prices: Floats, meter: Meter) -> tuple[float, bool]:
    """A floor, and whether the offers' `chosen` units now are a pattern."""
    units, others = _choose_units(problem, subproblem)
    for subset in range(units + 1):
        subproblem.parcels[subset] = np.inf
    for consignment in range(1, subproblem.counts[0].consignments):
        _list_tolls(problem, subproblem, subproblem.consignments[consignment].site, prices)
        able = _list_units(problem, subproblem, consignment, units)
        if able:
            meter[0].work += 50 + 3 * _price_parcels(problem, subproblem, consignment, able)
    subproblem.covers[0] = 0.0
    for subset in range(2, units, 2):  # the first unit is in the first parcel, so only the whole set has it
        subproblem.covers[subset] = _best_parcel(subproblem, subset)[0]
    meter[0].work += int(float(units) ** 1.585) // 30  # 3 to the power of the units
    least = _best_parcel(subproblem, units)[0] if units else np.inf
    if least == np.inf:
        return 0.0, False
    return (least + others) * (1 - 1e-10), _follow_parcels(subproblem, units)
