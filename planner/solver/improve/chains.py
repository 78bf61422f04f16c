"""Ejection chains: give an order a better pattern, evict whoever holds that stock, and place them in turn.

A chain is kept if it ends with nothing overdrawn, no more violation and no higher value. Otherwise it is undone.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.model.assignment import (
    Assignment,
    begin,
    has_space,
    held_day_uses,
    last_lifted,
    lift,
    place,
    undo,
    units_on,
)
from planner.solver.model.days import day_price, day_room, falls_in
from planner.solver.model.pattern import current_pattern, same_picks
from planner.solver.model.problem import (
    BAD_UNIT,
    Problem,
    limit_resource,
    may_serve,
    shares_sku,
    unit_cost,
    unit_violation,
)
from planner.solver.parameters import CHAINS, NODES
from planner.solver.patterns.choice import add_tolls
from planner.solver.patterns.offers import Subproblem, add_demand, add_offer, clear, list_consignments, new_subproblem
from planner.solver.patterns.thorough import best_pattern
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.intrinsics import prefetch
from planner.solver.runtime.jit import Floats, Indices, entry, kernel, record
from planner.solver.runtime.meter import Meter, below, running, uniform

CHAIN_PARAMS = record(  # drawn for each chain, so that repeated attempts differ
    eviction="f8",  # the price of taking a line's units from another order
    trust="f8",  # how much of its price a free unit costs
    stay="f8",  # the price of leaving today's lots
    violation="f8",
    slack="f8",  # how far the value may rise on the way
    length="i8",
)


class Chain(NamedTuple):
    """What a chain works with."""

    subproblem: Subproblem
    prices: Floats  # by resource
    params: Annotated[Any, CHAIN_PARAMS, 1]
    meter: Meter


def new_chain(problem: Problem, prices: Floats, meter: Meter) -> Chain:
    return Chain(new_subproblem(problem), prices, np.zeros(1, CHAIN_PARAMS), meter)


@kernel
def _offer(problem: Problem, assignment: Assignment, chain: Chain, order: int) -> None:
    """Offer a lifted order the free stock and, at a premium, what others hold of lots that this chain has not won."""
    subproblem, prices, params, meter = chain.subproblem, chain.prices, chain.params[0], chain.meter
    current, at = current_pattern(problem, order), 0
    lines = range(problem.orders[order].first_line, problem.orders[order + 1].first_line)
    stay = params.stay / len(lines)
    for index in lines:
        first = problem.first_lot[problem.lines[index].sku]
        for lot in range(first, min(first + 8, problem.first_lot[problem.lines[index].sku + 1]), 2):
            prefetch(problem.lots, lot)
            prefetch(assignment.stock, lot)
        prefetch(prices, first)
    clear(subproblem)
    for index in lines:
        line = problem.lines[index]
        add_demand(subproblem, index, line.quantity)
        while at < len(current) and current[at].line < index:
            at += 1
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
            if not may_serve(problem, line, lot):
                continue
            source, stock = problem.lots[lot], assignment.stock[lot]
            price = unit_cost(problem, line, source) + prices[limit_resource(problem, lot)] * params.trust
            price += stay * (0.1 * uniform(meter) + (units_on(current[at:], index, lot) == 0)) / line.quantity
            if line.may_violate:
                violation = unit_violation(problem, line, source)
                price += params.violation * (violation // BAD_UNIT + 0.1 * (violation % BAD_UNIT))
            price += day_price(problem, prices, line, source) * params.trust
            room = min(assignment.room[source.limit], day_room(problem, assignment.room, line, source, False))
            free = max(0, min(stock.free, room))
            if free:
                add_offer(problem, subproblem, lot, free, price + prices[lot] * params.trust, False)
            held = source.capacity - max(0, stock.free) if stock.mark != assignment.totals[0].attempt else 0
            held += max(0, stock.free) - free if params.length > 2 * assignment.totals[0].steps else 0
            if held and (free < line.quantity or shares_sku(problem, index)):
                premium = params.eviction * (0.5 + uniform(meter)) / max(1, line.quantity - free)
                add_offer(problem, subproblem, lot, held, price + prices[lot] + premium, True)
    list_consignments(problem, subproblem)
    meter[0].work += 10 * add_tolls(problem, subproblem, prices, params.trust, assignment.room, params.eviction)


@kernel
def place_anew(problem: Problem, assignment: Assignment, chain: Chain, order: int) -> bool:
    """Lift an order and give it its cheapest pattern. Returns whether it found another than it had."""
    subproblem, meter = chain.subproblem, chain.meter
    lift(problem, assignment, order)
    _offer(problem, assignment, chain, order)
    if not best_pattern(problem, subproblem, chain.prices[:0], np.inf, NODES.chain, True, meter)[0]:
        return False
    picks = subproblem.picks[: subproblem.counts[0].picks]
    if same_picks(picks, last_lifted(assignment)):
        return False
    place(problem, assignment, order, picks)
    meter[0].work += 60 * len(picks)
    return assignment.orders[order].parcels <= problem.orders[order].max_parcels


@kernel
def _reluctance(problem: Problem, assignment: Assignment, reservation: int, meter: Meter) -> float:
    """How hard a holder seems to move: small orders with late dates that have changed already go first."""
    order, line = assignment.reservations[reservation].order, problem.lines[assignment.reservations[reservation].line]
    if problem.orders[order].frozen or assignment.orders[order].mark == assignment.totals[0].attempt:
        return np.inf
    size = float(problem.orders[order + 1].first_line - problem.orders[order].first_line)
    wait = min(CHAINS.most_wait, max(0, line.due - problem.settings[0].today))
    size += CHAINS.changed_discount * (not assignment.orders[order].changed)
    return (size - CHAINS.wait_discount * wait) * (0.15 + uniform(meter))


@kernel
def _evictee(problem: Problem, assignment: Assignment, lot: int, meter: Meter) -> int:
    """An order to take off an overdrawn lot, or -1. The ring turns, so the next attempt sees other holders."""
    stock = assignment.stock[lot]
    choice, least, start = -1, np.inf, stock.holder
    for _ in range(CHAINS.holders_seen):
        reservation = assignment.reservations[stock.holder]
        score = _reluctance(problem, assignment, stock.holder, meter) * max(1.0, -stock.free / reservation.quantity)
        if score < least:
            choice, least = reservation.order, score
        stock.holder = reservation.after
        meter[0].work += 10
        if stock.holder == start:
            break
    return choice


@kernel
def _limit_evictee(problem: Problem, assignment: Assignment, limit: int, meter: Meter) -> int:
    choice, least = -1, np.inf
    daily, sites = problem.limits[limit], len(problem.sites)
    for _ in range(4 * sites if limit < sites else CHAINS.daily_draws * sites):
        index = below(meter, assignment.totals[0].top)
        reservation = assignment.reservations[index]
        meter[0].work += 10
        lot = problem.lots[reservation.lot]
        if not reservation.quantity or lot.site != daily.site:
            continue
        if limit < sites or falls_in(problem, daily, problem.lines[reservation.line], lot):
            score = _reluctance(problem, assignment, index, meter)
            if score < least:
                choice, least = reservation.order, score
    return choice


@kernel
def _overdrawn_day(problem: Problem, assignment: Assignment, order: int) -> int:
    """A daily limit that the order uses and that is overdrawn, or -1."""
    uses = held_day_uses(problem, assignment, order)
    for at in range(0, len(uses), 2):
        if assignment.room[uses[at]] < 0:
            return uses[at]
    return -1


@kernel
def _evict(problem: Problem, assignment: Assignment, chain: Chain, resource: int) -> bool:
    """Place anew some order that draws on an overdrawn resource."""
    if resource < len(problem.lots):
        assignment.stock[resource].mark = assignment.totals[0].attempt
        order = _evictee(problem, assignment, resource, chain.meter)
    else:
        order = _limit_evictee(problem, assignment, resource - len(problem.lots), chain.meter)
    return order >= 0 and place_anew(problem, assignment, chain, order)


@kernel
def _go_on(problem: Problem, assignment: Assignment, chain: Chain, resource: int, ceiling: float) -> bool:
    totals = assignment.totals[0]
    within = totals.steps < chain.params[0].length and totals.value <= ceiling and has_space(problem, assignment)
    return within and _evict(problem, assignment, chain, resource)


@kernel
def settle(problem: Problem, assignment: Assignment, chain: Chain, ceiling: float, rooms: bool) -> bool:
    """Evict until no order of this attempt sits on an overdrawn lot (or, with `rooms`, at an overfull limit)."""
    step, lots = 0, len(problem.lots)
    while step < assignment.totals[0].steps:
        order = assignment.steps[step].order
        index = assignment.orders[order].first
        while index >= 0:
            lot = assignment.reservations[index].lot
            limit = problem.lots[lot].limit
            while assignment.stock[lot].free < 0 or (rooms and assignment.room[limit] < 0):
                resource = lot if assignment.stock[lot].free < 0 else lots + limit
                if not _go_on(problem, assignment, chain, resource, ceiling):
                    return False
            index = assignment.reservations[index].next
        day = _overdrawn_day(problem, assignment, order) if rooms else -1
        while day >= 0:
            if not _go_on(problem, assignment, chain, lots + day, ceiling):
                return False
            day = _overdrawn_day(problem, assignment, order)
        step += 1
    return True


@kernel
def draw_params(problem: Problem, chain: Chain) -> None:
    settings, params, meter = problem.settings[0], chain.params[0], chain.meter
    params.stay = min(settings.change_cost, CHAINS.stay_cost * settings.scale)
    if settings.breaks_ties:  # it would hide the differences that count there
        params.stay *= max(0.0, 2.0 * uniform(meter) - 1)
    params.eviction = settings.fine * CHAINS.least_eviction * CHAINS.eviction_range ** uniform(meter)
    params.trust = min(1.0, 2.0 * uniform(meter))
    params.violation = settings.scale * CHAINS.violation_cost * (uniform(meter) < 0.5)
    params.slack = settings.fine * (CHAINS.slack + (uniform(meter) < CHAINS.more_slack_chance))
    params.length = CHAINS.least_length + below(meter, CHAINS.length_range)


@entry
def _run_chains(problem: Problem, assignment: Assignment, chain: Chain, seeds: Indices) -> None:
    totals, settings = assignment.totals[0], problem.settings[0]
    noise = min(1e-7 * settings.fine, 0.1 * settings.change_cost)
    for seed in seeds:
        begin(assignment)
        if not running(chain.meter) or not has_space(problem, assignment):
            return
        value, violation = totals.value, totals.violation
        draw_params(problem, chain)
        if seed >= 0:
            moved = place_anew(problem, assignment, chain, seed)
        else:
            lift(problem, assignment, ~seed)
            place(problem, assignment, ~seed, current_pattern(problem, ~seed))
            chain.meter[0].work += 100
            moved = True
        settled = moved and settle(problem, assignment, chain, value + chain.params[0].slack, True)
        if not settled or (totals.violation, totals.value) > (violation, value + noise):
            undo(problem, assignment)
            totals.value = value


@entry
def relieve(problem: Problem, assignment: Assignment, chain: Chain, resources: Indices, allowance: float) -> None:
    """Try to end the overdraft of each resource, by chains that each raise the value by at most `allowance`."""
    totals, lots, params = assignment.totals[0], len(problem.lots), chain.params[0]
    for resource in resources:
        failures, patience = 0, CHAINS.lot_patience
        if resource >= lots:
            patience = CHAINS.limit_patience * min(1000, 10 - assignment.room[resource - lots])
        while failures < patience and running(chain.meter):
            left = assignment.stock[resource].free if resource < lots else assignment.room[resource - lots]
            begin(assignment)
            if left >= 0 or not has_space(problem, assignment):
                break
            value, violation = totals.value, totals.violation
            draw_params(problem, chain)
            if allowance > problem.settings[0].scale and failures % 2:
                params.eviction = 3 * allowance  # settle for free stock
            moved = _evict(problem, assignment, chain, resource)
            settled = moved and settle(problem, assignment, chain, value + allowance + params.slack, resource >= lots)
            now = assignment.stock[resource].free if resource < lots else assignment.room[resource - lots]
            if not settled or now <= left or totals.violation > violation or totals.value > value + allowance:
                undo(problem, assignment)
                totals.value = value
                failures += 1


def run_chains(
    problem: Problem, prices: Floats, seeds: Indices, ticks: float, budget: Budget, plan: Assignment
) -> None:
    """Start a chain from each seed; a seed of ~order sends that order back to today's pattern."""
    with budget.meter(ticks) as meter:
        _run_chains(problem, plan, new_chain(problem, prices, meter), seeds)
