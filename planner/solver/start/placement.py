"""Gives lines that have no lot yet their first one, from free stock, in as few more parcels as it allows."""

from typing import NamedTuple

import numpy as np

from planner.solver.model.days import day_room, falls_in
from planner.solver.model.features import Feature, features_of
from planner.solver.model.outlook import Outlook, worth
from planner.solver.model.pattern import current_pattern, set_pick
from planner.solver.model.problem import ANY, PICK, Picks, Problem, may_serve, unit_cost
from planner.solver.parameters import NODES
from planner.solver.patterns.cheapest import cheapest, is_marked
from planner.solver.patterns.offers import Subproblem, add_demand, add_offer, clear, list_consignments, new_subproblem
from planner.solver.runtime.jit import Ints, entry, kernel
from planner.solver.runtime.meter import Meter, new_meter
from planner.solver.start.fitting import fit_most


class Spare(NamedTuple):
    free: Ints  # by lot
    room: Ints  # by limit


@kernel
def _available(problem: Problem, line: int, lot: int, spare: Spare) -> int:
    source, own = problem.lots[lot], problem.lines[line]
    units = min(spare.free[lot], spare.room[source.limit], day_room(problem, spare.room, own, source, False))
    return units if day_room(problem, spare.room, own, source, True) > 0 else 0


@kernel
def _draw(problem: Problem, line: int, lot: int, units: int, spare: Spare) -> None:
    """Each line counts as a parcel of its own. The caller checks the daily limits once the parcels are known."""
    source, room = problem.lots[lot], spare.room
    spare.free[lot] -= units
    room[source.limit] -= units
    for row in range(problem.sites[source.site].first_limit, problem.sites[source.site].end_limit):
        if falls_in(problem, problem.limits[row], problem.lines[line], source):
            room[row] -= np.sign(units) if problem.limits[row].parcels else units


@kernel
def _offer(problem: Problem, subproblem: Subproblem, outlook: Outlook, order: int, spare: Spare) -> None:
    """Lines that have their lots keep them. A line that free stock cannot serve in full is left out.

    What the order's units are worth to later orders adds up to less than a parcel, so it never splits this one.
    """
    clear(subproblem)
    lines = range(problem.orders[order].first_line, problem.orders[order + 1].first_line)
    for index in lines:
        line, counts, units = problem.lines[index], subproblem.counts[0], 0
        add_demand(subproblem, index, line.quantity)
        for pick in current_pattern(problem, order):
            if pick.line == index:
                add_offer(problem, subproblem, pick.lot, pick.quantity, -1e-9, False)
                units += pick.quantity
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1] if units == 0 else 0):
            available = _available(problem, index, lot, spare)
            whole = len(problem.details) > 0 and problem.details[index].whole >= 0
            if available >= (line.quantity if whole else 1) and may_serve(problem, line, lot):
                later = min(1.0, worth(outlook, lot, spare.free[lot], line.quantity)) / (line.quantity * len(lines))
                price = unit_cost(problem, line, problem.lots[lot]) + 0.99 * problem.settings[0].fine * later
                add_offer(problem, subproblem, lot, available, price, False)
                units += available
        if units < line.quantity:
            counts.demands -= 1
            counts.offers = subproblem.demands[counts.demands].first


@kernel
def _take(problem: Problem, subproblem: Subproblem, position: int, spare: Spare, picks: Picks, start: int) -> int:
    """Serve one line, from the marked parcels first. Returns where its picks end: at `start` if it cannot be served."""
    demand, end = subproblem.demands[position], start
    missing = demand.quantity
    for anywhere in (False, True):
        for offer in subproblem.offers[demand.first : demand.end]:
            units = min(missing, _available(problem, demand.line, offer.lot, spare))
            if units > 0 and (anywhere or is_marked(subproblem, offer)):
                set_pick(picks, end, demand.line, offer.lot, units)
                _draw(problem, demand.line, offer.lot, units, spare)
                end, missing = end + 1, missing - units
    if missing == 0:
        return end
    for pick in picks[start:end]:
        _draw(problem, pick.line, pick.lot, -pick.quantity, spare)
    return start


@entry
def _place_all(
    problem: Problem, subproblem: Subproblem, outlook: Outlook, orders: Ints, spare: Spare, picks: Picks, meter: Meter
) -> int:
    count = 0
    for order in orders:
        _offer(problem, subproblem, outlook, order, spare)
        if subproblem.counts[0].demands:
            list_consignments(problem, subproblem)
            cheapest(subproblem, ANY, np.inf, NODES.placement, meter)
            for position in range(subproblem.counts[0].demands):
                if subproblem.offers[subproblem.demands[position].first].price >= 0:
                    count = _take(problem, subproblem, position, spare, picks, count)
    return count


def first_places(problem: Problem, outlook: Outlook, free: Ints, room: Ints) -> Picks:
    """Picks for the lines that `problem.current` leaves out: urgent orders first, and then for as many as fit.

    Where the stock is short, an urgent line keeps what it got. Where a warehouse is full, the number of lines counts.
    """
    due = np.minimum.reduceat(problem.lines["due"], problem.orders["first_line"][:-1])
    picks = np.empty(len(problem.lines) + len(problem.lots) + problem.settings["max_offers"][0] + len(room), PICK)
    orders, subproblem, spare = np.argsort(due, kind="stable"), new_subproblem(problem), Spare(free.copy(), room.copy())
    picks = picks[: _place_all(problem, subproblem, outlook, orders, spare, picks, new_meter(0))]

    is_new = np.ones(len(problem.lines), bool)
    is_new[problem.current["line"]] = False
    new, left = np.flatnonzero(is_new).astype(np.int32), is_new.copy()
    left[picks["line"]] = False
    whole = len(problem.details) and ((problem.details["whole"] >= 0) & (problem.lines["quantity"] > 1))[new].any()
    if not left.any() or Feature.DAILY_LIMITS in features_of(problem) or whole:
        return picks
    taken = np.bincount(problem.lots["limit"][picks["lot"]], picks["quantity"], len(room))
    full = bool((room - taken < problem.lines["quantity"][left].max()).any())
    if not full:  # so no SKU competes with another
        new = new[np.isin(problem.lines["sku"][new], problem.lines["sku"][left])]
    again = np.isin(picks["line"], new)
    kept = picks[~again]
    room_left = room - np.bincount(problem.lots["limit"][kept["lot"]], kept["quantity"], len(room)).astype(int)
    return np.concatenate([kept, fit_most(problem, new, picks[again], free, room_left, trade=full)], dtype=PICK)
