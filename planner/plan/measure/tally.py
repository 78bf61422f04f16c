"""Shipments, cost and broken promises of an assignment, order by order."""

from decimal import Context, Decimal, localcontext
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from planner.plan.model.tables import MONEY
from planner.rules.book import RuleBook
from planner.rules.packed import Packed, Units
from planner.schema.snapshot import MILLIONTHS
from planner.vectors import AT_ONCE, Ints, firsts, sum_by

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
    distance: NDArray[np.float64] | None  # that the parcels travel, where places are known
    delivered: Ints | None  # the last day on which a unit may arrive, where transit times are known; or AT_ONCE


def tally(book: RuleBook, units: Units) -> Tally:
    """Count the units of whole orders. Those with no warehouse count for nothing."""
    owner: Ints = np.cumsum(firsts(book.order[units.line]), dtype=np.int32) - 1
    size = int(owner[-1]) + 1 if len(owner) else 0
    packed = book.packer.pack(units, owner)
    units, owner, arrives = packed.units, packed.owner, book.lot_arrives[packed.units.lot]
    alone = book.own_parcels(units.line)
    fewest = sum_by(owner[alone], units.quantity[alone], size) + (np.bincount(owner[~alone], minlength=size) > 0)

    due = book.not_overdue(units.ship_by)
    late, closed = np.flatnonzero(arrives > due), np.flatnonzero(book.must_leave(units.line, packed.site))
    return Tally(
        shipments=packed.shipments(size),
        fewest=fewest,
        late_units=sum_by(owner[late], units.quantity[late], size),
        late_days=sum_by(owner[late], units.quantity[late] * (arrives[late] - due[late]), size),
        closed_units=sum_by(owner[closed], units.quantity[closed], size),
        cost=cost_of(book, packed, size),
        distance=distance_of(book, packed, size),
        delivered=_delivered(book, packed, np.maximum(due, arrives), size),
    )


def distance_of(book: RuleBook, packed: Packed, size: int) -> NDArray[np.float64] | None:
    """By owner. A parcel to or from no place counts for nothing."""
    if not book.network.mapped:
        return None
    rows = np.flatnonzero(packed.parcels)
    each = np.nan_to_num(book.network.distance(packed.units.line[rows], packed.site[rows]))
    return np.bincount(packed.owner[rows], each * packed.parcels[rows], size).astype(np.float64)


def _delivered(book: RuleBook, packed: Packed, leaves: Ints, size: int) -> Ints | None:
    if not book.transit.is_known:
        return None
    last, dated = np.full(size, AT_ONCE, np.int64), np.flatnonzero(leaves != AT_ONCE)
    days = book.transit.delivered(packed.units.line[dated], packed.site[dated], leaves[dated])
    np.maximum.at(last, packed.owner[dated], days)
    return last


def cost_of(book: RuleBook, packed: Packed, size: int) -> pl.Series | None:
    """MONEY by owner, where there are costs."""
    if book.snapshot.lanes is None:
        return None
    cost = pl.zeros(size, pl.Int128, eager=True)
    for rows, price, times, weight in book.charges(packed):
        owner = packed.owner[rows]
        amounts = _wide(price) * _wide(times) * _wide(np.array([MILLIONTHS]) if weight is None else weight)
        in_turn = np.argsort(owner, kind="stable")
        cost += _sums(amounts.gather(in_turn), owner[in_turn], size)
    return cost.cast(pl.Decimal(38, 0)) * pl.Series([_SMALLEST], dtype=MONEY)


def _sums(cost: pl.Series, owner: Ints, size: int) -> pl.Series:
    """By owner, which is sorted."""
    running = pl.concat([pl.Series([0], dtype=pl.Int128), cost.cum_sum()])
    return running.gather(np.searchsorted(owner, np.arange(size + 1))).diff().slice(1)


def _wide(values: Ints) -> pl.Series:
    return pl.Series(values).cast(pl.Int128)


def total_cost(book: RuleBook, costs: pl.Series) -> Decimal:
    """The sum of all orders' costs, with fractional lines at their true weight. Those never move."""
    snapshot = book.snapshot
    lines = np.flatnonzero(snapshot.lines["exact"].is_not_null().to_numpy() & (book.lot >= 0))
    fractional = zip(
        book.network.cost_per_weight[book.network.destination[lines], book.home_of(lines)].tolist(),
        snapshot.skus["weight"].to_numpy()[book.item[lines]].tolist(),
        book.quantity[lines].tolist(),
        snapshot.lines["exact"].gather(lines),
        strict=True,
    )
    with localcontext(EXACT):
        excess = sum(rate * weight * (whole - Decimal(exact)) for rate, weight, whole, exact in fractional)
        return Decimal(costs.sum()) - excess * _SMALLEST
