"""Ejection chains: give an order a better pattern, evict whoever holds that stock, and place them in turn.

A chain is kept if it ends with nothing overdrawn, no more harm and no higher value. Otherwise it is undone.
"""

from typing import Annotated, Any

import numpy as np

from planner.solver.assignment import Assignment, begin, has_space, last_lifted, lift, place, undo
from planner.solver.budget import Budget
from planner.solver.cheapest import cheapest, fill
from planner.solver.jit import Floats, Indices, entry, kernel, record
from planner.solver.meter import Meter, below, running, uniform
from planner.solver.offers import Market, add_offer, add_want, clear, list_parcels, new_market
from planner.solver.pattern import same_picks, todays_pattern
from planner.solver.prefetch import prefetch
from planner.solver.problem import BAD_UNIT, Picks, Problem, may_serve, unit_cost, unit_harm

MOOD = record(  # drawn for each chain, so that repeated attempts differ
    eviction="f8",  # the price of taking a line's units from another order
    trust="f8",  # how much of its price a free unit costs
    harm="f8",
    slack="f8",  # how far the value may rise on the way
    length="i8",
)
Moods = Annotated[Any, MOOD, 1]
NODES = 60
HOLDERS_SEEN = 10


@kernel
def _holds(picks: Picks, start: int, line: int, lot: int) -> int:
    while start < len(picks) and picks[start].line == line:
        if picks[start].lot == lot:
            return picks[start].quantity
        start += 1
    return 0


