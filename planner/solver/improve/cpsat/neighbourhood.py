"""Carves out a few orders that compete for the same lots, each with the patterns that the prices favour."""

from typing import NamedTuple

import numpy as np

from planner.solver.bound.pool import Pool, add_column, add_member, column_picks, new_pool
from planner.solver.bound.pricing import resource_cost
from planner.solver.model.assignment import Assignment, held_by
from planner.solver.model.pattern import same_picks
from planner.solver.model.problem import Picks, Problem
from planner.solver.parameters import EXACT
from planner.solver.runtime.jit import Floats, Indices, entry, kernel
from planner.solver.runtime.meter import Meter, below, uniform


class PoolIndex(NamedTuple):
    """A pool, with the prices that rank its columns and the indices to walk it."""

    pool: Pool
    prices: Floats
    member_of: Indices  # by order, or -1
    first_bidder: Indices  # by lot
    bidders: Indices  # the orders with a column on each priced lot
    busy: Indices  # by order: 1 while it is in a neighbourhood


class Walk(NamedTuple):
    pool_index: PoolIndex
    queue: Indices  # of orders
    end: Indices  # of the queue, as its one element
    meter: Meter


@entry
def _list_bidders(pool: Pool, prices: Floats, lots: Indices, orders: Indices) -> int:
    count = 0
    for member in pool.members[: pool.sizes[0].members]:
        for index in range(member.first, member.end):
            for pick in column_picks(pool, index):
                if prices[pick.lot] > 0:
                    lots[count], orders[count] = pick.lot, member.order
                    count += 1
    return count


def new_pool_index(problem: Problem, pool: Pool, prices: Floats) -> PoolIndex:
    members = pool.members[: pool.sizes["members"][0]]
    member_of = np.full(len(problem.orders), -1, np.int32)
    member_of[members["order"]] = np.arange(len(members))
    lots, orders = np.empty((2, pool.sizes["picks"][0]), np.int32)
    count = _list_bidders(pool, prices, lots, orders)
    first = np.append(0, np.bincount(lots[:count], minlength=len(problem.lots)).cumsum()).astype(np.int32)
    bidders = (np.sort(lots[:count].astype(np.int64) << 32 | orders[:count]) & 0xFFFFFFFF).astype(np.int32)
    return PoolIndex(pool, prices, member_of, first, bidders, np.zeros(len(problem.orders), np.int32))


@kernel
def _enqueue(problem: Problem, walk: Walk, order: int) -> None:
    pool_index, movable = walk.pool_index, not (problem.orders[order].frozen or problem.orders[order].may_violate)
    if movable and walk.end[0] < len(walk.queue) and pool_index.member_of[order] >= 0 and not pool_index.busy[order]:
        pool_index.busy[order], walk.queue[walk.end[0]] = 1, order
        walk.end[0] += 1


@kernel
def _spread(problem: Problem, assignment: Assignment, walk: Walk, picks: Picks, held: Picks) -> None:
    """Queue the holders of what a pattern lacks; for the pattern that is held, the orders that want its lots."""
    for pick in picks:
        stock, have, first = assignment.stock[pick.lot], 0, walk.pool_index.first_bidder
        for own in held:
            have += own.quantity if own.lot == pick.lot else 0
        if have >= pick.quantity:
            bidders = walk.pool_index.bidders[first[pick.lot] : first[pick.lot + 1]]
            for _ in range(min(len(bidders), EXACT.neighbours) if same_picks(picks, held) else 0):
                _enqueue(problem, walk, bidders[below(walk.meter, len(bidders))])
        elif stock.free + have < pick.quantity and stock.holder >= 0:
            for _ in range(EXACT.neighbours):
                _enqueue(problem, walk, assignment.reservations[stock.holder].order)
                stock.holder = assignment.reservations[stock.holder].after


@entry
def _carve(problem: Problem, assignment: Assignment, walk: Walk, seeds: Indices, part: Pool) -> None:
    pool, prices, start, used = walk.pool_index.pool, walk.pool_index.prices, 0, 0
    while part.sizes[0].columns < len(part.columns) // 2:
        while start == walk.end[0] and used < len(seeds):
            _enqueue(problem, walk, seeds[used])
            used += 1
        if start == walk.end[0]:
            break
        order, start = walk.queue[start], start + 1
        member, served = pool.members[walk.pool_index.member_of[order]], assignment.orders[order]
        held = held_by(assignment, order)
        picks = len(held) + pool.columns[member.end - 1].end - pool.columns[member.first].first
        if part.sizes[0].picks + picks > len(part.picks) or member.end - member.first >= len(part.columns) // 2:
            break
        add_member(part, order)
        add_column(part, held, served.cost, served.changed, 1.0, 0)
        _spread(problem, assignment, walk, held, held)
        paid = served.cost + resource_cost(problem, held, prices, assignment.packing)
        reach = 0.35 * problem.settings[0].scale * uniform(walk.meter)  # above `paid`, for a pattern to be followed
        for index in range(member.first, member.end):
            column, pattern = pool.columns[index], column_picks(pool, index)
            if not same_picks(pattern, held):
                add_column(part, pattern, column.cost, column.changed, 0.0, 0)
                if column.cost + resource_cost(problem, pattern, prices, assignment.packing) <= paid + reach:
                    _spread(problem, assignment, walk, pattern, held)
    for order in walk.queue[: walk.end[0]]:
        walk.pool_index.busy[order] = 0


def carve(
    problem: Problem, assignment: Assignment, pool_index: PoolIndex, seeds: Indices, columns: int, meter: Meter
) -> Pool:
    """About `columns` patterns around the first seeds. Each member's first column is the pattern that it holds."""
    part = new_pool(problem, 2 * columns, 12 * columns)
    walk = Walk(pool_index, np.empty(columns, np.int32), np.zeros(1, np.int32), meter)
    _carve(problem, assignment, walk, seeds, part)
    return part
