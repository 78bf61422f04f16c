"""What one order could be served from: priced offers of stock for each line, and the consignments that can carry them.

A consignment is what leaves one site together. It is one parcel, unless its weight makes it several.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.model.pattern import current_pattern, pack, packing_buffer
from planner.solver.model.problem import (
    ANY,
    PICK,
    Picks,
    Problem,
    days_slower,
    last_day,
    may_serve,
    ready_day,
    unit_cost,
)
from planner.solver.parameters import NODES
from planner.solver.patterns.workspace import Workspace, new_workspace
from planner.solver.runtime.jit import Floats, Ints, entry, kernel, record

OFFER = record(
    units="i8",  # no more than its line wants,
    stock="i8",  # of this many, which all of the order's lines share
    price="f8",  # per unit
    chosen="i8",  # units, in the pattern at hand
    lot="i4",
    site="i4",
    arrives="i4",
    last_day="i4",
    due="i4",  # its ship date at this site, from which a slower service counts back
    first="i4",  # the consignments that can carry it are adjacent,
    end="i4",  # and end here
    next="i4",  # at the same site
    rival="i4",  # the next in a ring of the order's offers of that stock; mostly itself
    held="?",  # other orders have these units
    taken="?",
)
DEMAND = record(  # a line
    quantity="i8",
    left="i8",  # in partition.py: its units that no offer has yet
    line="i4",
    first="i4",  # its offers, from cheap to dear
    end="i4",
)
CONSIGNMENT = record(
    fixed="f8",
    gain="f8",  # at most this much is saved on lines that are covered already
    cover="f8",  # how many uncovered lines it would serve, parts included
    extra="f8",  # what those would pay above their best price
    share="f8",  # of the line in hand
    seen="i8",  # the last line that added to `share`
    site="i4",
    day="i4",
    state="i4",
    branch="i4",  # of the search's stack, not of this consignment
    best="?",
)
COUNTS = record(demands="i4", offers="i4", consignments="i4", sites="i4", picks="i4", visit="i8", cut_short="?")
SITE_OFFERS = record(
    head="i4",
    listed="i4",  # the sites that have offers, in turn
    toll="f8",  # what a consignment pays for the daily limits
)
SET = record(  # of an order's units, in partition.py; its index has a bit for each
    price="f8",
    weight="f8",
    volume="f8",
    units="i4",
    spare="i4",  # how many more units of its first unit's SKU the site has
    last="i4",  # the last day on which all of them may leave,
    due="i4",  # their ship date,
    slack="i4",  # and the most days by which their service may be slower
    demand="i4",  # of a single unit
    consignment="i4",  # that has the cheapest parcel for the set
)
TOLL = record(unit="f8", parcel="f8")
TOLL_DAYS = 16  # from today; of the limits that end later, a parcel pays only what is in its units' offers

UNDECIDED, OPEN, BANNED = 0, 1, 2
ALONE = 0  # a free consignment that is always open, for the units that pay for their own


class Subproblem(NamedTuple):
    demands: Annotated[Any, DEMAND, 1]
    offers: Annotated[Any, OFFER, 1]
    consignments: Annotated[Any, CONSIGNMENT, 1]
    sites: Annotated[Any, SITE_OFFERS, 1]
    counts: Annotated[Any, COUNTS, 1]
    picks: Picks  # the pattern found
    trial: Picks  # scratch
    packing: Ints  # scratch
    sets: Annotated[Any, SET, 1]
    parcels: Floats  # by set: its cheapest single parcel,
    covers: Floats  # and its cheapest parcels
    tolls: Annotated[Any, TOLL, 1]  # by day
    workspace: Workspace


def new_subproblem(problem: Problem) -> Subproblem:
    size = 2 * int(problem.settings["max_offers"][0]) + 2  # a lot may be offered twice: its free units, and the rest
    sites = np.zeros(problem.lanes.shape[1], SITE_OFFERS)
    sites["head"] = -1
    sets = 2**NODES.partitioned if problem.settings["nonlinear"][0] else 0
    lines = int(np.diff(problem.orders["first_line"]).max(initial=0))
    return Subproblem(
        np.zeros(lines + 1, DEMAND),
        np.zeros(size, OFFER),
        np.zeros(size, CONSIGNMENT),
        sites,
        np.zeros(1, COUNTS),
        np.zeros(size, PICK),
        np.zeros(size, PICK),
        packing_buffer(problem),
        np.zeros(sets, SET),
        np.zeros(sets),
        np.zeros(sets),
        np.zeros(TOLL_DAYS + 1, TOLL),
        new_workspace(problem, lines, size),
    )


@kernel
def clear(subproblem: Subproblem) -> None:
    counts = subproblem.counts[0]
    counts.demands = counts.offers = counts.picks = 0


@kernel
def add_demand(subproblem: Subproblem, line: int, quantity: int) -> None:
    counts = subproblem.counts[0]
    demand = subproblem.demands[counts.demands]
    demand.line, demand.quantity, demand.first, demand.end = line, quantity, counts.offers, counts.offers
    counts.demands += 1


@kernel
def add_offer(problem: Problem, subproblem: Subproblem, index: int, units: int, price: float, held: bool) -> None:
    """Offer units of a lot to the line that was added last."""
    counts = subproblem.counts[0]
    demand, lot = subproblem.demands[counts.demands - 1], problem.lots[index]
    at = demand.end
    while at > demand.first and subproblem.offers[at - 1].price > price:
        subproblem.offers[at] = subproblem.offers[at - 1]
        at -= 1
    offer = subproblem.offers[at]
    offer.units, offer.price, offer.lot, offer.taken = min(units, demand.quantity), price, index, False
    line, offer.stock, offer.held = problem.lines[demand.line], units, held
    offer.site, offer.arrives, offer.chosen = lot.site, ready_day(problem, line, lot), 0
    offer.last_day, offer.due = last_day(problem, line, lot), line.due - days_slower(problem, line, lot)
    demand.end = counts.offers = demand.end + 1


@kernel
def _add_consignments(subproblem: Subproblem, site: int, fixed: float) -> None:
    """One consignment for each largest set of the site's offers that can leave together."""
    counts, offers, head = subproblem.counts[0], subproblem.offers, subproblem.sites[site].head
    arrived = -1  # the earlier consignments carry everything that is in by this day
    while True:
        arrives, day, index = ANY, ANY, head
        while index >= 0:
            if offers[index].arrives > arrived:
                arrives = min(arrives, offers[index].arrives)
            index = offers[index].next
        if arrives == ANY:
            return
        index = head
        while index >= 0:
            if offers[index].last_day >= arrives:
                day = min(day, offers[index].last_day)
            index = offers[index].next
        index = head
        while index >= 0:
            offer = offers[index]
            if offer.arrives <= day <= offer.last_day:
                offer.end = counts.consignments + 1
                if offer.arrives > arrived:
                    offer.first = counts.consignments
            index = offer.next
        consignment = subproblem.consignments[counts.consignments]
        consignment.fixed, consignment.site, consignment.day, consignment.state, consignment.best = (
            fixed,
            site,
            day,
            UNDECIDED,
            False,
        )
        counts.consignments += 1
        arrived = day


