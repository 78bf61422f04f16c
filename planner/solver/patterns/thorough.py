"""The cheapest pattern where cost is not a sum over parcels and units: weight limits, rate cards and whole lines.

`cheapest` solves the problem without those rules, which gives a floor. If its pattern then costs more than it
thought, a depth-first search gives each offer its units in turn, and packs every pattern that it completes.
"""

import numpy as np

from planner.solver.model.packing import BOXES, choose_band, stride
from planner.solver.model.pattern import appraise, copy_picks, normalise, set_pick
from planner.solver.model.problem import Problem, unit_cost
from planner.solver.parameters import NODES
from planner.solver.patterns.cheapest import cheapest, fill
from planner.solver.patterns.offers import Subproblem
from planner.solver.runtime.jit import Floats, Ints, kernel
from planner.solver.runtime.meter import Meter


@kernel
def add_tolls(
    problem: Problem, subproblem: Subproblem, prices: Floats, trust: float, room: Ints, premium: float
) -> None:
    """Add to each parcel the least that it pays for the daily limits on parcels, and a `premium` where one is full."""
    counts = subproblem.counts[0]
    for parcel in subproblem.parcels[1 : counts.parcels]:
        last, toll, full = 0, 0.0, False
        for offer in subproblem.offers[: counts.offers]:
            last = max(last, offer.last_day if offer.site == parcel.site else 0)
        for row in range(problem.sites[parcel.site].first_limit, problem.sites[parcel.site].end_limit):
            limit = problem.limits[row]
            if limit.first:
                break
            if limit.parcels and last <= limit.last:
                toll, full = toll + trust * prices[len(problem.lots) + row], full or (premium > 0 and room[row] <= 0)
        subproblem.sites[parcel.site].toll = toll + premium * full
        parcel.fixed += toll + premium * full


@kernel
def _price_of_choice(problem: Problem, subproblem: Subproblem, order: int) -> tuple[float, int]:
    """Of the offers' `chosen` units, which become the first picks of `trial`; also how many those are."""
    price, count = 0.0, 0
    for demand in subproblem.demands[: subproblem.counts[0].demands]:
        for offer in subproblem.offers[demand.first : demand.end]:
            if offer.chosen:
                price += offer.chosen * (
                    offer.price - unit_cost(problem, problem.lines[demand.line], problem.lots[offer.lot])
                )
                set_pick(subproblem.trial, count, demand.line, offer.lot, offer.chosen)
                count += 1
    count = normalise(subproblem.trial[:count])
    cost, parcels, _ = appraise(problem, order, subproblem.trial[:count], subproblem.parcel)
    if parcels > problem.orders[order].max_parcels:
        return np.inf, count
    for index in range(count):
        if subproblem.parcel[index] >= 0:
            toll = subproblem.sites[problem.lots[subproblem.trial[index].lot].site].toll
            price += toll * subproblem.parcel[BOXES * stride(problem) + index]
    return price + cost, count


@kernel
def _prepare(problem: Problem, subproblem: Subproblem) -> float:
    """Clear the choice, and note what the search's bound needs. Returns the least that one more parcel costs."""
    counts, rest, mass, one_address = subproblem.counts[0], 0.0, 0.0, True
    for position in range(counts.demands - 1, -1, -1):
        demand = subproblem.demands[position]
        demand.left, demand.rest = demand.quantity, rest
        rest += demand.quantity * subproblem.offers[demand.first].price
        mass += float(demand.quantity) * problem.details[demand.line].mass
        one_address &= problem.details[demand.line].address == problem.details[subproblem.demands[0].line].address
        for offer in subproblem.offers[demand.first : demand.end]:
            offer.chosen, offer.demand = 0, position
            site = subproblem.sites[offer.site]
            site.units, site.mass, site.floor, site.parcels, site.fixed = 0, 0.0, 0.0, 0, np.inf
    least, zone = np.inf, problem.lines[subproblem.demands[0].line].zone
    for parcel in subproblem.parcels[1 : counts.parcels]:
        site, least = subproblem.sites[parcel.site], min(least, parcel.fixed)
        site.parcels, site.fixed = site.parcels + 1, min(site.fixed, parcel.fixed)
        site.zone = zone if one_address else -1
        site.may_split = site.parcels > 1 or mass > min(
            problem.lanes[zone, parcel.site].sure_mass, problem.sites[parcel.site].max_mass
        )
    return least


