"""Single, multi and split orders, and what the splits look like: the paper's Tables 1 and 2."""

import numpy as np
import polars as pl
from pydantic import BaseModel

from planner.rules.packer import group_by_day
from planner.schema.snapshot import Snapshot
from planner.vectors import codes, days, firsts, sum_by

_DAYS = 2**17  # more than there are from 1970 to the last date allowed


class Queue(BaseModel):
    orders: int
    lines: int
    units: int  # fractional lines are rounded up
    skus: int  # that some order has
    warehouses: int  # that some line is assigned to
    lines_unassigned: int  # these are in no shipment
    shipments: int
    extra_shipments: int  # beyond each order's first: the paper's "splits"
    single_orders: int
    multi_orders: int
    split_orders: int


class Splits(BaseModel):
    """Counts of split orders."""

    by_shipments: dict[int, int]
    with_single_shipment: int
    with_single_or_double_shipment: int


def measure_orders(snapshot: Snapshot) -> pl.DataFrame:
    """For each order, in turn: its `units`, its `shipments`, and the units in the `smallest` of those."""
    lines, count = snapshot.lines, snapshot.order_count
    order, quantity = lines["order"].to_numpy(), lines["quantity"].to_numpy()
    site = codes(snapshot.lots["site"].gather(lines["lot"]))
    ships_alone = snapshot.skus["ships_alone"].gather(lines["item"]).to_numpy()
    alone, packed = np.flatnonzero((site >= 0) & ships_alone), np.flatnonzero((site >= 0) & ~ships_alone)

    origins = order[packed].astype(np.int64) * snapshot.warehouses.height + site[packed]
    arrives = days(lines["available_on"])[packed]
    leaves, _ = group_by_day(origins, arrives, np.maximum(days(lines["ship_by"])[packed], arrives))
    parcel = origins * _DAYS + np.maximum(leaves, -1)
    by_parcel = np.argsort(parcel, kind="stable")
    starts = np.flatnonzero(firsts(parcel[by_parcel]))
    owners, sizes = order[packed[by_parcel[starts]]], np.add.reduceat(quantity[packed[by_parcel]], starts)

    units = sum_by(order, quantity, count)
    smallest = units.copy()
    np.minimum.at(smallest, owners, sizes)
    smallest[order[alone]] = 1
    shipments = np.bincount(owners, minlength=count) + sum_by(order[alone], quantity[alone], count)
    return pl.DataFrame({"units": units, "shipments": shipments, "smallest": smallest})


def count_queue(snapshot: Snapshot, orders: pl.DataFrame) -> Queue:
    singles = int((orders["units"] == 1).sum())
    return Queue(
        orders=orders.height,
        lines=snapshot.lines.height,
        units=int(orders["units"].sum()),
        skus=snapshot.lines["item"].n_unique(),
        warehouses=snapshot.lines["warehouse"].drop_nulls().n_unique(),
        lines_unassigned=snapshot.lines["lot"].null_count(),
        shipments=int(orders["shipments"].sum()),
        extra_shipments=int((orders["shipments"] - 1).clip(0).sum()),
        single_orders=singles,
        multi_orders=orders.height - singles,
        split_orders=int((orders["shipments"] > 1).sum()),
    )


def count_splits(orders: pl.DataFrame) -> Splits:
    split = orders.filter(pl.col("shipments") > 1)
    return Splits(
        by_shipments=dict(split.group_by("shipments").len().sort("shipments").iter_rows()),
        with_single_shipment=int((split["smallest"] == 1).sum()),
        with_single_or_double_shipment=int((split["smallest"] <= 2).sum()),
    )