@kernel
def _list_for_address(problem: Problem, subproblem: Subproblem, first: int) -> None:
    """The consignments for the demands that go where the `first` one does."""
    counts, detailed = subproblem.counts[0], problem.settings[0].detailed
    lead, counts.sites = subproblem.demands[first].line, 0
    for demand in subproblem.demands[first : counts.demands]:
        if detailed and problem.details[demand.line].address != problem.details[lead].address:
            continue
        for index in range(demand.first, demand.end):
            offer = subproblem.offers[index]
            if problem.lines[demand.line].ships_alone:
                offer.first, offer.end = ALONE, ALONE + 1
                continue
            site = subproblem.sites[offer.site]
            if site.head < 0:
                subproblem.sites[counts.sites].listed = offer.site
                counts.sites += 1
            offer.next, site.head = site.head, index
    for position in range(counts.sites):
        listed = subproblem.sites[position].listed
        _add_consignments(subproblem, listed, problem.lanes[problem.lines[lead].zone, listed].fixed)
        subproblem.sites[listed].head = -1


@kernel
def _link_rivals(problem: Problem, subproblem: Subproblem) -> None:
    """The lines of one SKU are adjacent, and so are their offers."""
    offers, sku, first = subproblem.offers, -1, 0
    for demand in subproblem.demands[: subproblem.counts[0].demands]:
        if problem.lines[demand.line].sku != sku:
            sku, first = problem.lines[demand.line].sku, demand.first
        for index in range(demand.first, demand.end):
            offers[index].rival = index
            for earlier in offers[first : demand.first]:
                if earlier.lot == offers[index].lot and earlier.held == offers[index].held:
                    offers[index].rival, earlier.rival = earlier.rival, index
                    break


@kernel
def units_left(subproblem: Subproblem, index: int) -> int:
    """How many more of an offer's units can be chosen, beside what the order's other lines take of its lot."""
    offer = subproblem.offers[index]
    if offer.rival == index:
        return offer.units - offer.chosen
    left, at = offer.stock - offer.chosen, offer.rival
    while at != index:
        left, at = left - subproblem.offers[at].chosen, subproblem.offers[at].rival
    return min(left, offer.units - offer.chosen)


@kernel
def list_consignments(problem: Problem, subproblem: Subproblem) -> None:
    """Call once all offers are in."""
    _link_rivals(problem, subproblem)
    counts = subproblem.counts[0]
    counts.consignments = 1
    subproblem.consignments[ALONE].state, subproblem.consignments[ALONE].best = OPEN, True
    _list_for_address(problem, subproblem, 0)
    for position in range(1, counts.demands if problem.settings[0].detailed else 0):
        address, earlier = problem.details[subproblem.demands[position].line].address, 0
        while problem.details[subproblem.demands[earlier].line].address != address:
            earlier += 1
        if earlier == position:
            _list_for_address(problem, subproblem, position)


@entry
def list_options(problem: Problem, subproblem: Subproblem, order: int, most_lots: int) -> float:
    """Offer each line all that may serve it, of its SKU's first lots. Returns what waiting alone would save."""
    clear(subproblem)
    for index in range(problem.orders[order].first_line, problem.orders[order + 1].first_line):
        line, first = problem.lines[index], problem.first_lot[problem.lines[index].sku]
        add_demand(subproblem, index, line.quantity)
        for lot in range(first, min(first + most_lots, problem.first_lot[line.sku + 1])):
            source = problem.lots[lot]
            if source.capacity and may_serve(problem, line, lot):
                add_offer(problem, subproblem, lot, source.capacity, unit_cost(problem, line, source), False)
    list_consignments(problem, subproblem)
    return problem.orders[order].cost - pack(problem, current_pattern(problem, order), subproblem.packing, True)[0]
