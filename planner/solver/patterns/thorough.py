"""The cheapest pattern where cost is not a sum over consignments and units: weight limits, rate cards and whole lines.

`cheapest` solves the problem without those rules, which gives a floor. If its pattern then costs more than it
thought, a depth-first search gives each offer its units in turn, and packs every pattern that it completes.
"""

import numpy as np

from planner.solver.model.days import day_price
from planner.solver.model.packing import PARCELS, USES, list_uses, stride
from planner.solver.model.pattern import appraise, copy_picks, normalise, set_pick
from planner.solver.model.problem import ANY, Problem, unit_cost
from planner.solver.parameters import NODES
from planner.solver.patterns.cheapest import cheapest, fill
from planner.solver.patterns.floors import add_units, least_parcels, prepare, raise_fixed
from planner.solver.patterns.offers import Subproblem
from planner.solver.patterns.partition import cheapest_partition
from planner.solver.runtime.jit import Floats, Ints, kernel
from planner.solver.runtime.meter import Meter

_CLOSE = 1e-7  # parcels: a search ends when its best pattern is this near its floor


@kernel
def add_tolls(
    problem: Problem, subproblem: Subproblem, prices: Floats, trust: float, room: Ints, premium: float
) -> int:
    """Add the least that a parcel pays for the daily limits, and a `premium` where one is full. Returns the work."""
    if not problem.settings[0].daily:
        return 0
    counts = subproblem.counts[0]
    for consignment in subproblem.consignments[1 : counts.consignments]:
        last, toll, full = 0, 0.0, False
        for offer in subproblem.offers[: counts.offers]:
            last = max(last, offer.last_day if offer.site == consignment.site else 0)
        for row in range(problem.sites[consignment.site].first_limit, problem.sites[consignment.site].end_limit):
            limit = problem.limits[row]
            if limit.first:
                break
            if limit.parcels and last <= limit.last:
                toll, full = toll + trust * prices[len(problem.lots) + row], full or (premium > 0 and room[row] <= 0)
        subproblem.sites[consignment.site].toll = toll + premium * full
        consignment.fixed += toll + premium * full
    return counts.offers


@kernel
def _price_of_choice(problem: Problem, subproblem: Subproblem, prices: Floats) -> tuple[float, int]:
    """Of the offers' `chosen` units, which become the first picks of `trial`; also how many those are."""
    price, count, order = 0.0, 0, problem.lines[subproblem.demands[0].line].order
    for demand in subproblem.demands[: subproblem.counts[0].demands]:
        for offer in subproblem.offers[demand.first : demand.end]:
            if offer.chosen:
                own = unit_cost(problem, problem.lines[demand.line], problem.lots[offer.lot])
                price += offer.chosen * (offer.price - own)
                set_pick(subproblem.trial, count, demand.line, offer.lot, offer.chosen)
                count += 1
    count = normalise(subproblem.trial[:count])
    cost, parcels, _ = appraise(problem, order, subproblem.trial[:count], subproblem.packing)
    if parcels > problem.orders[order].max_parcels:
        return np.inf, count
    if problem.settings[0].daily and len(prices):  # what the days really cost, in place of the least that they could
        for pick in subproblem.trial[:count]:
            price -= pick.quantity * day_price(problem, prices, problem.lines[pick.line], problem.lots[pick.lot])
        end = list_uses(problem, subproblem.trial[:count], subproblem.packing)
        for at in range(USES * stride(problem), end, 2):
            price += subproblem.packing[at + 1] * prices[len(problem.lots) + subproblem.packing[at]]
        return price + cost, count
    for index in range(count):
        if subproblem.packing[index] >= 0:
            toll = subproblem.sites[problem.lots[subproblem.trial[index].lot].site].toll
            price += toll * subproblem.packing[PARCELS * stride(problem) + index]
    return price + cost, count


@kernel
def _keep_if_cheaper(problem: Problem, subproblem: Subproblem, prices: Floats, best: float) -> tuple[float, int]:
    """The choice goes to `picks` if it beats `best`. Returns the lower price, and how many picks the choice has."""
    price, count = _price_of_choice(problem, subproblem, prices)
    if price < best:
        best, subproblem.counts[0].picks = price, copy_picks(subproblem.trial[:count], subproblem.picks, 0)
    return best, count


@kernel
def _sort_demands(problem: Problem, subproblem: Subproblem) -> float:
    """Lines with few offers go first, and among those the heavy. Clears the choice, and returns the order's weight."""
    demands, rest, weight, total = subproblem.demands[: subproblem.counts[0].demands], 0.0, 0.0, 0.0
    lightest_limit = ANY * ANY
    for offer in subproblem.offers[: subproblem.counts[0].offers]:
        offer.chosen, lightest_limit = 0, min(lightest_limit, problem.sites[offer.site].max_weight)
    for position in range(1, len(demands)):
        for at in range(position, 0, -1):
            one, other = demands[at - 1], demands[at]
            ranks = (min(one.end - one.first, 3), -one.quantity * float(problem.details[one.line].weight))
            if ranks <= (min(other.end - other.first, 3), -other.quantity * float(problem.details[other.line].weight)):
                break
            one.quantity, other.quantity, one.line, other.line = other.quantity, one.quantity, other.line, one.line
            one.first, other.first, one.end, other.end = other.first, one.first, other.end, one.end
    for position in range(len(demands) - 1, -1, -1):
        demand = demands[position]
        demand.left, demand.rest, demand.weight = demand.quantity, rest, weight
        rest += demand.quantity * subproblem.offers[demand.first].price
        if not problem.lines[demand.line].ships_alone:
            weight += float(demand.quantity) * min(problem.details[demand.line].weight, lightest_limit)
            total += float(demand.quantity) * problem.details[demand.line].weight
    return total


