"""Carves out a few orders that compete for the same lots, each with the patterns that the prices favour."""

from typing import NamedTuple

import numpy as np

from planner.solver.assignment import Assignment, read
from planner.solver.jit import Floats, Indices, entry, kernel
from planner.solver.meter import Meter, below, uniform
from planner.solver.pattern import same_picks
from planner.solver.prices.pool import Pool, add_column, add_member, column_picks, new_pool
from planner.solver.prices.pricing import rent
from planner.solver.problem import PICK, Picks, Problem

NEIGHBOURS = 5  # of each kind, for each lot


class Atlas(NamedTuple):
    """A pool, with the prices that rank its columns and the indices to walk it."""

    pool: Pool
    prices: Floats
    member_of: Indices  # by order, or -1
    first_wanter: Indices  # by lot
    wanters: Indices  # the orders with a column on each priced lot
    busy: Indices  # by order: 1 while it is in a neighbourhood


@entry
def _list_wanters(pool: Pool, prices: Floats, lots: Indices, orders: Indices) -> int:
    count = 0
    for member in pool.members[: pool.sizes[0].members]:
        for index in range(member.first, member.end):
            for pick in column_picks(pool, index):
                if prices[pick.lot] > 0:
                    lots[count], orders[count] = pick.lot, member.order
                    count += 1
    return count


def new_atlas(problem: Problem, pool: Pool, prices: Floats) -> Atlas:
    members = pool.members[: pool.sizes["members"][0]]
    member_of = np.full(len(problem.orders), -1, np.int32)
    member_of[members["order"]] = np.arange(len(members))
    lots, orders = np.empty((2, pool.sizes["picks"][0]), np.int32)
    count = _list_wanters(pool, prices, lots, orders)
    first = np.append(0, np.bincount(lots[:count], minlength=len(problem.lots)).cumsum()).astype(np.int32)
    wanters = (np.sort(lots[:count].astype(np.int64) << 32 | orders[:count]) & 0xFFFFFFFF).astype(np.int32)
    return Atlas(pool, prices, member_of, first, wanters, np.zeros(len(problem.orders), np.int32))


@kernel
def _enqueue(problem: Problem, atlas: Atlas, queue: Indices, end: int, order: int) -> int:
    if end == len(queue) or atlas.busy[order] or atlas.member_of[order] < 0:
        return end
    if problem.orders[order].frozen or problem.orders[order].troubled:
        return end
    atlas.busy[order], queue[end] = 1, order
    return end + 1


@kernel
def _spread(
    problem: Problem,
    assignment: Assignment,
    atlas: Atlas,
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
            first, count = atlas.first_wanter[pick.lot], atlas.first_wanter[pick.lot + 1] - atlas.first_wanter[pick.lot]
            for _ in range(min(count, NEIGHBOURS) if same_picks(picks, held) else 0):
                end = _enqueue(problem, atlas, queue, end, atlas.wanters[first + below(meter, count)])
        elif stock.free + have < pick.quantity and stock.holder >= 0:
            for _ in range(NEIGHBOURS):
                end = _enqueue(problem, atlas, queue, end, assignment.holds[stock.holder].order)
                stock.holder = assignment.holds[stock.holder].after
    return end


@entry
def _carve(
    problem: Problem,
    assignment: Assignment,
    atlas: Atlas,
    seeds: Indices,
    part: Pool,
    queue: Indices,
    buffer: Picks,
    meter: Meter,
) -> None:
    pool, scale, start, end, used = atlas.pool, problem.rules[0].scale, 0, 0, 0
    while part.sizes[0].columns < len(part.columns) // 2:
        while start == end and used < len(seeds):
            end, used = _enqueue(problem, atlas, queue, end, seeds[used]), used + 1
        if start == end:
            break
        order, start = queue[start], start + 1
        member, held = pool.members[atlas.member_of[order]], buffer[: read(assignment, order, buffer, 0)]
        picks = len(held) + pool.columns[member.end - 1].end - pool.columns[member.first].first
        if part.sizes[0].picks + picks > len(part.picks) or member.end - member.first >= len(part.columns) // 2:
            break
        add_member(part, order)
        add_column(part, held, assignment.orders[order].cost, assignment.orders[order].changed, 1.0, 0)
        end = _spread(problem, assignment, atlas, held, held, queue, end, meter)
        paid, reach = assignment.orders[order].cost + rent(problem, held, atlas.prices), 0.7 * scale * uniform(meter)
        for index in range(member.first, member.end):
            column, pattern = pool.columns[index], column_picks(pool, index)
            if not same_picks(pattern, held):
                add_column(part, pattern, column.cost, column.changed, 0.0, 0)
                if column.cost + rent(problem, pattern, atlas.prices) <= paid + 0.5 * reach:
                    end = _spread(problem, assignment, atlas, pattern, held, queue, end, meter)
    for order in queue[:end]:
        atlas.busy[order] = 0


def carve(problem: Problem, assignment: Assignment, atlas: Atlas, seeds: Indices, columns: int, meter: Meter) -> Pool:
    """About `columns` patterns around the first seeds. Each member's first column is the pattern that it holds."""
    part = new_pool(problem, 2 * columns, 12 * columns)
    buffer = np.empty(problem.rules["max_offers"][0] + 1, PICK)
    _carve(problem, assignment, atlas, seeds, part, np.empty(columns, np.int32), buffer, meter)
    return part
