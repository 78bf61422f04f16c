"""Prices each order's cheapest pattern. That proves the lower bound and brings new patterns into the pool.

For any prices that are not negative, no plan costs less than the sum of the orders' cheapest priced patterns minus
the price of all capacity: a plan pays at least the first, and at most the second is for what it uses.
"""

from typing import NamedTuple

import numpy as np

from planner.solver.bound.master import Resources
from planner.solver.bound.pool import Pool, add_column, add_member, column_picks
from planner.solver.model.assignment import Assignment, held_by
from planner.solver.model.days import day_price, day_uses
from planner.solver.model.pattern import appraise, current_pattern, plain_floor, same_picks
from planner.solver.model.problem import Picks, Problem, is_capped, limit_resource, may_serve, unit_cost
from planner.solver.parameters import PRICES
from planner.solver.patterns.choice import add_tolls
from planner.solver.patterns.offers import Subproblem, add_demand, add_offer, clear, list_consignments
from planner.solver.patterns.thorough import best_pattern
from planner.solver.runtime.intrinsics import AHEAD, prefetch
from planner.solver.runtime.jit import Flags, Floats, Indices, Ints, entry, kernel
from planner.solver.runtime.meter import Meter, running, uniform

NUDGE = 1e-8  # of a parcel, at most, per line: breaks ties towards lots with room, and is taken off the bound again

# What a round aims at. Only a proof prices every order that might gain; rounding skips those that it may not move.
EXPLORE, PROVE, ROUND = range(3)


class Pricing(NamedTuple):
    start: Picks  # the patterns of the orders outside the pool
    first_pick: Indices  # in `start`, by order
    start_cost: Floats
    floors: Floats  # by order: no pattern costs less, even with no prices
    cut_short: Flags  # by order: the search for that floor did not finish
    proven: Floats  # by order: no pattern costs less at `prices`
    prices: Floats  # by resource
    resources: Resources
    packing: Ints  # scratch
    nodes: int  # the most that the search for one order's pattern may take


@kernel
def resource_cost(problem: Problem, picks: Picks, prices: Floats, packing: Ints) -> float:
    total, uses = 0.0, day_uses(problem, picks, packing)
    for at in range(0, len(uses), 2):
        total += uses[at + 1] * prices[len(problem.lots) + uses[at]]
    for pick in picks:
        total += pick.quantity * prices[pick.lot]
        if is_capped(problem, pick.lot):
            total += pick.quantity * prices[limit_resource(problem, pick.lot)]
    return total


@entry
def list_regrets(problem: Problem, assignment: Assignment, prices: Floats, proven: Floats, regrets: Floats) -> None:
    """How much more each order pays at these prices than it must."""
    for order in range(len(regrets)):
        held = held_by(assignment, order)
        paid = assignment.orders[order].cost + resource_cost(problem, held, prices, assignment.packing)
        regrets[order] = 0.0 if problem.orders[order].frozen else paid - proven[order]


@kernel
def _price_order(
    problem: Problem, subproblem: Subproblem, pricing: Pricing, order: int, cutoff: float, nudge: float, meter: Meter
) -> tuple[bool, float]:
    """Whether `subproblem.picks` now holds a pattern below `cutoff`, and a proven floor at these prices."""
    first, end = problem.orders[order].first_line, problem.orders[order + 1].first_line
    prices = pricing.prices
    for line in problem.lines[first:end]:
        lots = problem.first_lot[line.sku]
        for lot in range(lots, min(lots + 8, problem.first_lot[line.sku + 1]), 2):
            prefetch(problem.lots, lot)
            prefetch(pricing.resources, lot)
        prefetch(prices, lots)
    clear(subproblem)
    for index in range(first, end):
        line = problem.lines[index]
        add_demand(subproblem, index, line.quantity)
        for lot in range(problem.first_lot[line.sku], problem.first_lot[line.sku + 1]):
            source = problem.lots[lot]
            if source.capacity and may_serve(problem, line, lot):
                full = pricing.resources[lot].spare < line.quantity
                tie = nudge * (0.25 * uniform(meter) + 0.75 * full) / line.quantity
                price = unit_cost(problem, line, source) + prices[lot] + prices[limit_resource(problem, lot)]
                price += day_price(problem, prices, line, source)
                add_offer(problem, subproblem, lot, source.capacity, price + tie, False)
    list_consignments(problem, subproblem)
    meter[0].work += 5 * add_tolls(problem, subproblem, prices, 1.0, pricing.packing, 0.0)
    found, floor = best_pattern(problem, subproblem, prices, cutoff, pricing.nodes, False, meter)
    return found, floor - nudge * (end - first)


@entry
def find_floors(problem: Problem, subproblem: Subproblem, pricing: Pricing, meter: Meter) -> None:
    """Each order's cheapest pattern if it had all the stock to itself. Cut short, it falls back on one parcel."""
    for order in range(len(problem.orders) - 1):
        cost = np.inf if problem.orders[order].repaired else problem.orders[order].cost  # as today's is not allowed
        floor = plain_floor(problem, order)
        if cost > floor and running(meter):
            _, proven = _price_order(problem, subproblem, pricing, order, cost, 0.0, meter)
            pricing.cut_short[order] = subproblem.counts[0].cut_short
            whole = np.ceil(proven - (0.01 if proven < 2.0**45 else 1e-12 * proven))  # as every cost is
            floor = max(floor, whole)
        pricing.floors[order] = pricing.proven[order] = floor


