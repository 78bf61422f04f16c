"""The pool's linear programme, cut down to what can matter: orders with a choice, and resources that can run out.

Most lots have more than the pool could ever take, so the
programme is a small part of the pool and fits the processor's cache.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.bound.pool import Pool, column_picks
from planner.solver.model.days import day_uses
from planner.solver.model.problem import Problem, is_capped, limit_resource, typical_quantities
from planner.solver.parameters import PRICES
from planner.solver.runtime.intrinsics import AHEAD, prefetch
from planner.solver.runtime.jit import Floats, Ints, entry, kernel, record

RESOURCE = record(
    spare="f8",  # capacity that the pool's mix and the orders outside it leave free
    stiffness="f4",
    reach="f4",  # scratch: how much more the pool could take
    mark="i4",  # scratch: -1 if untouched, else the last line that added to `reach`, and then -2 - its row
)
CHOOSER = record(first="i4", end="i4", calm="i4")  # an order's choices, and the sweeps since its mix moved
CHOICE = record(cost="f8", weight="f8", first="i4", end="i4", column="i4")
USE = record(row="i4", quantity="f4")
ROW = record(
    price="f8",
    excess="f8",  # load above capacity; negative when there is room
    stiffness="f8",  # how fast excess raises the price
    shift="f4",  # scratch
    listed="?",  # scratch
)
SIZES = record(choosers="i4", choices="i4", uses="i4", rows="i4")
Resources = Annotated[Any, RESOURCE, 1]


class Master(NamedTuple):
    choosers: Annotated[Any, CHOOSER, 1]
    choices: Annotated[Any, CHOICE, 1]
    uses: Annotated[Any, USE, 1]
    rows: Annotated[Any, ROW, 1]
    sizes: Annotated[Any, SIZES, 1]


def stiffnesses(problem: Problem) -> Floats:
    """How much a unit of excess raises each resource's price. The more orders share one, the softer it must be."""
    capacity = np.maximum(problem.lots["capacity"], 1)
    typical = np.minimum(typical_quantities(problem)[problem.lots["sku"]], capacity)
    lots = PRICES.lot_stiffness / (typical * np.sqrt(typical * capacity))
    daily = np.arange(len(problem.limits)) >= len(problem.sites)
    limits = np.where(daily, PRICES.daily_stiffness, PRICES.limit_stiffness) / np.maximum(problem.limits["capacity"], 1)
    return np.append(lots, limits) * problem.settings["scale"][0]


def new_master(problem: Problem, pool: Pool) -> Master:
    limits, daily = len(problem.limits), int((problem.sites["end_limit"] - problem.sites["first_limit"]).max(initial=0))
    members, columns, picks = (int(size) for size in pool.sizes[0])
    arrays = (
        np.empty(members, CHOOSER),
        np.empty(columns, CHOICE),
        np.empty(2 * picks + min(daily * picks, limits * columns), USE),
        np.empty(picks + limits, ROW),
    )
    return Master(*arrays, np.zeros(1, SIZES))


@kernel
def _add_use(master: Master, resources: Resources, prices: Floats, index: int, quantity: int, limit: bool) -> None:
    resource, sizes = resources[index], master.sizes[0]
    if resource.mark > -2:
        if resource.reach <= resource.spare + 1e-4 and prices[index] == 0 and not limit:
            return
        row = master.rows[sizes.rows]
        row.price, row.excess, row.shift, row.listed = prices[index], -resource.spare, 0.0, False
        row.stiffness = resource.stiffness
        resource.mark = -2 - sizes.rows
        sizes.rows += 1
    master.uses[sizes.uses].row, master.uses[sizes.uses].quantity = -2 - resource.mark, quantity
    sizes.uses += 1


@kernel
def _prefetch(pool: Pool, resources: Resources, prices: Floats, index: int) -> None:
    for at in range(pool.columns[index].first + AHEAD, min(pool.columns[index].end + AHEAD, pool.sizes[0].picks)):
        prefetch(resources, pool.picks[at].lot)
        prefetch(prices, pool.picks[at].lot)


@entry
def set_up(
    problem: Problem,
    pool: Pool,
    master: Master,
    resources: Resources,
    prices: Floats,
    change_cost: float,
    packing: Ints,
) -> None:
    sizes = master.sizes[0]
    for index in range(pool.sizes[0].columns):
        _prefetch(pool, resources, prices, index)
        for pick in column_picks(pool, index):
            resource = resources[pick.lot]
            resource.reach -= pool.columns[index].weight * pick.quantity
            if resource.mark != pick.line:
                resource.reach += problem.lines[pick.line].quantity
                resource.mark = pick.line
    for member in pool.members[: pool.sizes[0].members]:
        chooser = master.choosers[sizes.choosers]
        chooser.first, chooser.calm = sizes.choices, 0
        for index in range(member.first, member.end):
            column, choice = pool.columns[index], master.choices[sizes.choices]
            choice.cost, choice.weight = column.cost + column.changed * change_cost, column.weight
            choice.first, choice.column = sizes.uses, index
            _prefetch(pool, resources, prices, index)
            for pick in column_picks(pool, index):
                _add_use(master, resources, prices, pick.lot, pick.quantity, False)
                if is_capped(problem, pick.lot):
                    _add_use(master, resources, prices, limit_resource(problem, pick.lot), pick.quantity, True)
            uses = day_uses(problem, column_picks(pool, index), packing)
            for at in range(0, len(uses), 2):
                limit, capacity = len(problem.lots) + uses[at], problem.limits[uses[at]].capacity
                if prices[limit] > 0 or resources[limit].spare < 10 + PRICES.near_full * capacity:
                    _add_use(master, resources, prices, limit, uses[at + 1], True)
            choice.end = sizes.uses
            sizes.choices += 1
        chooser.end = sizes.choices
        sizes.choosers += 1


@kernel
def reweigh(problem: Problem, pool: Pool, resources: Resources, index: int, weight: float, packing: Ints) -> None:
    more = weight - pool.columns[index].weight
    pool.columns[index].weight = weight
    uses = day_uses(problem, column_picks(pool, index), packing)
    for at in range(0, len(uses), 2):
        resources[len(problem.lots) + uses[at]].spare -= more * uses[at + 1]
    for pick in column_picks(pool, index):
        resources[pick.lot].spare -= more * pick.quantity
        if is_capped(problem, pick.lot):
            resources[limit_resource(problem, pick.lot)].spare -= more * pick.quantity


@entry
def write_back(
    problem: Problem, pool: Pool, master: Master, resources: Resources, prices: Floats, packing: Ints
) -> None:
    for choice in master.choices[: master.sizes[0].choices]:
        if choice.weight != pool.columns[choice.column].weight:
            reweigh(problem, pool, resources, choice.column, choice.weight, packing)
    for index in range(len(resources)):
        resource = resources[index]
        prices[index] = master.rows[-2 - resource.mark].price if resource.mark <= -2 else 0.0
        resource.reach, resource.mark = 0.0, -1
