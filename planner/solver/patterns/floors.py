"""The least that a partly chosen pattern can come to, where weight counts. The bounds of the search in thorough.py."""

import numpy as np

from planner.solver.model.problem import ANY, Problem
from planner.solver.model.sharing import has_members
from planner.solver.patterns.offers import Subproblem
from planner.solver.runtime.jit import kernel

NEARLY = 1 - 1e-12  # weights are summed in floats; this keeps a bound on the safe side of a band's edge


@kernel
def raise_fixed(problem: Problem, subproblem: Subproblem) -> None:
    """Give each consignment the cost of the cheapest band that the order has the time for, and note that time."""
    counts, heaviest, largest = subproblem.counts[0], 0, 0
    lead = subproblem.demands[0].line
    for demand in subproblem.demands[: counts.demands]:
        heaviest = max(heaviest, problem.details[demand.line].weight)
        largest = max(largest, problem.details[demand.line].volume)
        lead = lead if lead >= 0 and problem.details[demand.line].address == problem.details[lead].address else -1
    for consignment in subproblem.consignments[1 : counts.consignments]:
        site = subproblem.sites[consignment.site]
        site.zone, site.slack = -1 if lead < 0 else problem.lines[lead].zone, 0
        lane = problem.lanes[max(0, site.zone), consignment.site]
        if lead < 0 or lane.first_band == lane.end_band:
            site.zone = -1
            continue
        for offer in subproblem.offers[: counts.offers]:
            if offer.site == consignment.site:
                site.slack = max(site.slack, offer.due - max(offer.arrives, problem.settings[0].today))
        site.slack = ANY if heaviest > lane.sure_weight or largest > lane.sure_volume else site.slack
        for band in problem.bands[lane.first_band : lane.end_band]:
            if band.slower <= site.slack:
                consignment.fixed += band.cost + lane.handling - lane.fixed
                break


@kernel
def prepare(problem: Problem, subproblem: Subproblem, weight: float) -> tuple[float, int]:
    """For an order of this weight: the least that a consignment costs, and the fewest parcels that the order needs."""
    counts, least, limit, volume = subproblem.counts[0], np.inf, 0, 0.0
    for demand in subproblem.demands[: counts.demands]:
        volume += float(demand.quantity) * problem.details[demand.line].volume
    for consignment in subproblem.consignments[1 : counts.consignments]:
        site = subproblem.sites[consignment.site]
        site.units, site.weight, site.floor, site.consignments, site.fixed = 0, 0.0, 0.0, 0, np.inf
    for consignment in subproblem.consignments[1 : counts.consignments]:
        site, most = subproblem.sites[consignment.site], problem.sites[consignment.site].max_weight
        least, limit = min(least, consignment.fixed), max(limit, most)
        site.consignments, site.fixed = site.consignments + 1, min(site.fixed, consignment.fixed)
        lane = problem.lanes[max(0, site.zone), consignment.site]
        too_large = weight > min(lane.sure_weight, most) or volume > lane.sure_volume
        site.may_split = site.consignments > 1 or too_large or has_members(problem, subproblem.demands[0].line)
    oversize = large = others = 0
    rest = 0.0
    for demand in subproblem.demands[: counts.demands]:
        each = problem.details[demand.line].weight
        if problem.lines[demand.line].ships_alone:
            continue
        if each > limit:
            oversize += demand.quantity
        else:
            large, others, rest = large + demand.quantity * (2 * each > limit), 1, rest + float(demand.quantity) * each
    counts.sites = 0  # from here on `listed` has the sites with chosen units
    return least, oversize + max(others, large, int(np.ceil(NEARLY * rest / max(limit, 1))))


@kernel
def _one_parcel(problem: Problem, subproblem: Subproblem, index: int, weight: float) -> float:
    """What one parcel of this weight costs at least; infinite if there is none."""
    site = subproblem.sites[index]
    if weight * NEARLY > problem.sites[index].max_weight:
        return np.inf
    if site.zone < 0:
        return site.fixed
    lane = problem.lanes[site.zone, index]
    for band in problem.bands[lane.first_band : lane.end_band]:
        if band.slower <= site.slack and band.weight >= weight * NEARLY:
            return band.cost + lane.handling + site.toll
    return np.inf if site.slack < ANY else site.fixed  # a unit that is too heavy pays some band all the same


@kernel
def add_units(problem: Problem, subproblem: Subproblem, index: int, units: int, weight: int) -> float:
    """Put units at a site, or take the latest ones off. Returns by how much its floor changes."""
    site, counts, limit = subproblem.sites[index], subproblem.counts[0], problem.sites[index].max_weight
    if site.units == 0:
        subproblem.sites[counts.sites].listed = index
        counts.sites += 1
    before = site.floor
    site.units += units
    site.weight += float(units) * min(weight, limit)
    if site.units == 0:
        site.floor, site.weight, counts.sites = 0.0, 0.0, counts.sites - 1
    else:
        several = site.fixed * max(2.0, np.ceil(NEARLY * site.weight / limit))
        site.floor = min(_one_parcel(problem, subproblem, index, site.weight), several if site.may_split else np.inf)
    return site.floor - before


@kernel
def _cover(problem: Problem, subproblem: Subproblem, first: int, second: int, weight: float) -> float:
    """The least that one parcel at each of two sites costs, if they also take this weight between them."""
    site, other = subproblem.sites[first], subproblem.sites[second]
    least = _one_parcel(problem, subproblem, first, site.weight + weight)
    least += _one_parcel(problem, subproblem, second, other.weight)
    lane, limit = problem.lanes[max(0, site.zone), first], problem.sites[first].max_weight
    if site.zone < 0 or site.slack == ANY:
        spare = limit - site.weight
        return site.fixed + _one_parcel(problem, subproblem, second, other.weight + max(0.0, weight - spare))
    for band in problem.bands[lane.first_band : lane.end_band]:
        if band.slower <= site.slack and band.weight >= site.weight * NEARLY and band.cost < least:
            rest = max(0.0, weight + site.weight - min(band.weight, limit))
            own = band.cost + lane.handling + site.toll
            least = min(least, own + _one_parcel(problem, subproblem, second, other.weight + rest))
    return least


@kernel
def least_parcels(
    problem: Problem, subproblem: Subproblem, floors: float, weight: float, one_more: float, needs_more: bool
) -> float:
    """The least that all parcels cost, with `weight` still to come. Each site in use has one, or there are more."""
    count, sites = subproblem.counts[0].sites, subproblem.sites
    if needs_more or count > 2 or count == 0:
        return floors + (one_more if needs_more else 0.0)
    extra = one_more
    for position in range(count):
        site = sites[sites[position].listed]
        extra = min(extra, max(0.0, 2 * site.fixed - site.floor) if site.may_split else np.inf)
    if count == 1:
        as_is = _one_parcel(problem, subproblem, sites[0].listed, sites[sites[0].listed].weight + weight)
    else:
        as_is = _cover(problem, subproblem, sites[0].listed, sites[1].listed, weight)
    return max(floors, min(as_is, floors + extra))
