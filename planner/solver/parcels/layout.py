"""Orders as sets of open parcels, and each SKU's units as a small flow from lots to lines.

Sets are bit masks. An order gets at most 62 parcels to choose from, and a SKU its first 63 lots; an order whose present
pattern does not fit in those stays out of the search.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.assignment import Assignment, read
from planner.solver.jit import Indices, Ints, entry, kernel, record
from planner.solver.offers import Market, add_offer, add_want, clear, list_parcels
from planner.solver.pattern import set_pick
from planner.solver.problem import PICK, Picks, Problem, may_serve, typical_quantities

BITS = 63
BASKET = record(  # an order
    open="i8",  # bit 0 is always set, for the units that ship alone
    order="i4",
    parcels="i4",  # how many bits are in use
    max_parcels="i4",
    first="i4",  # in `Layout.contents`
    end="i4",
)
DEMAND = record(  # a line
    access="i8",  # the lots that its open parcels reach
    holding="i8",  # the lots that it draws on
    missing="i8",
    quantity="i8",
    carriers="i8",  # the parcels that could carry any of it
    line="i4",
    basket="i4",
    sku="i4",
    first="i4",  # its cells, one for each lot of the SKU
)
CELL = record(flow="i8", carriers="i8")
GOODS = record(  # a SKU
    stocked="i8",  # the lots with free units
    missing="i8",
    weight="f8",  # what the search thinks of a shortfall here
    grain="f8",
    first="i4",  # its demands
    end="i4",
    first_lot="i4",
    lots="i4",
    listed="i4",  # its place among the SKUs that are short, or -1
)


class Layout(NamedTuple):
    baskets: Annotated[Any, BASKET, 1]
    contents: Indices  # each basket's demands, those with the fewest carriers first
    demands: Annotated[Any, DEMAND, 1]  # sorted by SKU
    cells: Annotated[Any, CELL, 1]
    goods: Annotated[Any, GOODS, 1]
    free: Ints  # by lot
    supply: Ints  # by lot: what the baskets can have


@kernel
def _list_parcels(problem: Problem, market: Market, order: int) -> None:
    clear(market)
    for index in range(problem.orders[order].first_line, problem.orders[order + 1].first_line):
        line = problem.lines[index]
        add_want(market, index, line.quantity)
        first = problem.first_lot[line.sku]
        for lot in range(first, min(first + BITS, problem.first_lot[line.sku + 1])):
            if problem.lots[lot].capacity and may_serve(problem, line, lot):
                add_offer(problem, market, lot, 1, 0.0)
    list_parcels(problem, market)


@kernel
def _number_parcels(market: Market, picks: Picks) -> tuple[int, int]:
    """Give bits to the parcels that the picks need, and then to others. Returns the counts of both, or 0 and 0."""
    counts, bits = market.counts[0], 1
    for parcel in market.parcels[: counts.parcels]:
        parcel.branch = -1
    market.parcels[0].branch = 0
    while True:
        urgent = 2**30  # the earliest of the last parcels that could carry a pick which has none yet
        for pick in picks:
            want, last = market.wants[pick.line - market.wants[0].line], -1
            for offer in market.offers[want.first : want.end]:
                if offer.lot == pick.lot:
                    last = offer.end - 1
                    for parcel in market.parcels[offer.first : offer.end]:
                        last = 2**30 if parcel.branch >= 0 else last
            urgent = min(urgent, last)
        if urgent == 2**30:
            break
        if urgent < 0 or bits == BITS:
            return 0, 0
        market.parcels[urgent].branch = bits
        bits += 1
    needed = bits
    for parcel in market.parcels[: counts.parcels]:
        if parcel.branch < 0 and bits < BITS:
            parcel.branch = bits
            bits += 1
    return needed, bits


@entry
def _fill(problem: Problem, assignment: Assignment, market: Market, layout: Layout, demand_of: Indices) -> None:
    for index, basket in enumerate(layout.baskets):
        picks = market.picks[: read(assignment, basket.order, market.picks, 0)]
        _list_parcels(problem, market, basket.order)
        needed, basket.parcels = _number_parcels(market, picks)
        basket.open = (1 << needed) - 1
        if needed == 0:
            continue
        for want in market.wants[: market.counts[0].wants]:
            demand = layout.demands[demand_of[want.line]]
            demand.basket = index
            for offer in market.offers[want.first : want.end]:
                local = offer.lot - layout.goods[demand.sku].first_lot
                cell = layout.cells[demand.first + local]
                for parcel in market.parcels[offer.first : offer.end]:
                    cell.carriers |= (1 << parcel.branch) if parcel.branch >= 0 else 0
                demand.carriers |= cell.carriers
                demand.access |= (1 << local) if cell.carriers & basket.open else 0
        for pick in picks:
            demand = layout.demands[demand_of[pick.line]]
            local = pick.lot - layout.goods[demand.sku].first_lot
            layout.cells[demand.first + local].flow = pick.quantity
            demand.holding |= 1 << local
            layout.supply[pick.lot] += pick.quantity
    for goods in layout.goods:
        for local in range(goods.lots):
            goods.stocked |= (1 << local) if layout.free[goods.first_lot + local] else 0


def new_layout(problem: Problem, assignment: Assignment, market: Market) -> Layout:
    """The search's view of an assignment. Frozen and troubled orders stay out."""
    movable = ~(problem.orders["frozen"] | problem.orders["troubled"])[:-1]
    lines = np.flatnonzero(movable[problem.lines["order"]])
    sku = problem.lines["sku"][lines]
    by_sku = np.argsort(sku, kind="stable")
    goods = np.zeros(len(problem.first_lot) - 1, GOODS)
    counts = np.bincount(sku, minlength=len(goods))
    goods["end"], goods["first"] = counts.cumsum(), counts.cumsum() - counts
    goods["first_lot"], goods["lots"] = problem.first_lot[:-1], np.minimum(np.diff(problem.first_lot), BITS)
    goods["grain"], goods["listed"], goods["weight"] = typical_quantities(problem), -1, 0.5

    demands = np.zeros(len(lines), DEMAND)
    demands["line"], demands["sku"] = lines[by_sku], sku[by_sku]
    demands["quantity"] = problem.lines["quantity"][demands["line"]]
    widths = goods["lots"][demands["sku"]]
    demands["first"] = widths.cumsum() - widths
    demand_of = np.zeros(len(problem.lines), np.int32)
    demand_of[demands["line"]] = np.arange(len(lines))

    baskets = np.zeros(movable.sum(), BASKET)
    baskets["order"], baskets["max_parcels"] = np.flatnonzero(movable), problem.orders["max_parcels"][:-1][movable]
    sizes = np.diff(problem.orders["first_line"])[movable]
    baskets["end"], baskets["first"] = sizes.cumsum(), sizes.cumsum() - sizes
    free, cells = assignment.stock["free"].copy(), np.zeros(widths.sum(), CELL)
    layout = Layout(baskets, demand_of[lines], demands, cells, goods, free, free.copy())
    _fill(problem, assignment, market, layout, demand_of)
    choices = np.bitwise_count(demands["carriers"][layout.contents])
    layout.contents[:] = layout.contents[np.lexsort((choices, problem.lines["order"][lines]))]
    return layout


@entry
def _list_picks(layout: Layout, picks: Picks) -> int:
    count = 0
    for demand in layout.demands:
        goods = layout.goods[demand.sku]
        missing = demand.missing
        for local in range(goods.lots):
            units = layout.cells[demand.first + local].flow
            if demand.access >> local & 1:
                units, missing = units + missing, 0
            if units:
                set_pick(picks, count, demand.line, goods.first_lot + local, units)
                count += 1
    return count


def layout_picks(layout: Layout) -> Picks:
    """The patterns of the orders in the search. Missing units overdraw a lot of an open parcel."""
    picks = np.empty(int(np.bitwise_count(layout.demands["holding"]).sum()) + len(layout.demands), PICK)
    picks = picks[: _list_picks(layout, picks)]
    return picks[np.argsort(picks["line"], kind="stable")]