@kernel
def _take(problem: Problem, subproblem: Subproblem, at: int, units: int) -> float:
    """Change an offer's chosen units by so many. Returns by how much that changes the bound."""
    offer = subproblem.offers[at]
    demand, site = subproblem.demands[offer.demand], subproblem.sites[offer.site]
    offer.chosen += units
    demand.left -= units
    if units == 0 or problem.lines[demand.line].ships_alone:
        return units * offer.price
    limit, before = problem.sites[offer.site].max_mass, site.floor
    site.units += units
    site.mass += float(units) * min(problem.details[demand.line].mass, limit)
    site.floor = site.fixed * max(1.0, np.ceil(site.mass / limit - 1e-9)) if site.units else 0.0
    if site.units and site.zone >= 0 and site.mass <= limit:
        lane, one_box = problem.lanes[site.zone, offer.site], np.inf
        for band in problem.bands[lane.first_band : lane.end_band]:
            one_box = min(one_box, band.cost if band.mass >= site.mass * (1 - 1e-12) else np.inf)
        one_box = (one_box if one_box < np.inf else choose_band(problem, lane, 1 << 61, 0)[0]) + site.toll
        site.floor = min(one_box, 2 * site.fixed) if site.may_split else one_box
    return units * offer.price + site.floor - before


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
    problem: Problem, subproblem: Subproblem, order: int, best: float, floor: float, nodes: int, meter: Meter
) -> tuple[float, bool]:
    """The least price below `best`, with its pattern in `picks`; and whether the search was whole."""
    counts, one_more = subproblem.counts[0], _prepare(problem, subproblem)
    at, paid, descending, whole = 0, 0.0, True, True
    while at >= 0:
        if at == counts.offers:
            price, count = _price_of_choice(problem, subproblem, order)
            meter[0].work += 30 * count
            if price < best:
                best, counts.picks = price, copy_picks(subproblem.trial[:count], subproblem.picks, 0)
                if best <= floor:
                    break
            at, descending = at - 1, False
            continue
        offer = subproblem.offers[at]
        demand = subproblem.demands[offer.demand]
        units = min(demand.left, offer.units) if descending else offer.chosen - 1
        paid += _take(problem, subproblem, at, -offer.chosen)
        last = at == demand.end - 1
        if not descending and units > 0 and demand.quantity > NODES.divided and not last:
            units, whole = 0, False
        if units < 0 or (last and units < demand.left):
            at, descending = at - 1, False
            continue
        paid += _take(problem, subproblem, at, units)
        descending = True
        if units:
            if (nodes := nodes - 1) < 0:
                return best, False
            meter[0].work += 10 + counts.offers // 2
            bound = paid + demand.left * offer.price + demand.rest
            if demand.left == 0 and _needs_another_site(problem, subproblem, offer.demand):
                bound += one_more
            descending = bound < best * (1 - 1e-11)
        at += descending
    return best, whole


@kernel
def best_pattern(
    problem: Problem, subproblem: Subproblem, order: int, cutoff: float, nodes: int, share_lots: bool, meter: Meter
) -> tuple[bool, float]:
    """Whether `subproblem.picks` now holds a pattern below `cutoff`, and a proven floor."""
    price, floor = cheapest(subproblem, problem.orders[order].max_parcels, cutoff, nodes, meter)
    found = price < cutoff and fill(problem, subproblem, share_lots)
    if not (found and problem.settings[0].nonlinear):
        return found, floor
    real, close = _price_of_choice(problem, subproblem, order)[0], 1e-9 * problem.settings[0].scale
    if real <= price + close:
        return True, floor
    best, whole = _search(problem, subproblem, order, min(real, cutoff), price + close, NODES.thorough * nodes, meter)
    for line in problem.lines[problem.orders[order].first_line : problem.orders[order + 1].first_line]:
        whole &= line.due == line.promised  # it tries only one of the dates that a window allows
    return best < cutoff, max(floor, best * (1 - 1e-10)) if whole and best > price + close else floor
