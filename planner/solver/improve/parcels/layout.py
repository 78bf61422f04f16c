"""Orders as sets of open parcels, and each SKU's units as a small flow from lots to lines.

Sets are bit masks. An order gets at most 62 parcels to choose from, and a SKU its first 63 lots; an order whose present
pattern does not fit in those stays out of the search.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.model.assignment import Assignment, movable, read
from planner.solver.model.pattern import set_pick
from planner.solver.model.problem import ANY, PICK, Picks, Problem, typical_quantities
from planner.solver.parameters import ANNEALING
from planner.solver.patterns.offers import Subproblem, list_options
from planner.solver.runtime.jit import Indices, Ints, entry, kernel, record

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
COMMODITY = record(  # a SKU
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
    commodities: Annotated[Any, COMMODITY, 1]
    free: Ints  # by lot
    supply: Ints  # by lot: what the baskets can have


@kernel
def _number_parcels(subproblem: Subproblem, picks: Picks) -> tuple[int, int]:
    """Give bits to the parcels that the picks need, and then to others. Returns the counts of both, or 0 and 0."""
    counts, bits = subproblem.counts[0], 1
    for consignment in subproblem.consignments[: counts.consignments]:
        consignment.branch = -1
    subproblem.consignments[0].branch = 0
    while True:
        urgent = ANY  # the earliest of the last parcels that could carry a pick which has none yet
        for pick in picks:
            demand, last = subproblem.demands[pick.line - subproblem.demands[0].line], -1
            for offer in subproblem.offers[demand.first : demand.end]:
                if offer.lot == pick.lot:
                    last = offer.end - 1
                    for consignment in subproblem.consignments[offer.first : offer.end]:
                        last = ANY if consignment.branch >= 0 else last
            urgent = min(urgent, last)
        if urgent == ANY:
            break
        if urgent < 0 or bits == BITS:
            return 0, 0
        subproblem.consignments[urgent].branch = bits
        bits += 1
    needed = bits
    for consignment in subproblem.consignments[: counts.consignments]:
        if consignment.branch < 0 and bits < BITS:
            consignment.branch = bits
            bits += 1
    return needed, bits


@entry
def _fill(problem: Problem, assignment: Assignment, subproblem: Subproblem, layout: Layout, demand_of: Indices) -> None:
    for index, basket in enumerate(layout.baskets):
        picks = subproblem.picks[: read(assignment, basket.order, subproblem.picks, 0)]
        list_options(problem, subproblem, basket.order, BITS)
        needed, basket.parcels = _number_parcels(subproblem, picks)
        basket.open = (1 << needed) - 1
        if needed == 0:
            continue
        for asked in subproblem.demands[: subproblem.counts[0].demands]:
            demand = layout.demands[demand_of[asked.line]]
            demand.basket = index
            for offer in subproblem.offers[asked.first : asked.end]:
                local = offer.lot - layout.commodities[demand.sku].first_lot
                cell = layout.cells[demand.first + local]
                for consignment in subproblem.consignments[offer.first : offer.end]:
                    cell.carriers |= (1 << consignment.branch) if consignment.branch >= 0 else 0
                demand.carriers |= cell.carriers
                demand.access |= (1 << local) if cell.carriers & basket.open else 0
        for pick in picks:
            demand = layout.demands[demand_of[pick.line]]
            local = pick.lot - layout.commodities[demand.sku].first_lot
            layout.cells[demand.first + local].flow = pick.quantity
            demand.holding |= 1 << local
            layout.supply[pick.lot] += pick.quantity
    for commodity in layout.commodities:
        for local in range(commodity.lots):
            commodity.stocked |= (1 << local) if layout.free[commodity.first_lot + local] else 0


def new_layout(problem: Problem, assignment: Assignment, subproblem: Subproblem) -> Layout:
    """The search's view of an assignment. Frozen orders and those that may violate a rule stay out."""
    moves = movable(problem)
    lines = np.flatnonzero(moves[problem.lines["order"]])
    sku = problem.lines["sku"][lines]
    by_sku = np.argsort(sku, kind="stable")
    commodities = np.zeros(len(problem.first_lot) - 1, COMMODITY)
    counts = np.bincount(sku, minlength=len(commodities))
    commodities["end"], commodities["first"] = counts.cumsum(), counts.cumsum() - counts
    commodities["first_lot"], commodities["lots"] = problem.first_lot[:-1], np.minimum(np.diff(problem.first_lot), BITS)
    commodities["grain"], commodities["listed"] = typical_quantities(problem), -1
    commodities["weight"] = ANNEALING.first_weight

    demands = np.zeros(len(lines), DEMAND)
    demands["line"], demands["sku"] = lines[by_sku], sku[by_sku]
    demands["quantity"] = problem.lines["quantity"][demands["line"]]
    widths = commodities["lots"][demands["sku"]]
    demands["first"] = widths.cumsum() - widths
    demand_of = np.zeros(len(problem.lines), np.int32)
    demand_of[demands["line"]] = np.arange(len(lines))

    baskets = np.zeros(moves.sum(), BASKET)
    baskets["order"], baskets["max_parcels"] = np.flatnonzero(moves), problem.orders["max_parcels"][:-1][moves]
    sizes = np.diff(problem.orders["first_line"])[moves]
    baskets["end"], baskets["first"] = sizes.cumsum(), sizes.cumsum() - sizes
    free, cells = assignment.stock["free"].copy(), np.zeros(widths.sum(), CELL)
    layout = Layout(baskets, demand_of[lines], demands, cells, commodities, free, free.copy())
    _fill(problem, assignment, subproblem, layout, demand_of)
    choices = np.bitwise_count(demands["carriers"][layout.contents])
    layout.contents[:] = layout.contents[np.lexsort((choices, problem.lines["order"][lines]))]
    return layout


@entry
def _list_picks(layout: Layout, picks: Picks) -> int:
    count = 0
    for demand in layout.demands:
        commodity = layout.commodities[demand.sku]
        missing = demand.missing
        for local in range(commodity.lots):
            units = layout.cells[demand.first + local].flow
            if demand.access >> local & 1:
                units, missing = units + missing, 0
            if units:
                set_pick(picks, count, demand.line, commodity.first_lot + local, units)
                count += 1
    return count


def layout_picks(layout: Layout) -> Picks:
    """The patterns of the orders in the search. Missing units overdraw a lot of an open parcel."""
    picks = np.empty(int(np.bitwise_count(layout.demands["holding"]).sum()) + len(layout.demands), PICK)
    picks = picks[: _list_picks(layout, picks)]
    return picks[np.argsort(picks["line"], kind="stable")]
