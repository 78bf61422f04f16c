"""Shipments, cost and broken promises of an assignment, order by order."""

from decimal import Context, Decimal, localcontext
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.plan.arrays import Ints, firsts, pick, sum_by
from planner.plan.columns import Columns
from planner.plan.parcels import pack
from planner.plan.tables import MONEY
from planner.plan.units import Units
from planner.snapshot.snapshot import MILLIONTHS

EXACT = Context(prec=120)  # enough digits that no sum of money is rounded
_SMALLEST = Decimal("1e-12")  # a cost per weight times a weight, both in millionths


class Tally(NamedTuple):
    """One entry per order, in the order of their codes."""

    shipments: Ints
    fewest: Ints  # no assignment of the same units has fewer
    late_units: Ints
    late_days: Ints
    closed_units: Ints
    cost: pl.Series | None  # MONEY; counts a fractional line rounded up


def tally(columns: Columns, units: Units) -> Tally:
    """Count the units of whole orders. Those with no warehouse count for nothing."""
    owner = np.cumsum(firsts(columns.order[units.line]), dtype=np.int32) - 1
    size = int(owner[-1]) + 1 if len(owner) else 0
    if not (placed := units.lot >= 0).all():
        units, owner = Units(*(column[placed] for column in units)), owner[placed]
    site, arrives = columns.lot_site[units.lot], columns.lot_arrives[units.lot]
    alone = columns.ships_alone[columns.item[units.line]]

    together = np.flatnonzero(~alone) if alone.any() else slice(None)
    origins = owner[together].astype(np.int64) * len(columns.is_open) + site[together]
    parcels = units.quantity.copy()
    parcels[together] = pack(origins, arrives[together], units.ship_by[together])[1]
    fewest = sum_by(owner[alone], units.quantity[alone], size) + (np.bincount(owner[together], minlength=size) > 0)

    late, closed = np.flatnonzero(arrives > units.ship_by), np.flatnonzero(columns.is_closed[site])
    return Tally(
        shipments=sum_by(owner, parcels, size),
        fewest=fewest,
        late_units=sum_by(owner[late], units.quantity[late], size),
        late_days=sum_by(owner[late], units.quantity[late] * (arrives[late] - units.ship_by[late]), size),
        closed_units=sum_by(owner[closed], units.quantity[closed], size),
        cost=None if columns.snapshot.lanes is None else _cost(columns, units, site, parcels, owner, size),
    )


def _cost(columns: Columns, units: Units, site: Ints, parcels: Ints, owner: Ints, size: int) -> pl.Series:
    snapshot = columns.snapshot
    assert snapshot.lanes is not None
    lane = columns.lane_of(units.line, site)
    per_parcel = pick(snapshot.lanes["fixed_cost"].to_numpy(), lane, 0)
    per_parcel += snapshot.warehouses["handling_cost"].to_numpy()[site]
    per_weight = pick(snapshot.lanes["cost_per_weight"].to_numpy(), lane, 0)
    weight = snapshot.skus["weight"].to_numpy()[columns.item[units.line]]
    cost = _wide(per_parcel) * _wide(parcels * MILLIONTHS) + _wide(per_weight) * _wide(weight) * _wide(units.quantity)
    running = pl.concat([pl.Series([0], dtype=pl.Int128), cost.cum_sum()])
    totals = running.gather(np.searchsorted(owner, np.arange(size + 1))).diff().slice(1)
    return totals.cast(pl.Decimal(38, 0)) * pl.Series([_SMALLEST], dtype=MONEY)


def _wide(values: Ints) -> pl.Series:
    return pl.Series(values).cast(pl.Int128)


def total_cost(columns: Columns, costs: pl.Series) -> Decimal:
    """The sum of all orders' costs, with fractional lines at their true weight. Those never move."""
    snapshot = columns.snapshot
    assert snapshot.lanes is not None
    lines = np.flatnonzero(snapshot.lines["exact"].is_not_null().to_numpy() & (columns.lot >= 0))
    lane = columns.lane_of(lines, columns.site_of(columns.lot[lines]))
    fractional = zip(
        pick(snapshot.lanes["cost_per_weight"].to_numpy(), lane, 0).tolist(),
        snapshot.skus["weight"].to_numpy()[columns.item[lines]].tolist(),
        columns.quantity[lines].tolist(),
        snapshot.lines["exact"].gather(lines),
        strict=True,
    )
    with localcontext(EXACT):
        excess = sum(rate * weight * (whole - Decimal(exact)) for rate, weight, whole, exact in fractional)
        return Decimal(costs.sum()) - excess * _SMALLEST
