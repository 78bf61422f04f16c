"""Simulated annealing over the orders' open parcels.

A move opens, closes or swaps parcels of one order. It may leave a SKU short, at a penalty whose weight grows for as
long as the shortfall lasts, so another order soon makes way or the move is taken back.
"""

import numpy as np

from planner.solver.improve.parcels.layout import Layout
from planner.solver.improve.parcels.routing import Router, keep, set_access, take_back
from planner.solver.parameters import ANNEALING
from planner.solver.runtime.intrinsics import trailing_zeros
from planner.solver.runtime.jit import entry, kernel
from planner.solver.runtime.meter import Meter, below, running, uniform


@kernel
def _count(bits: int) -> int:
    count = 0
    while bits:
        bits, count = bits & (bits - 1), count + 1
    return count


@kernel
def _any_bit(bits: int, meter: Meter) -> int:
    """One of the set bits, as a mask; 0 if there is none."""
    for _ in range(below(meter, _count(bits))):
        bits &= bits - 1
    return bits & -bits


@kernel
def _could_serve(layout: Layout, router: Router, index: int, parcels: int) -> bool:
    """Whether these parcels could serve the basket if it had first pick of the stock."""
    contents = layout.contents[layout.baskets[index].first : layout.baskets[index].end]
    for position in contents[:12]:
        if layout.demands[position].carriers & parcels == 0:
            return False
    for position in contents:
        demand = layout.demands[position]
        commodity, missing = layout.commodities[demand.sku], demand.quantity
        for local in range(commodity.lots):
            if layout.cells[demand.first + local].carriers & parcels:
                missing -= layout.supply[commodity.first_lot + local]
        router.counts[0].work += 8
        if missing > 0:
            return False
    return True


@kernel
def _penalty(layout: Layout, sku: int) -> float:
    commodity = layout.commodities[sku]
    return commodity.weight * (0.3 + np.sqrt(commodity.missing / commodity.grain)) if commodity.missing else 0.0


@kernel
def _try(layout: Layout, router: Router, index: int, parcels: int, temperature: float, meter: Meter) -> None:
    basket = layout.baskets[index]
    if parcels == basket.open or _count(parcels) - 1 > basket.max_parcels:
        return
    budget = -temperature * np.log(1 - uniform(meter)) - _count(parcels) + _count(basket.open)
    contents = layout.contents[basket.first : basket.end]
    relief = 0.0  # the most that the move could take off the penalties
    if parcels & ~basket.open:
        for position in contents:
            relief += _penalty(layout, layout.demands[position].sku)
        router.counts[0].work += len(contents)
    if budget + relief < 0 or not _could_serve(layout, router, index, parcels):
        return
    for urgent in (True, False):  # lines that can gain go first, so that the rest can be given up early
        for position in contents:
            demand = layout.demands[position]
            commodity = layout.commodities[demand.sku]
            if (commodity.listed >= 0) != urgent:
                continue
            if budget < 0 and not urgent:
                break
            access = 0
            for local in range(commodity.lots):
                access |= (1 << local) if layout.cells[demand.first + local].carriers & parcels else 0
            router.counts[0].work += 10
            if access != demand.access:
                budget += _penalty(layout, demand.sku)
                set_access(layout, router, position, access)
                budget -= _penalty(layout, demand.sku)
    if budget < 0:
        take_back(layout, router)
    else:
        basket.open = parcels
        keep(layout, router)


@kernel
def _move_at_random(layout: Layout, router: Router, temperature: float, meter: Meter) -> None:
    index = below(meter, len(layout.baskets))
    basket, kind = layout.baskets[index], uniform(meter)
    if basket.parcels == 0:
        return
    parcels, closed = basket.open, ((1 << basket.parcels) - 1) & ~basket.open
    parcels ^= _any_bit(parcels & ~1, meter)
    if kind > ANNEALING.closes_two:
        parcels ^= _any_bit(parcels & ~1, meter)
    if kind > ANNEALING.opens:
        parcels |= _any_bit(closed, meter)
    if kind > ANNEALING.opens_two:
        parcels |= _any_bit(closed, meter)
    _try(layout, router, index, parcels, temperature, meter)


@kernel
def _make_way(layout: Layout, router: Router, temperature: float, meter: Meter) -> None:
    """Open a parcel that takes some line of a short SKU to another lot, perhaps in place of one that it has."""
    commodity = layout.commodities[router.short[below(meter, router.counts[0].short)]]
    demand = layout.demands[commodity.first + below(meter, commodity.end - commodity.first)]
    if demand.access & commodity.stocked or demand.carriers == 0:
        return
    unreached = ((1 << commodity.lots) - 1) & ~demand.access
    lots = commodity.stocked if uniform(meter) < ANNEALING.stocked_chance else unreached
    if lots == 0:
        return
    opened = _any_bit(layout.cells[demand.first + trailing_zeros(_any_bit(lots, meter))].carriers, meter)
    if opened:
        parcels = layout.baskets[demand.basket].open
        if uniform(meter) < ANNEALING.swap_chance:
            parcels ^= _any_bit(parcels & ~1, meter)
        _try(layout, router, demand.basket, parcels | opened, temperature, meter)


@entry
def anneal(layout: Layout, router: Router, temperature: float, growth: float, decay: float, meter: Meter) -> None:
    """Run until the meter stops. After each round of moves, a short SKU's weight grows and every other decays."""
    counts = router.counts[0]
    while running(meter):
        for _ in range(len(layout.baskets)):
            if counts.short and uniform(meter) < ANNEALING.focus:
                _make_way(layout, router, temperature, meter)
            else:
                _move_at_random(layout, router, temperature, meter)
            meter[0].work += 15 + counts.work // 2
            counts.work = 0
        for commodity in layout.commodities:
            if commodity.missing:
                commodity.weight += growth
            else:
                commodity.weight = max(ANNEALING.least_weight, commodity.weight * (1 - decay))
        meter[0].work += len(layout.commodities)
