"""The pattern pool: for each order in play, the patterns worth considering and a mix of them.

Orders outside the pool keep their starting pattern. For an order inside, that is its first column.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.model.pattern import copy_picks
from planner.solver.model.problem import PICK, Picks, Problem
from planner.solver.runtime.jit import as_bytes, kernel, record, view

MEMBER = record(order="i4", first="i4", end="i4")  # an order and its columns
COLUMN = record(
    cost="f8",
    weight="f8",  # its share of the order's mix
    first="i4",  # its picks
    end="i4",
    idle="i4",  # pricing rounds since it had weight
    changed="?",
)
SIZES = record(members="i4", columns="i4", picks="i4")


class Pool(NamedTuple):
    members: Annotated[Any, MEMBER, 1]  # sorted by order
    columns: Annotated[Any, COLUMN, 1]
    picks: Picks
    sizes: Annotated[Any, SIZES, 1]


def new_pool(problem: Problem, columns: int, picks: int) -> Pool:
    """Pages that are never written take no memory, so the sizes can be generous."""
    return Pool(
        np.empty(len(problem.orders), MEMBER), np.empty(columns, COLUMN), np.empty(picks, PICK), np.zeros(1, SIZES)
    )


def extend(pool: Pool, later: Pool) -> None:
    """Append a pool of later orders."""
    members, columns, picks = pool.sizes[0].tolist()
    more = later.sizes[0].tolist()
    for array, addition, at, shift in (
        (pool.members, later.members[: more[0]], members, columns),
        (pool.columns, later.columns[: more[1]], columns, picks),
    ):
        addition["first"] += shift
        addition["end"] += shift
        as_bytes(array)[at : at + len(addition)] = as_bytes(addition)
    as_bytes(pool.picks)[picks : picks + more[2]] = as_bytes(later.picks[: more[2]])
    pool.sizes[0] = (members + more[0], columns + more[1], picks + more[2])


@kernel
def add_member(pool: Pool, order: int) -> None:
    sizes = pool.sizes[0]
    member = pool.members[sizes.members]
    member.order, member.first, member.end = order, sizes.columns, sizes.columns
    sizes.members += 1


@kernel
def add_column(pool: Pool, picks: Picks, cost: float, changed: bool, weight: float, idle: int) -> None:
    """Append a pattern to the last member."""
    sizes = pool.sizes[0]
    column = pool.columns[sizes.columns]
    column.cost, column.changed, column.weight, column.idle = cost, changed, weight, idle
    column.first = sizes.picks
    column.end = sizes.picks = copy_picks(picks, pool.picks, sizes.picks)
    sizes.columns += 1
    pool.members[sizes.members - 1].end = sizes.columns


@view
def column_picks(pool: Pool, index: int) -> Picks:
    return pool.picks[pool.columns[index].first : pool.columns[index].end]
