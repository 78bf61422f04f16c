"""Keeps each SKU's flow at its maximum while parcels open and close, with a journal to take a move back."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from planner.solver.improve.parcels.layout import BITS, Layout
from planner.solver.runtime.intrinsics import trailing_zeros
from planner.solver.runtime.jit import Indices, entry, kernel, record

ENTRY = record(units="i8", demand="i4", lot="i4")  # a change of flow; with lot -1, the demand's earlier `access`
HOP = record(demand="i4", source="i4")  # how a search reached a lot: this demand could come to it from that lot
COUNTS = record(entries="i8", short="i8", work="i8")


class Router(NamedTuple):
    journal: Annotated[Any, ENTRY, 1]
    hops: Annotated[Any, HOP, 1]
    short: Indices  # the SKUs with missing units
    counts: Annotated[Any, COUNTS, 1]


def new_router(layout: Layout) -> Router:
    journal = np.empty(4 * len(layout.cells) + (1 << 16), ENTRY)
    return Router(journal, np.empty(BITS, HOP), np.empty(len(layout.commodities), np.int32), np.zeros(1, COUNTS))


@kernel
def _add_flow(layout: Layout, router: Router, index: int, lot: int, units: int) -> None:
    demand = layout.demands[index]
    commodity, cell, bit = layout.commodities[demand.sku], layout.cells[demand.first + lot], 1 << lot
    cell.flow += units
    demand.missing -= units
    commodity.missing -= units
    layout.free[commodity.first_lot + lot] -= units
    demand.holding = demand.holding | bit if cell.flow else demand.holding & ~bit
    commodity.stocked = commodity.stocked | bit if layout.free[commodity.first_lot + lot] else commodity.stocked & ~bit


@kernel
def _note(router: Router, index: int, lot: int, units: int) -> None:
    noted = router.journal[router.counts[0].entries]
    noted.demand, noted.lot, noted.units = index, lot, units
    router.counts[0].entries += 1


@kernel
def _send(layout: Layout, router: Router, index: int, lot: int, units: int) -> None:
    _note(router, index, lot, units)
    _add_flow(layout, router, index, lot, units)


@kernel
def _find_path(layout: Layout, router: Router, index: int, dead: int) -> tuple[int, int]:
    """A lot with free units that the demand can reach by shifting others (or -1), and the lots searched."""
    commodity = layout.commodities[layout.demands[index].sku]
    reached, frontier = dead, 0
    fresh, mover, source = layout.demands[index].access & ~dead, index, -1
    position, next_frontier = commodity.end, 0
    while True:
        reached, next_frontier = reached | fresh, next_frontier | fresh
        found = fresh & commodity.stocked
        while fresh:
            hop = router.hops[trailing_zeros(fresh)]
            hop.demand, hop.source = mover, source
            fresh &= fresh - 1
        if found:
            return trailing_zeros(found), reached
        while fresh == 0:
            if position == commodity.end:
                if next_frontier == 0:
                    return -1, reached
                frontier, next_frontier, position = next_frontier, 0, commodity.first
                router.counts[0].work += commodity.end - commodity.first
            other = layout.demands[position]
            if other.holding & frontier and other.access & ~reached:
                fresh, mover, source = other.access & ~reached, position, trailing_zeros(other.holding & frontier)
            position += 1


@kernel
def _serve(layout: Layout, router: Router, index: int, dead: int) -> int:
    """Give a demand as many of its missing units as paths allow. Returns the lots that lead to no free stock."""
    demand = layout.demands[index]
    while demand.missing and router.counts[0].entries < len(router.journal) // 2:
        end, reached = _find_path(layout, router, index, dead)
        if end < 0:
            return reached
        units, lot = min(demand.missing, layout.free[layout.commodities[demand.sku].first_lot + end]), end
        while router.hops[lot].source >= 0:
            mover, lot = router.hops[lot].demand, router.hops[lot].source
            units = min(units, layout.cells[layout.demands[mover].first + lot].flow)
        lot = end
        while lot >= 0:
            mover, source = router.hops[lot].demand, router.hops[lot].source
            _send(layout, router, mover, lot, units)
            if source >= 0:
                _send(layout, router, mover, source, -units)
            lot = source
            router.counts[0].work += 10
    return dead


@kernel
def set_access(layout: Layout, router: Router, index: int, access: int) -> None:
    """Change the lots that a demand can reach, and restore the SKU's maximum flow."""
    demand = layout.demands[index]
    commodity, gained = layout.commodities[demand.sku], access & ~demand.access
    _note(router, index, -1, demand.access)
    demand.access = access
    if gained and commodity.missing:
        dead = 0
        for other in range(commodity.first, commodity.end):
            if layout.demands[other].missing:
                dead = _serve(layout, router, other, dead)
    lost = demand.holding & ~access
    if lost:
        others_short = commodity.missing > demand.missing
        while lost:
            lot = trailing_zeros(lost)
            _send(layout, router, index, lot, -layout.cells[demand.first + lot].flow)
            lost &= lost - 1
        dead = _serve(layout, router, index, 0)
        if others_short:
            for other in range(commodity.first, commodity.end):
                if layout.demands[other].missing:
                    dead = _serve(layout, router, other, dead)


@kernel
def take_back(layout: Layout, router: Router) -> None:
    for position in range(router.counts[0].entries - 1, -1, -1):
        noted = router.journal[position]
        if noted.lot < 0:
            layout.demands[noted.demand].access = noted.units
        else:
            _add_flow(layout, router, noted.demand, noted.lot, -noted.units)
    router.counts[0].entries = 0


@kernel
def keep(layout: Layout, router: Router) -> None:
    """Accept the journal's changes, and bring the list of short SKUs up to date."""
    counts = router.counts[0]
    for noted in router.journal[: counts.entries]:
        sku = layout.demands[noted.demand].sku
        commodity = layout.commodities[sku]
        if commodity.missing and commodity.listed < 0:
            router.short[counts.short], commodity.listed = sku, counts.short
            counts.short += 1
        elif commodity.missing == 0 and commodity.listed >= 0:
            counts.short -= 1
            last = router.short[commodity.listed] = router.short[counts.short]
            layout.commodities[last].listed, commodity.listed = commodity.listed, -1
    counts.entries = 0


@entry
def shed(layout: Layout, router: Router) -> None:
    """Take units off the lots that are overdrawn, and serve them from others as far as the open parcels allow."""
    for commodity in layout.commodities:
        for local in range(commodity.lots):
            lot = commodity.first_lot + local
            for index in range(commodity.first, commodity.end if layout.free[lot] < 0 else commodity.first):
                units = min(layout.cells[layout.demands[index].first + local].flow, -layout.free[lot])
                _add_flow(layout, router, index, local, -units)
            if layout.free[lot] < 0:  # by orders outside the search
                layout.free[lot], commodity.stocked = 0, commodity.stocked & ~(1 << local)
        for index in range(commodity.first, commodity.end):
            if layout.demands[index].missing:
                _note(router, index, -1, layout.demands[index].access)
                _serve(layout, router, index, 0)
                keep(layout, router)
