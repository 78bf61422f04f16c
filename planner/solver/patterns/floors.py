"""The least that a partly chosen pattern can come to, where weight counts. The bounds of the search in thorough.py."""

import numpy as np

from planner.solver.model.problem import ANY, Problem
from planner.solver.patterns.offers import Subproblem
from planner.solver.runtime.jit import kernel

NEARLY = 1 - 1e-12  # masses are summed in floats; this keeps a bound on the safe side of a band's edge


@kernel
def raise_fixed(problem: Problem, subproblem: Subproblem) -> None:
    """Give each parcel the cost of the cheapest band that the order has the time for, and note that time."""
    counts, heaviest = subproblem.counts[0], 0
    lead = subproblem.demands[0].line
    for demand in subproblem.demands[: counts.demands]:
        heaviest = max(heaviest, problem.details[demand.line].mass)
        lead = lead if lead >= 0 and problem.details[demand.line].address == problem.details[lead].address else -1
    for parcel in subproblem.parcels[1 : counts.parcels]:
        site = subproblem.sites[parcel.site]
        site.zone, site.slack = -1 if lead < 0 else problem.lines[lead].zone, 0
        lane = problem.lanes[max(0, site.zone), parcel.site]
        if lead < 0 or lane.first_band == lane.end_band:
            site.zone = -1
            continue
        for offer in subproblem.offers[: counts.offers]:
            if offer.site == parcel.site:
                site.slack = max(site.slack, offer.due - max(offer.arrives, problem.settings[0].today))
        site.slack = ANY if heaviest > lane.sure_mass else site.slack
        for band in problem.bands[lane.first_band : lane.end_band]:
            if band.slower <= site.slack:
                parcel.fixed += band.cost - lane.fixed
                break


@kernel
def prepare(problem: Problem, subproblem: Subproblem, mass: float) -> tuple[float, int]:
    """For an order of this mass: the least that a parcel costs, and the fewest boxes that the order needs."""
    counts, least, limit = subproblem.counts[0], np.inf, 0
    for parcel in subproblem.parcels[1 : counts.parcels]:
        site = subproblem.sites[parcel.site]
        site.units, site.mass, site.floor, site.parcels, site.fixed = 0, 0.0, 0.0, 0, np.inf
    for parcel in subproblem.parcels[1 : counts.parcels]:
        site, most = subproblem.sites[parcel.site], problem.sites[parcel.site].max_mass
        least, limit = min(least, parcel.fixed), max(limit, most)
        site.parcels, site.fixed = site.parcels + 1, min(site.fixed, parcel.fixed)
        site.may_split = site.parcels > 1 or mass > min(problem.lanes[max(0, site.zone), parcel.site].sure_mass, most)
    oversize = large = others = 0
    rest = 0.0
    for demand in subproblem.demands[: counts.demands]:
        each = problem.details[demand.line].mass
        if problem.lines[demand.line].ships_alone:
            continue
        if each > limit:
            oversize += demand.quantity
        else:
            large, others, rest = large + demand.quantity * (2 * each > limit), 1, rest + float(demand.quantity) * each
    counts.sites = 0  # from here on `listed` has the sites with chosen units
    return least, oversize + max(others, large, int(np.ceil(NEARLY * rest / max(limit, 1))))


@kernel
def _one_box(problem: Problem, subproblem: Subproblem, index: int, mass: float) -> float:
    """What one box of this mass costs at least; infinite if there is none."""
    site = subproblem.sites[index]
    if mass * NEARLY > problem.sites[index].max_mass:
        return np.inf
    if site.zone < 0:
        return site.fixed
    lane = problem.lanes[site.zone, index]
    for band in problem.bands[lane.first_band : lane.end_band]:
        if band.slower <= site.slack and band.mass >= mass * NEARLY:
            return band.cost + site.toll
    return np.inf if site.slack < ANY else site.fixed  # a unit that is too heavy pays some band all the same


@kernel
def add_units(problem: Problem, subproblem: Subproblem, index: int, units: int, mass: int) -> float:
    """Put units at a site, or take the latest ones off. Returns by how much its floor changes."""
    site, counts, limit = subproblem.sites[index], subproblem.counts[0], problem.sites[index].max_mass
    if site.units == 0:
        subproblem.sites[counts.sites].listed = index
        counts.sites += 1
    before = site.floor
    site.units += units
    site.mass += float(units) * min(mass, limit)
    if site.units == 0:
        site.floor, site.mass, counts.sites = 0.0, 0.0, counts.sites - 1
    else:
        several = site.fixed * max(2.0, np.ceil(NEARLY * site.mass / limit))
        site.floor = min(_one_box(problem, subproblem, index, site.mass), several if site.may_split else np.inf)
    return site.floor - before


@kernel
def _cover(problem: Problem, subproblem: Subproblem, first: int, second: int, mass: float) -> float:
    """The least that one box at each of two sites costs, if they also take this mass between them."""
    site, other = subproblem.sites[first], subproblem.sites[second]
    least = _one_box(problem, subproblem, first, site.mass + mass) + _one_box(problem, subproblem, second, other.mass)
    lane, limit = problem.lanes[max(0, site.zone), first], problem.sites[first].max_mass
    if site.zone < 0 or site.slack == ANY:
        spare = limit - site.mass
        return site.fixed + _one_box(problem, subproblem, second, other.mass + max(0.0, mass - spare))
    for band in problem.bands[lane.first_band : lane.end_band]:
        if band.slower <= site.slack and band.mass >= site.mass * NEARLY and band.cost < least:
            rest = max(0.0, mass + site.mass - min(band.mass, limit))
            least = min(least, band.cost + site.toll + _one_box(problem, subproblem, second, other.mass + rest))
    return least


@kernel
def least_boxes(
    problem: Problem, subproblem: Subproblem, floors: float, mass: float, one_more: float, needs_more: bool
) -> float:
    """The least that all boxes cost, with `mass` still to come. Either each site in use has one, or there are more."""
    count, sites = subproblem.counts[0].sites, subproblem.sites
    if needs_more or count > 2 or count == 0:
        return floors + (one_more if needs_more else 0.0)
    extra = one_more
    for position in range(count):
        site = sites[sites[position].listed]
        extra = min(extra, max(0.0, 2 * site.fixed - site.floor) if site.may_split else np.inf)
    if count == 1:
        as_is = _one_box(problem, subproblem, sites[0].listed, sites[sites[0].listed].mass + mass)
    else:
        as_is = _cover(problem, subproblem, sites[0].listed, sites[1].listed, mass)
    return max(floors, min(as_is, floors + extra))
