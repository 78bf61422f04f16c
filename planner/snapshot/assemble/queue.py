"""The order lines as arrays, with what must hold across the lines of one order."""

from typing import NamedTuple

import numpy as np

from planner.schema import limits
from planner.snapshot.assemble.arrays import Scale, days
from planner.snapshot.assemble.names import Names
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.table import Coded, Table
from planner.vectors import firsts


class OrderLines(NamedTuple):
    """One entry per line; an order's lines are adjacent."""

    record: np.ndarray  # position in the orders table
    order: np.ndarray
    item: np.ndarray
    site: np.ndarray  # -1: none yet
    amount: np.ndarray  # in the snapshot's Scale
    ship_by: np.ndarray
    arrives: np.ndarray
    latest: np.ndarray
    locked: np.ndarray
    zone: np.ndarray  # -1: none

    def take(self, positions: np.ndarray) -> "OrderLines":
        return OrderLines(*(column[positions] for column in self))


def build_queue(
    orders: Table, order: np.ndarray, items: Names, sites: Names, zones: Names, scale: Scale, faults: Faults
) -> OrderLines:
    sizes = np.bincount(order)
    if sizes.max(initial=0) > limits.LINES_PER_ORDER:
        first = int(np.argmax(order == sizes.argmax()))
        cause = f"order {quoted(orders.ids['order_id'][first])} has {sizes.max():,} lines"
        faults.add(orders.file, f"{cause}; the limit is {limits.LINES_PER_ORDER:,}", int(orders.rows[first]))
    locked = orders.array("locked", bool, False, bool)
    queue = OrderLines(
        record=np.arange(len(orders), dtype=np.int32),
        order=order,
        item=items.codes["orders"],
        site=sites.codes["orders"],
        amount=scale.read(orders, "quantity"),
        ship_by=days(orders, "ship_by"),
        arrives=days(orders, "available_on"),
        latest=days(orders, "ship_by_latest"),
        locked=np.isin(order, order[locked]) if locked.any() else locked,
        zone=_order_zones(orders, _destinations(orders, order), zones, faults),
    )
    return queue.take(np.argsort(order, kind="stable")) if (order[1:] < order[:-1]).any() else queue


def _destinations(orders: Table, order: np.ndarray) -> np.ndarray:
    """A number for each order and `ship_to`."""
    if "ship_to" not in orders.ids:
        return order
    pairs = order.astype(np.int64) << 31 | Coded.of(orders.ids["ship_to"]).codes
    return np.unique(pairs, return_inverse=True)[1]


def _order_zones(orders: Table, order: np.ndarray, zones: Names, faults: Faults) -> np.ndarray:
    """By line. An order's zone may stand on just one of its lines, but two different ones are a fault."""
    zone = np.full(len(order), -1, np.int32)
    if "orders" not in zones.codes:
        return zone
    given = zones.codes["orders"]
    stated = np.flatnonzero(given >= 0)
    stated = stated[np.argsort(order[stated], kind="stable")]
    first = stated[firsts(order[stated])]
    zone[order[first]] = given[first]
    zone = zone[order]
    faults.add_rows(
        orders.file,
        orders.rows,
        (given >= 0) & (given != zone),
        "zone",
        lambda at: (
            f"order {quoted(orders.ids['order_id'][at])} goes to {quoted(zones.names[int(given[at])])} here and "
            f"to {quoted(zones.names[int(zone[at])])} above; an order has one zone for each ship_to"
        ),
    )
    return zone