@kernel
def _admit(problem: Problem, pool: Pool, pricing: Pricing, order: int, picks: Picks, weight: float) -> None:
    """Add a pattern to the last member, unless it has it."""
    member = pool.members[pool.sizes[0].members - 1]
    for index in range(member.first, member.end):
        if same_picks(picks, column_picks(pool, index)):
            return
    cost, _, changed = appraise(problem, order, picks, pricing.packing)
    add_column(pool, picks, cost, changed, weight, 0)


@kernel
def _priced(problem: Problem, pool: Pool, index: int, pricing: Pricing) -> float:
    return pool.columns[index].cost + resource_cost(problem, column_picks(pool, index), pricing.prices, pricing.packing)


@kernel
def _carry_over(problem: Problem, old: Pool, position: int, pool: Pool, pricing: Pricing) -> float:
    """Copy the member's columns that are in use, were so lately, or are nearly its cheapest. Returns that price."""
    member, kept, least, near = old.members[position], 0, np.inf, PRICES.near * problem.settings[0].scale
    for at in range(old.columns[member.first].first, old.columns[member.end - 1].end):
        prefetch(pricing.prices, old.picks[min(at + 2 * AHEAD, old.sizes[0].picks - 1)].lot)
    for index in range(member.first, member.end):
        least = min(least, _priced(problem, old, index, pricing))
    add_member(pool, member.order)
    for index in range(member.first, member.end):
        column, picks = old.columns[index], column_picks(old, index)
        idle = 0 if column.weight > 0 else column.idle + 1
        if idle > 2 and column.changed and index > member.first:
            kept += 1
            if kept > PRICES.kept_idle or _priced(problem, old, index, pricing) > least + near:
                continue
        add_column(pool, picks, column.cost, column.changed, column.weight, idle)
    return least


@kernel
def _urgency(problem: Problem, picks: Picks, prices: Floats, overpaid: float) -> float:
    """The chance that an outsider enters the pool. A large lot with a small price needs only a few to make way."""
    urgency = 3 * overpaid / problem.settings[0].scale
    for pick in picks:
        if prices[pick.lot] > 0:
            urgency += 4 * pick.quantity / problem.lots[pick.lot].capacity
    return urgency


@entry
def price_orders(
    problem: Problem,
    subproblem: Subproblem,
    old: Pool,
    pool: Pool,
    pricing: Pricing,
    first: int,
    end: int,
    aim: int,
    allowance: int,
    meter: Meter,
) -> None:
    """For a range of orders, rebuild `old` into `pool` with their cheapest patterns, and note what is proven.

    `allowance` is the most picks that it may add to those carried over.
    """
    settings, position = problem.settings[0], 0
    close = settings.scale * (PRICES.close_for_proof if aim == PROVE else PRICES.close)
    while position < old.sizes[0].members and old.members[position].order < first:
        position += 1
    for order in range(first, end):
        start = pricing.start[pricing.first_pick[order] : pricing.first_pick[order + 1]]
        for pick in pricing.start[pricing.first_pick[order] + AHEAD : pricing.first_pick[order + 1] + AHEAD]:
            prefetch(pricing.prices, pick.lot)
            prefetch(problem.first_lot, problem.lines[pick.line].sku)
        listed = position < old.sizes[0].members and old.members[position].order == order
        if listed:
            least = _carry_over(problem, old, position, pool, pricing)
            meter[0].work += 8 * len(start) * (old.members[position].end - old.members[position].first)
            position += 1
        else:
            least = pricing.start_cost[order] + resource_cost(problem, start, pricing.prices, pricing.packing)
        meter[0].work += 2 * len(start)
        pricing.proven[order] = pricing.floors[order]
        overpaid = least - pricing.floors[order]
        if overpaid <= close or not running(meter):
            continue
        wanted = listed or uniform(meter) < _urgency(problem, start, pricing.prices, overpaid)
        if aim == ROUND and (problem.orders[order].frozen or problem.orders[order].may_violate):
            continue
        if not wanted and aim != PROVE:
            continue
        found, floor = _price_order(problem, subproblem, pricing, order, least - close, NUDGE * settings.scale, meter)
        pricing.proven[order] = max(floor, pricing.floors[order])
        added = subproblem.counts[0].picks + (0 if listed else len(start) + len(current_pattern(problem, order)))
        if not (found and wanted and added <= allowance):
            continue
        allowance -= added
        if not listed:
            add_member(pool, order)
            _admit(problem, pool, pricing, order, start, 1.0)
            if not problem.orders[order].repaired:
                _admit(problem, pool, pricing, order, current_pattern(problem, order), 0.0)
        _admit(problem, pool, pricing, order, subproblem.picks[: subproblem.counts[0].picks], 0.0)
