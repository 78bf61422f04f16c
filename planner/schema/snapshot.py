"""A validated snapshot: the queue and its stock, as typed tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from planner.options import Options

MILLIONTHS = 1_000_000  # money and weights are whole numbers of millionths, so that sums are exact
LOCK_REASON = "lock_reason"  # a column of the extras, which the review shows
OPTIONAL_TABLES = ("lanes", "extras", "calendar", "restrictions", "rates", "places", "zones", "shipping")
ADDRESS = ("postal_code", "country", "latitude", "longitude")  # `warehouses` has these if it has `places`
SIZES = ("length", "width", "height")  # `skus` has these, in millionths, if some service bills by size

# These are the columns that a table always has. One that a rule declares follows them if some row has a value.
LINES = pl.Schema({
    "order": pl.Int32,  # counts from 0; an order's lines are adjacent
    "order_id": pl.String,
    "sku": pl.String,
    "item": pl.Int32,  # row of `skus`
    "quantity": pl.Int64,  # above 0; rounded up where `exact` is set
    "exact": pl.String,  # the decimal quantity of a fractional line, else null
    "warehouse": pl.String,  # null: none yet
    "ship_by": pl.Date,  # a blank one is filled from `available_on`, so null means at once
    "available_on": pl.Date,  # null: on hand
    "lot": pl.Int32,  # row of `lots`; null with `warehouse`
    "locked": pl.Boolean,  # the same for all lines of an order
    "zone": pl.String,  # the same for all lines of an order; may be null
    "ship_by_latest": pl.Date,  # null, or not before `ship_by`
    "row": pl.Int32,  # in the orders file, as an editor numbers it
})  # fmt: skip

LOTS = pl.Schema({
    "sku": pl.String,
    "item": pl.Int32,  # rows are unique by, and sorted on, item, site and available_on (nulls first)
    "warehouse": pl.String,
    "site": pl.Int32,  # row of `warehouses`
    "available_on": pl.Date,
    "quantity": pl.Int64,  # all units, reserved ones included; rounded down where `exact` is set; may be negative
    "exact": pl.String,
    "safety_stock": pl.Int64,
    "free": pl.Int64,  # whole units left after the lines and the safety stock; never negative
    "short": pl.Int64,  # units reserved beyond the stock, rounded up; never negative
})  # fmt: skip

WAREHOUSES = pl.Schema({
    "warehouse": pl.String,
    "status": pl.String,  # open, no_new or closed
    "max_units": pl.Int64,  # null: no limit
    "handling_cost": pl.Int64,  # millionths per parcel
})  # fmt: skip

LANES = pl.Schema({
    "warehouse": pl.String,
    "site": pl.Int32,
    "zone": pl.String,
    "fixed_cost": pl.Int64,  # millionths
    "cost_per_weight": pl.Int64,  # millionths
    "transit_days": pl.Int32,  # null for all of a zone's lanes or for none
})  # fmt: skip

RATES = pl.Schema({
    "warehouse": pl.String,  # null: all
    "site": pl.Int32,
    "zone": pl.String,
    "up_to_weight": pl.Int64,  # millionths
    "cost": pl.Int64,  # millionths, before any surcharge
    "service": pl.String,
    "transit_days": pl.Int32,
})  # fmt: skip

PLACES = pl.Schema({
    "country": pl.String,  # its ISO code
    "postal_code": pl.String,  # capitals and digits only
    "latitude": pl.Float64,  # null: not on the map
    "longitude": pl.Float64,
    "listed": pl.Boolean,  # the point is from the user's own `places`
    "covered": pl.Boolean,  # it has a point, or a code of a country whose codes are known
})  # fmt: skip

ZONES = pl.Schema({
    "warehouse": pl.String,  # null: all, as for the service and the country
    "site": pl.Int32,
    "service": pl.String,
    "country": pl.String,
    "postal_from": pl.String,  # a code or its beginning
    "postal_to": pl.String,
    "zone": pl.String,
    "transit_days": pl.Int32,
})  # fmt: skip

SHIPPING = pl.Schema({
    "service": pl.String(),  # null in the first row, which is `[shipping]` itself
    "weight_unit": pl.String(),  # in the first row, that of all weights in the snapshot
    "length_unit": pl.String(),
    "distance_unit": pl.String(),
    "currency": pl.String(),
    "zone_distances": pl.List(pl.Float64),
    "transit_days": pl.List(pl.Int32),
    "transit_on": pl.String(),
    "dim_divisor": pl.String(),  # this and the surcharges are decimal text, which keeps them exact
    "surcharge_percent": pl.String(),
    "surcharge": pl.String(),
    "usual_service": pl.String(),
})  # fmt: skip

SKUS = pl.Schema({"sku": pl.String, "weight": pl.Int64, "ships_alone": pl.Boolean})  # weight in millionths

PROBLEMS = pl.Schema({
    "kind": pl.String,
    "file": pl.String,
    "row": pl.Int32,
    "order_id": pl.String,
    "sku": pl.String,
    "warehouse": pl.String,
    "message": pl.String,
})  # fmt: skip


def assumed(problems: pl.DataFrame) -> list[str]:
    """What the reader had to assume, a sentence each. A plan is only as true as these."""
    doubts = problems.filter(pl.col("kind").is_in(["assumed", "guessed"]))
    return [f"{file}: {text}" for file, text in doubts.select("file", "message").iter_rows()]


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """Made by `planner.load`. Every lot, warehouse and SKU that a table names has a row in its own table.

    Attributes:
        lines: The order lines that are in the queue.
        lots: The stock, with the `free` and `short` units of each lot.
        warehouses: Each warehouse's rules. Money is in millionths, here and in the other tables.
        skus: Each SKU's weight and rules.
        lanes: None if there are no costs, and every warehouse serves every order.
        problems: What is wrong in the data: the rows of `problems.csv`.
        extras: The orders file's other columns as text, with a row for each of `lines`.
        notes: How the files were understood, a sentence each.
        calendar: The days with another capacity than usual, or None.
        restrictions: What each warehouse may not ship, or None.
        rates: The rate cards, or None. If every row names its warehouse, `lanes` has the lanes that they imply.
        unread: The file and header of each column that was not read.
        places: The distinct addresses of the orders, or None. The `place` of a line is a row of it.
        zones: The carriers' zone charts, or None.
        shipping: What `[shipping]` and each of its services say, or None.
        solve_table: The `[solve]` table of its planner.toml, as it is written there. See `options`.
    """

    lines: pl.DataFrame
    lots: pl.DataFrame
    warehouses: pl.DataFrame
    skus: pl.DataFrame
    lanes: pl.DataFrame | None
    problems: pl.DataFrame
    extras: pl.DataFrame | None = None
    notes: tuple[str, ...] = field(default=())
    calendar: pl.DataFrame | None = None
    restrictions: pl.DataFrame | None = None
    rates: pl.DataFrame | None = None
    unread: tuple[tuple[str, str], ...] = ()
    places: pl.DataFrame | None = None
    zones: pl.DataFrame | None = None
    shipping: pl.DataFrame | None = None
    solve_table: Mapping[str, Any] = field(default_factory=dict)

    @property
    def options(self) -> Options:
        """What its planner.toml asks of a solve: `planner.solve(snapshot, snapshot.options)`. May raise InputError."""
        return Options.from_table(self.solve_table)

    @property
    def order_count(self) -> int:
        return int(self.lines["order"][-1]) + 1 if self.lines.height else 0

    def __repr__(self) -> str:
        return f"Snapshot({self.order_count} orders, {self.lines.height} lines, {self.lots.height} lots)"
