"""Gives lines that have no lot yet their first one, from free stock, in as few more parcels as it allows."""

import numpy as np

from planner.solver.cheapest import cheapest, is_marked
from planner.solver.jit import Ints, entry, kernel
from planner.solver.meter import Meter, new_meter
from planner.solver.offers import Market, add_offer, add_want, clear, list_parcels, new_market
from planner.solver.pattern import set_pick, todays_pattern
from planner.solver.problem import PICK, Picks, Problem, may_serve, unit_cost

NODES = 500


@kernel
def _offer(problem: Problem, market: Market, order: int, free: Ints, room: Ints) -> None:
    """Lines that have their lots keep them. A line that free stock cannot serve in full is left out."""
    clear(market)
    for index in range(problem.orders[order].first_line, problem.orders[order + 1].first_line):
        line, counts, units = problem.lines[index], market.counts[0], 0
        add_want(market, index, line.quantity)
        for pick in todays_pattern(problem, order):
            if pick.line == index:
                add_offer(problem, market, pick.lot, pick.quantity, -1e-9)
                units += pick.quantity
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1] if units == 0 else 0):
            available = min(free[lot], room[problem.lots[lot].site])
            if available > 0 and may_serve(problem, line, lot):
                add_offer(problem, market, lot, available, unit_cost(problem, line, problem.lots[lot]))
                units += available
        if units < line.quantity:
            counts.wants -= 1
            counts.offers = market.wants[counts.wants].first


@kernel
def _take(problem: Problem, market: Market, position: int, free: Ints, room: Ints, picks: Picks, start: int) -> int:
    """Serve one line, from the marked parcels first. Returns where its picks end: at `start` if it cannot be served."""
    want, end = market.wants[position], start
    missing = want.quantity
    for anywhere in (False, True):
        for offer in market.offers[want.first : want.end]:
            units = min(missing, free[offer.lot], room[offer.site])
            if units > 0 and (anywhere or is_marked(market, offer)):
                set_pick(picks, end, want.line, offer.lot, units)
                free[offer.lot] -= units
                room[offer.site] -= units
                end, missing = end + 1, missing - units
    if missing == 0:
        return end
    for pick in picks[start:end]:
        free[pick.lot] += pick.quantity
        room[problem.lots[pick.lot].site] += pick.quantity
    return start


@entry
def _place_all(
    problem: Problem, market: Market, orders: Ints, free: Ints, room: Ints, picks: Picks, meter: Meter
) -> int:
    count = 0
    for order in orders:
        _offer(problem, market, order, free, room)
        if market.counts[0].wants:
            list_parcels(problem, market)
            cheapest(market, 2**30, np.inf, NODES, meter)
            for position in range(market.counts[0].wants):
                if market.offers[market.wants[position].first].price >= 0:
                    count = _take(problem, market, position, free, room, picks, count)
    return count


def first_places(problem: Problem, free: Ints, room: Ints) -> Picks:
    """Picks for the lines that `problem.today` leaves out, the most urgent orders first. Uses up `free` and `room`."""
    due = np.minimum.reduceat(problem.lines["due"], problem.orders["first_line"][:-1])
    picks = np.empty(len(problem.lines) + len(problem.lots) + problem.rules["max_offers"][0] + len(room), PICK)
    count = _place_all(problem, new_market(problem), np.argsort(due, kind="stable"), free, room, picks, new_meter(0))
    return picks[:count]