@kernel
def _offer(
    problem: Problem, assignment: Assignment, market: Market, order: int, prices: Floats, mood: Moods, meter: Meter
) -> None:
    """Offer a lifted order the free stock and, at a premium, what others hold of lots that this chain has not won."""
    rules, today, at = problem.rules[0], todays_pattern(problem, order), 0
    lines = range(problem.orders[order].first_line, problem.orders[order + 1].first_line)
    stay = min(rules.change_cost, 0.01 * rules.scale) / len(lines)
    for index in lines:
        first = problem.first_lot[problem.lines[index].sku]
        for lot in range(first, min(first + 8, problem.first_lot[problem.lines[index].sku + 1]), 2):
            prefetch(problem.lots, lot)
            prefetch(assignment.stock, lot)
        prefetch(prices, first)
    clear(market)
    for index in lines:
        line = problem.lines[index]
        add_want(market, index, line.quantity)
        while at < len(today) and today[at].line < index:
            at += 1
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
            if not may_serve(problem, line, lot):
                continue
            source, stock = problem.lots[lot], assignment.stock[lot]
            price = unit_cost(problem, line, source) + prices[len(problem.lots) + source.site] * mood[0].trust
            price += stay * (0.1 * uniform(meter) + (_holds(today, at, index, lot) == 0)) / line.quantity
            if line.may_harm:
                harm = unit_harm(line, source)
                price += mood[0].harm * (harm // BAD_UNIT + 0.1 * (harm % BAD_UNIT))
            free = max(0, min(stock.free, assignment.room[source.site]))
            if free:
                add_offer(problem, market, lot, free, price + prices[lot] * mood[0].trust)
            held = source.capacity - max(0, stock.free) if stock.mark != assignment.totals[0].attempt else 0
            held += max(0, stock.free) - free if mood[0].length > 2 * assignment.totals[0].steps else 0
            if held and free < line.quantity:
                premium = mood[0].eviction * (0.5 + uniform(meter)) / (line.quantity - free)
                add_offer(problem, market, lot, held, price + prices[lot] + premium)
    list_parcels(problem, market)


@kernel
def place_anew(
    problem: Problem, assignment: Assignment, market: Market, order: int, prices: Floats, mood: Moods, meter: Meter
) -> bool:
    """Lift an order and give it its cheapest pattern. Returns whether it found another than it had."""
    lift(problem, assignment, order)
    _offer(problem, assignment, market, order, prices, mood, meter)
    price, _ = cheapest(market, problem.orders[order].max_parcels, np.inf, NODES, meter)
    if price == np.inf or not fill(problem, market, True):
        return False
    picks = market.picks[: market.counts[0].picks]
    if same_picks(picks, last_lifted(assignment)):
        return False
    place(problem, assignment, order, picks)
    meter[0].work += 60 * len(picks)
    return assignment.orders[order].parcels <= problem.orders[order].max_parcels


@kernel
def _reluctance(problem: Problem, assignment: Assignment, hold: int, meter: Meter) -> float:
    """How hard a holder seems to move: small orders with late dates that have changed already go first."""
    order, line = assignment.holds[hold].order, problem.lines[assignment.holds[hold].line]
    if problem.orders[order].frozen or assignment.orders[order].mark == assignment.totals[0].attempt:
        return np.inf
    size = problem.orders[order + 1].first_line - problem.orders[order].first_line
    wait = min(10, max(0, line.due - problem.rules[0].today))
    return (size + 0.5 * (not assignment.orders[order].changed) - 0.04 * wait) * (0.15 + uniform(meter))


@kernel
def _evictee(problem: Problem, assignment: Assignment, lot: int, meter: Meter) -> int:
    """An order to take off an overdrawn lot, or -1. The ring turns, so the next attempt sees other holders."""
    stock = assignment.stock[lot]
    choice, least, start = -1, np.inf, stock.holder
    for _ in range(HOLDERS_SEEN):
        hold = assignment.holds[stock.holder]
        score = _reluctance(problem, assignment, stock.holder, meter) * max(1.0, -stock.free / hold.quantity)
        if score < least:
            choice, least = hold.order, score
        stock.holder = hold.after
        meter[0].work += 10
        if stock.holder == start:
            break
    return choice


@kernel
def _site_evictee(problem: Problem, assignment: Assignment, site: int, meter: Meter) -> int:
    choice, least = -1, np.inf
    for _ in range(4 * len(problem.sites)):
        index = below(meter, assignment.totals[0].top)
        hold = assignment.holds[index]
        meter[0].work += 10
        if hold.quantity and problem.lots[hold.lot].site == site:
            score = _reluctance(problem, assignment, index, meter)
            if score < least:
                choice, least = hold.order, score
    return choice


@kernel
def settle(
    problem: Problem,
    assignment: Assignment,
    market: Market,
    prices: Floats,
    mood: Moods,
    ceiling: float,
    rooms: bool,
    meter: Meter,
) -> bool:
    """Evict until no order of this attempt sits on an overdrawn lot (or, with `rooms`, at an overfull site)."""
    totals, step = assignment.totals[0], 0
    while step < totals.steps:
        index = assignment.orders[assignment.steps[step].order].first
        while index >= 0:
            lot = assignment.holds[index].lot
            site = problem.lots[lot].site
            while assignment.stock[lot].free < 0 or (rooms and assignment.room[site] < 0):
                if totals.steps >= mood[0].length or totals.value > ceiling or not has_space(problem, assignment):
                    return False
                if assignment.stock[lot].free < 0:
                    assignment.stock[lot].mark = totals.attempt
                    order = _evictee(problem, assignment, lot, meter)
                else:
                    order = _site_evictee(problem, assignment, site, meter)
                if order < 0 or not place_anew(problem, assignment, market, order, prices, mood, meter):
                    return False
            index = assignment.holds[index].next
        step += 1
    return True


@kernel
def draw_mood(problem: Problem, mood: Moods, meter: Meter) -> None:
    scale = problem.rules[0].scale
    mood[0].eviction = scale * 0.01 * 50.0 ** uniform(meter)
    mood[0].trust = min(1.0, 2.0 * uniform(meter))
    mood[0].harm = scale * 20.0 * (uniform(meter) < 0.5)
    mood[0].slack = scale * (0.5 + (uniform(meter) < 0.3))
    mood[0].length = 6 + below(meter, 25)


@entry
def _run_chains(
    problem: Problem, assignment: Assignment, market: Market, seeds: Indices, prices: Floats, mood: Moods, meter: Meter
) -> None:
    totals, rules = assignment.totals[0], problem.rules[0]
    for seed in seeds:
        begin(assignment)
        if not running(meter) or not has_space(problem, assignment):
            return
        value, harm = totals.value, totals.harm
        draw_mood(problem, mood, meter)
        if seed >= 0:
            moved = place_anew(problem, assignment, market, seed, prices, mood, meter)
        else:
            lift(problem, assignment, ~seed)
            place(problem, assignment, ~seed, todays_pattern(problem, ~seed))
            meter[0].work += 100
            moved = True
        settled = moved and settle(problem, assignment, market, prices, mood, value + mood[0].slack, True, meter)
        if not settled or (totals.harm, totals.value) > (harm, value + 1e-7 * rules.scale):
            undo(problem, assignment)
            totals.value = value


@entry
def relieve(
    problem: Problem,
    assignment: Assignment,
    market: Market,
    resources: Indices,
    prices: Floats,
    mood: Moods,
    allowance: float,
    meter: Meter,
) -> None:
    """Try to end the overdraft of each lot or site, by chains that each raise the value by at most `allowance`."""
    totals, lots = assignment.totals[0], len(problem.lots)
    for resource in resources:
        failures, patience = 0, 6 if resource < lots else 50 * min(1000, 10 - assignment.room[resource - lots])
        while failures < patience and running(meter):
            left = assignment.stock[resource].free if resource < lots else assignment.room[resource - lots]
            begin(assignment)
            if left >= 0 or not has_space(problem, assignment):
                break
            value, harm = totals.value, totals.harm
            draw_mood(problem, mood, meter)
            if resource < lots:
                assignment.stock[resource].mark = totals.attempt
                order = _evictee(problem, assignment, resource, meter)
            else:
                order = _site_evictee(problem, assignment, resource - lots, meter)
            if allowance > problem.rules[0].scale and failures % 2:
                mood[0].eviction = 3 * allowance  # settle for free stock
            moved = order >= 0 and place_anew(problem, assignment, market, order, prices, mood, meter)
            ceiling = value + allowance + mood[0].slack
            settled = moved and settle(problem, assignment, market, prices, mood, ceiling, resource >= lots, meter)
            now = assignment.stock[resource].free if resource < lots else assignment.room[resource - lots]
            if not settled or now <= left or totals.harm > harm or totals.value > value + allowance:
                undo(problem, assignment)
                totals.value = value
                failures += 1


class Chains:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._market, self._mood = problem, new_market(problem), np.zeros(1, MOOD)

    def run(self, assignment: Assignment, seeds: Indices, prices: Floats, budget: Budget, ticks: float) -> None:
        """Start a chain from each seed; a seed of ~order sends that order back to today's pattern.

        `prices` has one price per lot and then one per site.
        """
        with budget.meter(ticks) as meter:
            _run_chains(self._problem, assignment, self._market, seeds, prices, self._mood, meter)
