"""A short cut under a rate card: most orders are cheapest in one parcel, and one pass over their offers shows that."""

import numpy as np

from planner.solver.model.packing import choose_band
from planner.solver.model.problem import ANY, Problem
from planner.solver.patterns.choice import keep_if_cheaper
from planner.solver.patterns.floors import NEARLY
from planner.solver.patterns.offers import Subproblem
from planner.solver.runtime.jit import Floats, kernel
from planner.solver.runtime.meter import Meter


@kernel
def _sum_lines(subproblem: Subproblem) -> float:
    """Note what each consignment can `cover`, and the `extra` price of that. Returns the least price of all units."""
    counts, least = subproblem.counts[0], 0.0
    for consignment in subproblem.consignments[1 : counts.consignments]:
        consignment.cover = consignment.extra = 0.0
    for demand in subproblem.demands[: counts.demands]:
        counts.visit += 1
        least += demand.quantity * subproblem.offers[demand.first].price if demand.first < demand.end else np.inf
        for offer in subproblem.offers[demand.first : demand.end]:
            for consignment in subproblem.consignments[offer.first : offer.end]:
                if consignment.seen != counts.visit:
                    consignment.seen, consignment.share = counts.visit, 0.0
                units = min(offer.units, demand.quantity - consignment.share)
                consignment.share += units
                consignment.cover += units
                consignment.extra += units * offer.price
    return least


@kernel
def _choose(subproblem: Subproblem, consignment: int) -> None:
    for demand in subproblem.demands[: subproblem.counts[0].demands]:
        left = demand.quantity
        for offer in subproblem.offers[demand.first : demand.end]:
            offer.chosen = min(left, offer.units) if offer.first <= consignment < offer.end else 0
            left -= offer.chosen


@kernel
def _fewest_parcels(problem: Problem, subproblem: Subproblem) -> int:
    """A unit above every site's limit is a parcel by itself, and no two above half of it share one."""
    limit = oversize = large = 0
    for consignment in subproblem.consignments[1 : subproblem.counts[0].consignments]:
        limit = max(limit, problem.sites[consignment.site].max_weight)
    rest, others = 0.0, 0
    for demand in subproblem.demands[: subproblem.counts[0].demands]:
        each = problem.details[demand.line].weight
        if each > limit:
            oversize += demand.quantity
        else:
            large, others, rest = large + demand.quantity * (2 * each > limit), 1, rest + float(demand.quantity) * each
    return oversize + max(others, large, int(np.ceil(NEARLY * rest / max(limit, 1))))


@kernel
def try_one_parcel(problem: Problem, subproblem: Subproblem, prices: Floats, meter: Meter) -> float:
    """Lower the best price if one parcel can, with its pattern in `picks`. Returns a floor under every pattern."""
    counts, progress = subproblem.counts[0], subproblem.workspace.progress[0]
    units, weight, volume, zone = 0, 0.0, 0.0, problem.lines[subproblem.demands[0].line].zone
    for demand in subproblem.demands[: counts.demands]:
        line, unit = problem.lines[demand.line], problem.details[demand.line]
        if (
            line.ships_alone
            or line.due > line.promised
            or unit.address != problem.details[subproblem.demands[0].line].address
        ):
            return -np.inf
        units += demand.quantity
        weight, volume = weight + float(demand.quantity) * unit.weight, volume + float(demand.quantity) * unit.volume
    if max(weight, volume) > 2.0**52 or problem.settings[0].daily:
        return -np.inf
    least_units, best, floor, lightest, half = _sum_lines(subproblem), -1, np.inf, np.inf, np.inf
    for index in range(1, counts.consignments):
        consignment, lane = subproblem.consignments[index], problem.lanes[zone, subproblem.consignments[index].site]
        lightest = min(lightest, lane.fixed)
        if consignment.cover == units and consignment.extra + lane.fixed < floor:
            price = consignment.extra + choose_band(problem, lane, int(weight), int(volume), ANY)[0]
            if price < floor:
                best, floor = index, price
    meter[0].work += 10 + counts.offers + 2 * counts.consignments
    parcels = _fewest_parcels(problem, subproblem)
    floor = floor if parcels == 1 else np.inf
    if floor < progress.best:
        _choose(subproblem, best)
        progress.best = keep_if_cheaper(problem, subproblem, prices, progress.best)[0]
        meter[0].work += 10 * counts.demands
        for offer in subproblem.offers[: counts.offers]:
            offer.chosen = 0
    if units == 1 or least_units + 2 * lightest >= min(floor, progress.best):
        return floor if units == 1 else min(floor, least_units + 2 * lightest)
    for consignment in subproblem.consignments[1 : counts.consignments]:  # one of two parcels has half of the weight
        half = min(half, choose_band(problem, problem.lanes[zone, consignment.site], int(weight / 2), 0, ANY)[0])
    several = lightest + min(half, 2 * lightest) if parcels <= 2 else parcels * lightest
    return min(floor, least_units + several)
