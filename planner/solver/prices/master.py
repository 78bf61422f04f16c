"""The pool's linear programme, cut down to what can matter: orders with a choice, and resources that can run out.

A resource is a lot or, numbered after the lots, a site. Most lots have more than the pool could ever take, so the
programme is a small part of the pool and fits the processor's cache.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.jit import Floats, entry, kernel, record
from planner.solver.prices.pool import Pool, column_picks
from planner.solver.problem import NO_LIMIT, Problem

RESOURCE = record(
    spare="f8",  # capacity that the pool's mix and the orders outside it leave free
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
STIFFNESS = 0.7


class Master(NamedTuple):
    choosers: Annotated[Any, CHOOSER, 1]
    choices: Annotated[Any, CHOICE, 1]
    uses: Annotated[Any, USE, 1]
    rows: Annotated[Any, ROW, 1]
    sizes: Annotated[Any, SIZES, 1]


def new_master(pool: Pool, sites: int) -> Master:
    members, columns, picks = (int(size) for size in pool.sizes[0])
    arrays = (
        np.empty(members, CHOOSER),
        np.empty(columns, CHOICE),
        np.empty(2 * picks, USE),
        np.empty(picks + sites, ROW),
    )
    return Master(*arrays, np.zeros(1, SIZES))


@kernel
def _add_use(
    problem: Problem, master: Master, resources: Resources, prices: Floats, grain: Floats, index: int, quantity: int
) -> None:
    resource, sizes = resources[index], master.sizes[0]
    if resource.mark > -2:
        if index < len(problem.lots):
            if resource.reach <= resource.spare + 1e-4 and prices[index] == 0:
                return
            capacity = max(1, problem.lots[index].capacity)
            typical = min(grain[problem.lots[index].sku], capacity)
        else:
            capacity, typical = max(1, problem.sites[index - len(problem.lots)].capacity), 1.0
        row = master.rows[sizes.rows]
        row.price, row.excess, row.shift, row.listed = prices[index], -resource.spare, 0.0, False
        row.stiffness = STIFFNESS * problem.rules[0].scale / (typical * np.sqrt(typical * capacity))
        resource.mark = -2 - sizes.rows
        sizes.rows += 1
    master.uses[sizes.uses].row, master.uses[sizes.uses].quantity = -2 - resource.mark, quantity
    sizes.uses += 1


@entry
def set_up(
    problem: Problem,
    pool: Pool,
    master: Master,
    resources: Resources,
    prices: Floats,
    grain: Floats,
    change_cost: float,
) -> None:
    """`grain` is each SKU's typical quantity on a line."""
    sizes = master.sizes[0]
    for index in range(pool.sizes[0].columns):
        for pick in column_picks(pool, index):
            resource = resources[pick.lot]
            resource.reach -= pool.columns[index].weight * pick.quantity
            if resource.mark != pick.line:
                resource.reach += min(problem.lines[pick.line].quantity, problem.lots[pick.lot].capacity)
                resource.mark = pick.line
    for member in pool.members[: pool.sizes[0].members]:
        chooser = master.choosers[sizes.choosers]
        chooser.first, chooser.calm = sizes.choices, 0
        for index in range(member.first, member.end):
            column, choice = pool.columns[index], master.choices[sizes.choices]
            choice.cost, choice.weight = column.cost + column.changed * change_cost, column.weight
            choice.first, choice.column = sizes.uses, index
            for pick in column_picks(pool, index):
                _add_use(problem, master, resources, prices, grain, pick.lot, pick.quantity)
                if problem.rules[0].capped and problem.sites[problem.lots[pick.lot].site].capacity < NO_LIMIT:
                    site = len(problem.lots) + problem.lots[pick.lot].site
                    _add_use(problem, master, resources, prices, grain, site, pick.quantity)
            choice.end = sizes.uses
            sizes.choices += 1
        chooser.end = sizes.choices
        sizes.choosers += 1


@kernel
def reweigh(problem: Problem, pool: Pool, resources: Resources, index: int, weight: float) -> None:
    more = weight - pool.columns[index].weight
    pool.columns[index].weight = weight
    for pick in column_picks(pool, index):
        resources[pick.lot].spare -= more * pick.quantity
        if problem.rules[0].capped:
            resources[len(problem.lots) + problem.lots[pick.lot].site].spare -= more * pick.quantity


@entry
def write_back(problem: Problem, pool: Pool, master: Master, resources: Resources, prices: Floats) -> None:
    for choice in master.choices[: master.sizes[0].choices]:
        if choice.weight != pool.columns[choice.column].weight:
            reweigh(problem, pool, resources, choice.column, choice.weight)
    for index in range(len(resources)):
        resource = resources[index]
        prices[index] = master.rows[-2 - resource.mark].price if resource.mark <= -2 else 0.0
        resource.reach, resource.mark = 0.0, -1
