"""The tables of a plan. A null `available_on` is on hand, and a null `ship_by` is at once."""

from typing import Any

import polars as pl

MONEY = pl.Decimal(38, 12)
LOOK_AHEAD = "look_ahead"  # the kind of change that saves nothing today

# `Plan.changes`. Change n is row n - 1. Under `look_ahead`, `expected_gain` follows: an estimate in parcels, or null.
CHANGES = pl.Schema(dict[str, Any]({
    "change_id": pl.Int32,
    "needs": pl.List(pl.Int32),  # the earlier changes that free what this one takes
    "kind": pl.String,  # repair, assign, saving or look_ahead
    "orders": pl.Int32,
    "order_ids": pl.List(pl.String),
    "units": pl.Int64,  # units that move or wait
    "shipments_before": pl.Int64,  # of the change's orders
    "shipments_saved": pl.Int64,  # may be negative for a repair, or under the cost objective
    "cost_saved": MONEY,  # by the lanes, else by `saving_per_shipment`, else null
    "splits_further": pl.Boolean,  # some order gets more parcels than it has today
    "dates_moved": pl.Int32,  # moves that have a `new_ship_by`
    "units_repaired": pl.Int64,  # late, short and closed-site units made good
    "late_days_saved": pl.Int64,
    "lines_assigned": pl.Int32,  # lines that get their first warehouse
    "warehouses": pl.List(pl.String),  # that units leave or reach, sorted
    "ship_by": pl.Date,  # the earliest among the change's orders
}))  # fmt: skip

# `Plan.changes` has these too, where the snapshot has what they take.
CHANGE_FIGURES = pl.Schema(dict[str, Any]({
    "cost_before": MONEY,  # of its orders
    "distance_before": pl.Float64,  # that the parcels of its orders travel
    "distance_after": pl.Float64,
    "delivered_before": pl.Date,  # the last day on which one of its orders may arrive
    "delivered_after": pl.Date,
    "orders_delivered_later": pl.Int32,
    "orders_delivered_sooner": pl.Int32,
    "shipments_saved_by_merging": pl.Int64,  # part of shipments_saved
    "cost_saved_by_merging": MONEY,
}))  # fmt: skip

# `Plan.merges`: a row for each line and lot that leaves together with another order's.
MERGES = pl.Schema({
    "merge_id": pl.Int32,  # counts from 1; the rows of one are packed together
    "change_id": pl.Int32,
    "order": pl.Int32,
    "order_id": pl.String,
    "warehouse": pl.String,
    "leaves_by": pl.Date,
    "parcels": pl.Int64,  # that the rows of this merge need, by their weight
    "sku": pl.String,
    "quantity": pl.Int64,
    "exact": pl.String,  # the decimal quantity of a fractional line, else null
})  # fmt: skip

# `Plan.moves`: `search.MOVES` spelled out, sorted on change_id and line.
MOVE_DETAILS = pl.Schema({
    "change_id": pl.Int32,
    "line": pl.Int32,
    "quantity": pl.Int64,
    "to_lot": pl.Int32,
    "new_ship_by": pl.Date,
    "order": pl.Int32,
    "order_id": pl.String,
    "sku": pl.String,
    "ship_by": pl.Date,
    "from_lot": pl.Int32,  # null, with from_warehouse, for a first assignment
    "from_warehouse": pl.String,
    "from_available_on": pl.Date,
    "to_warehouse": pl.String,
    "to_available_on": pl.Date,
})  # fmt: skip

# `Plan.orders`: every order, changed or not. Order n is row n.
ORDERS = pl.Schema({
    "order": pl.Int32,
    "order_id": pl.String,
    "first_line": pl.Int32,  # row of `Snapshot.lines`
    "lines": pl.Int32,
    "ship_by": pl.Date,  # the earliest
    "shipments_before": pl.Int64,
    "shipments_after": pl.Int64,  # by itself, whatever it shares with other orders
    "change_id": pl.Int32,  # null: unchanged
})  # fmt: skip

# `Plan.parcels()`: a row per line and lot, sorted on order, side (before first), parcel and line.
PARCELS = pl.Schema({
    "order": pl.Int32,
    "order_id": pl.String,
    "side": pl.String,  # before or after
    "parcel": pl.Int32,  # counts from 1 in each order and side; null for units with no warehouse
    "warehouse": pl.String,
    "ready_on": pl.Date,  # when the parcel's last unit arrives
    "leaves_on": pl.Date,  # the parcel's earliest ship date, or the arrival of a late unit
    "ships_alone": pl.Boolean,  # the row stands for `quantity` parcels of one unit each
    "line": pl.Int32,
    "sku": pl.String,
    "quantity": pl.Int64,
    "exact": pl.String,  # the decimal quantity of a fractional line, else null
    "available_on": pl.Date,
    "ship_by": pl.Date,
    "new_ship_by": pl.Date,
    "moved": pl.Boolean,  # before: some of the line's units move; after: these units moved
    "boxes": pl.Int64,  # the parcels that the rows of this `parcel` need, by their weight
    "service": pl.String,  # of the rate card
})  # fmt: skip

# Single-order steps. The rows that share a step belong to one order and happen together.
STEPS = pl.Schema({
    "step": pl.Int32,  # counts from 1
    "change_id": pl.Int32,
    "line": pl.Int32,
    "quantity": pl.Int64,
    "from_lot": pl.Int32,
    "to_lot": pl.Int32,
    "new_ship_by": pl.Date,
    "parks": pl.Boolean,  # a later step moves these units on
})  # fmt: skip