@kernel
def _take(problem: Problem, subproblem: Subproblem, position: int, at: int, units: int) -> float:
    """Change an offer's chosen units by so many. Returns by how much the floors of the sites change."""
    offer, demand = subproblem.offers[at], subproblem.demands[position]
    offer.chosen += units
    demand.left -= units
    if units == 0 or problem.lines[demand.line].ships_alone:
        return 0.0
    return add_units(problem, subproblem, offer.site, units, problem.details[demand.line].weight)


@kernel
def _needs_another_site(problem: Problem, subproblem: Subproblem, after: int) -> bool:
    for demand in subproblem.demands[after + 1 : subproblem.counts[0].demands]:
        served = problem.lines[demand.line].ships_alone
        for offer in subproblem.offers[demand.first : demand.end]:
            served = served or subproblem.sites[offer.site].units > 0
        if not served:
            return True
    return False


@kernel
def _search(
    problem: Problem, subproblem: Subproblem, prices: Floats, best: float, floor: float, nodes: int, meter: Meter
) -> tuple[float, float]:
    """The least price found below `best`, with its pattern in `picks`; and a floor, which is at least the one given."""
    counts, demands, close = subproblem.counts[0], subproblem.demands, _CLOSE * problem.settings[0].fine
    one_more, parcels = prepare(problem, subproblem, _sort_demands(problem, subproblem))
    all_parcels = parcels * one_more if parcels else 0.0
    floor = max(floor, all_parcels + demands[0].rest + demands[0].quantity * subproblem.offers[demands[0].first].price)
    position, at, paid, floors, descending, whole = 0, demands[0].first, 0.0, 0.0, True, True
    while best > floor + close:
        offer, demand = subproblem.offers[at], demands[position]
        units, last = min(demand.left, offer.units) if descending else offer.chosen - 1, at == demand.end - 1
        paid -= offer.chosen * offer.price
        floors += _take(problem, subproblem, position, at, -offer.chosen)
        if not descending and units > 0 and demand.quantity > NODES.divided and not last:
            units, whole = 0, False
        if units < 0 or (last and units < demand.left):
            if at == demand.first and position == 0:
                return best, max(floor, best - 2 * close) if whole else floor
            position -= at == demand.first
            at, descending = demands[position].end - 1 if at == demand.first else at - 1, False
            continue
        paid += units * offer.price
        floors += _take(problem, subproblem, position, at, units)
        descending = True
        if units:
            if (nodes := nodes - 1) < 0:
                break
            meter[0].work += 20 + counts.offers // 2
            bound = paid + demand.left * offer.price + demand.rest
            descending = bound + max(floors, all_parcels) < best - close
            if descending:
                needs_more = demand.left == 0 and _needs_another_site(problem, subproblem, position)
                least = least_parcels(problem, subproblem, floors, demand.weight, one_more, needs_more)
                descending = bound + least < best - close
        if descending and last and position == counts.demands - 1:
            best, count = _keep_if_cheaper(problem, subproblem, prices, best)
            meter[0].work += 30 * count
            descending = False
        elif descending:
            position += last
            at = demands[position].first if last else at + 1
    return best, floor


@kernel
def _search_from_partition(
    problem: Problem, subproblem: Subproblem, prices: Floats, best: float, floor: float, nodes: int, meter: Meter
) -> tuple[float, float]:
    """As `_search`. If that does not end soon, the cheapest partition gives it a better pattern and floor."""
    close, all_nodes = 3 * _CLOSE * problem.settings[0].fine, NODES.thorough * nodes
    if nodes < NODES.exploring:
        return _search(problem, subproblem, prices, best, floor, all_nodes, meter)
    best, floor = _search(problem, subproblem, prices, best, floor, NODES.before_partition, meter)
    if best <= floor + close:  # a search that has tried everything leaves its floor twice `_CLOSE` below the best
        return best, floor
    least, served = cheapest_partition(problem, subproblem, prices, meter)
    if served:
        best = _keep_if_cheaper(problem, subproblem, prices, best)[0]
    floor = max(floor, min(least, best))
    return _search(problem, subproblem, prices, best, floor, int(NODES.after_partition * all_nodes), meter)


@kernel
def best_pattern(
    problem: Problem, subproblem: Subproblem, prices: Floats, cutoff: float, nodes: int, share_lots: bool, meter: Meter
) -> tuple[bool, float]:
    """Whether `subproblem.picks` now holds a pattern below `cutoff`, and a proven floor.

    Given the `prices` that are in the offers, a pattern pays exactly for its days. They may be empty.
    """
    order = problem.lines[subproblem.demands[0].line].order
    if problem.settings[0].nonlinear:
        raise_fixed(problem, subproblem)
    price, floor = cheapest(subproblem, problem.orders[order].max_parcels, cutoff, nodes, meter)
    found = price < cutoff and fill(problem, subproblem, share_lots)
    if not (found and problem.settings[0].nonlinear):
        return found, floor
    real, close = _price_of_choice(problem, subproblem, prices)[0], 1e-9 * problem.settings[0].fine
    if real <= price + close:
        return True, floor
    best, proven = _search_from_partition(problem, subproblem, prices, min(real, cutoff), floor, nodes, meter)
    for line in problem.lines[problem.orders[order].first_line : problem.orders[order + 1].first_line]:
        proven = floor if line.due > line.promised else proven  # it tries only one of the dates that a window allows
    return best < cutoff, max(floor, proven * (1 - 1e-10))
