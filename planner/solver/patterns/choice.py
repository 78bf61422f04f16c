"""The price of the units that a search has chosen: what they cost once packed, and what their stock and days do."""

import numpy as np

from planner.solver.model.days import day_price
from planner.solver.model.packing import PARCELS, USES, list_uses, stride
from planner.solver.model.pattern import appraise, copy_picks, normalise, set_pick
from planner.solver.model.problem import Problem, unit_cost
from planner.solver.patterns.offers import Subproblem, units_left
from planner.solver.runtime.jit import Floats, Ints, kernel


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
def price_of_choice(problem: Problem, subproblem: Subproblem, prices: Floats) -> tuple[float, int]:
    """Of the offers' `chosen` units, which become the first picks of `trial`; also how many those are."""
    price, count, order = 0.0, 0, problem.lines[subproblem.demands[0].line].order
    for demand in subproblem.demands[: subproblem.counts[0].demands]:
        for index in range(demand.first, demand.end):
            offer = subproblem.offers[index]
            if offer.chosen:
                if units_left(subproblem, index) < 0:
                    return np.inf, count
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
def keep_if_cheaper(problem: Problem, subproblem: Subproblem, prices: Floats, best: float) -> tuple[float, int]:
    """The choice goes to `picks` if it beats `best`. Returns the lower price, and how many picks the choice has."""
    price, count = price_of_choice(problem, subproblem, prices)
    if price < best:
        best, subproblem.counts[0].picks = price, copy_picks(subproblem.trial[:count], subproblem.picks, 0)
    return best, count
