"""Single, multi and split orders, and what the splits look like: the paper's Tables 1 and 2."""

import polars as pl
from pydantic import BaseModel

from planner.plan.arrays import codes, days
from planner.plan.parcels import pack
from planner.snapshot.snapshot import Snapshot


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
    lines = snapshot.lines.select(
        "order", "quantity", "available_on", "ship_by",
        site=snapshot.lots["site"].gather(snapshot.lines["lot"]),
        alone=snapshot.skus["ships_alone"].gather(snapshot.lines["item"]),
    )  # fmt: skip
    placed = lines.drop_nulls("site")
    packed = placed.filter(~pl.col("alone"))
    origins = codes(packed["order"]).astype("int64") * snapshot.warehouses.height + codes(packed["site"])
    leaves, _ = pack(origins, days(packed["available_on"]), days(packed["ship_by"]))
    shared = packed.with_columns(leaves=leaves).group_by("order", "site", "leaves").agg(pl.sum("quantity"))
    one = pl.lit(1, pl.Int64)
    parcels = pl.concat([
        shared.select("order", shipments=one, smallest="quantity"),
        placed.filter("alone").select("order", shipments="quantity", smallest=one),
    ])  # fmt: skip
    return (
        lines.group_by("order")
        .agg(units=pl.sum("quantity"))
        .join(parcels.group_by("order").agg(pl.sum("shipments"), pl.min("smallest")), on="order", how="left")
        .with_columns(pl.col("shipments").fill_null(0))
        .sort("order")
    )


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
