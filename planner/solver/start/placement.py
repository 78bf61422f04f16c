"""Gives lines that have no lot yet their first one, from free stock, in as few more parcels as it allows."""

import numpy as np

from planner.solver.model.pattern import current_pattern, set_pick
from planner.solver.model.problem import ANY, PICK, Picks, Problem, may_serve, unit_cost
from planner.solver.parameters import NODES
from planner.solver.patterns.cheapest import cheapest, is_marked
from planner.solver.patterns.offers import Subproblem, add_demand, add_offer, clear, list_parcels, new_subproblem
from planner.solver.runtime.jit import Ints, entry, kernel
from planner.solver.runtime.meter import Meter, new_meter


@kernel
def _offer(problem: Problem, subproblem: Subproblem, order: int, free: Ints, room: Ints) -> None:
    """Lines that have their lots keep them. A line that free stock cannot serve in full is left out."""
    clear(subproblem)
    for index in range(problem.orders[order].first_line, problem.orders[order + 1].first_line):
        line, counts, units = problem.lines[index], subproblem.counts[0], 0
        add_demand(subproblem, index, line.quantity)
        for pick in current_pattern(problem, order):
            if pick.line == index:
                add_offer(problem, subproblem, pick.lot, pick.quantity, -1e-9)
                units += pick.quantity
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1] if units == 0 else 0):
            available = min(free[lot], room[problem.lots[lot].limit])
            if available > 0 and may_serve(problem, line, lot):
                add_offer(problem, subproblem, lot, available, unit_cost(problem, line, problem.lots[lot]))
                units += available
        if units < line.quantity:
            counts.demands -= 1
            counts.offers = subproblem.demands[counts.demands].first


@kernel
def _take(
    problem: Problem, subproblem: Subproblem, position: int, free: Ints, room: Ints, picks: Picks, start: int
) -> int:
    """Serve one line, from the marked parcels first. Returns where its picks end: at `start` if it cannot be served."""
    demand, end = subproblem.demands[position], start
    missing = demand.quantity
    for anywhere in (False, True):
        for offer in subproblem.offers[demand.first : demand.end]:
            units = min(missing, free[offer.lot], room[problem.lots[offer.lot].limit])
            if units > 0 and (anywhere or is_marked(subproblem, offer)):
                set_pick(picks, end, demand.line, offer.lot, units)
                free[offer.lot] -= units
                room[problem.lots[offer.lot].limit] -= units
                end, missing = end + 1, missing - units
    if missing == 0:
        return end
    for pick in picks[start:end]:
        free[pick.lot] += pick.quantity
        room[problem.lots[pick.lot].limit] += pick.quantity
    return start


@entry
def _place_all(
    problem: Problem, subproblem: Subproblem, orders: Ints, free: Ints, room: Ints, picks: Picks, meter: Meter
) -> int:
    count = 0
    for order in orders:
        _offer(problem, subproblem, order, free, room)
        if subproblem.counts[0].demands:
            list_parcels(problem, subproblem)
            cheapest(subproblem, ANY, np.inf, NODES.placement, meter)
            for position in range(subproblem.counts[0].demands):
                if subproblem.offers[subproblem.demands[position].first].price >= 0:
                    count = _take(problem, subproblem, position, free, room, picks, count)
    return count


def first_places(problem: Problem, free: Ints, room: Ints) -> Picks:
    """Picks for the lines that `problem.current` leaves out, urgent orders first. Uses up `free` and `room`."""
    due = np.minimum.reduceat(problem.lines["due"], problem.orders["first_line"][:-1])
    picks = np.empty(len(problem.lines) + len(problem.lots) + problem.settings["max_offers"][0] + len(room), PICK)
    count = _place_all(
        problem, new_subproblem(problem), np.argsort(due, kind="stable"), free, room, picks, new_meter(0)
    )
    return picks[:count]
