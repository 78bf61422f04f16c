"""Carves out a few orders that compete for the same lots, each with the patterns that the prices favour."""

from typing import NamedTuple

import numpy as np

from planner.solver.bound.pool import Pool, add_column, add_member, column_picks, new_pool
from planner.solver.bound.pricing import resource_cost
from planner.solver.model.assignment import Assignment, read
from planner.solver.model.pattern import same_picks
from planner.solver.model.problem import PICK, Picks, Problem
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
def _enqueue(problem: Problem, pool_index: PoolIndex, queue: Indices, end: int, order: int) -> int:
    if end == len(queue) or pool_index.busy[order] or pool_index.member_of[order] < 0:
        return end
    if problem.orders[order].frozen or problem.orders[order].may_violate:
        return end
    pool_index.busy[order], queue[end] = 1, order
    return end + 1


@kernel
def _spread(
    problem: Problem,
    assignment: Assignment,
    pool_index: PoolIndex,
    picks: Picks,
    held: Picks,
    queue: Indices,
    end: int,
    meter: Meter,
) -> int:
    """Queue the holders of what a pattern lacks; for the pattern that is held, the orders that want its lots."""
    for pick in picks:
        stock, have = assignment.stock[pick.lot], 0
        for own in held:
            have += own.quantity if own.lot == pick.lot else 0
        if have >= pick.quantity:
            first, count = (
                pool_index.first_bidder[pick.lot],
                pool_index.first_bidder[pick.lot + 1] - pool_index.first_bidder[pick.lot],
            )
            for _ in range(min(count, EXACT.neighbours) if same_picks(picks, held) else 0):
                end = _enqueue(problem, pool_index, queue, end, pool_index.bidders[first + below(meter, count)])
        elif stock.free + have < pick.quantity and stock.holder >= 0:
            for _ in range(EXACT.neighbours):
                end = _enqueue(problem, pool_index, queue, end, assignment.reservations[stock.holder].order)
                stock.holder = assignment.reservations[stock.holder].after
    return end


@entry
def _carve(
    problem: Problem,
    assignment: Assignment,
    pool_index: PoolIndex,
    seeds: Indices,
    part: Pool,
    queue: Indices,
    buffer: Picks,
    meter: Meter,
) -> None:
    pool, scale, start, end, used = pool_index.pool, problem.settings[0].scale, 0, 0, 0
    while part.sizes[0].columns < len(part.columns) // 2:
        while start == end and used < len(seeds):
            end, used = _enqueue(problem, pool_index, queue, end, seeds[used]), used + 1
        if start == end:
            break
        order, start = queue[start], start + 1
        member, held = pool.members[pool_index.member_of[order]], buffer[: read(assignment, order, buffer, 0)]
        picks = len(held) + pool.columns[member.end - 1].end - pool.columns[member.first].first
        if part.sizes[0].picks + picks > len(part.picks) or member.end - member.first >= len(part.columns) // 2:
            break
        add_member(part, order)
        add_column(part, held, assignment.orders[order].cost, assignment.orders[order].changed, 1.0, 0)
        end = _spread(problem, assignment, pool_index, held, held, queue, end, meter)
        paid, reach = (
            assignment.orders[order].cost + resource_cost(problem, held, pool_index.prices, assignment.parcel),
            0.7 * scale * uniform(meter),
        )
        for index in range(member.first, member.end):
            column, pattern = pool.columns[index], column_picks(pool, index)
            if not same_picks(pattern, held):
                add_column(part, pattern, column.cost, column.changed, 0.0, 0)
                if (
                    column.cost + resource_cost(problem, pattern, pool_index.prices, assignment.parcel)
                    <= paid + 0.5 * reach
                ):
                    end = _spread(problem, assignment, pool_index, pattern, held, queue, end, meter)
    for order in queue[:end]:
        pool_index.busy[order] = 0


def carve(
    problem: Problem, assignment: Assignment, pool_index: PoolIndex, seeds: Indices, columns: int, meter: Meter
) -> Pool:
    """About `columns` patterns around the first seeds. Each member's first column is the pattern that it holds."""
    part = new_pool(problem, 2 * columns, 12 * columns)
    buffer = np.empty(problem.settings["max_offers"][0] + 1, PICK)
    _carve(problem, assignment, pool_index, seeds, part, np.empty(columns, np.int32), buffer, meter)
    return part
