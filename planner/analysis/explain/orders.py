"""An order's parcels before and after the plan, as plain values."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

import polars as pl

from planner.vectors import AT_ONCE

_DUE = pl.coalesce("new_ship_by", "ship_by")
_OPENS = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in ("order", "side", "parcel"))

# For each row of `Plan.parcels()`, the parcels that it is the first row of.
PARCELS_OPENED = (
    pl.when(pl.col("warehouse").is_null())
    .then(0)
    .when("ships_alone")
    .then("quantity")
    .otherwise(_OPENS * pl.col("boxes"))
)


class Part(NamedTuple):
    """The units of one line on one lot: a row of `Plan.parcels()`."""

    parcel: int | None
    warehouse: str | None
    leaves_on: date | None
    ships_alone: bool
    line: int
    sku: str
    quantity: int
    exact: str | None
    available_on: date | None
    ship_by: date | None
    new_ship_by: date | None
    moved: bool
    boxes: int = 1
    service: str | None = None

    @property
    def late(self) -> bool:
        return (self.available_on or date.min) > (self.new_ship_by or self.ship_by or date.min)


class Order(NamedTuple):
    order: int
    order_id: str
    before: list[Part]
    after: list[Part]


def read_orders(parcels: pl.DataFrame) -> Iterator[Order]:
    rows = parcels.select("order", "order_id", "side", *Part._fields).iter_rows()
    for (code, order_id), own in groupby(rows, lambda row: row[:2]):
        order = Order(code, order_id, [], [])
        for row in own:
            (order.before if row[2] == "before" else order.after).append(Part(*row[3:]))
        yield order


def count_parcels(parts: Sequence[Part]) -> int:
    placed = [part for part in parts if part.warehouse is not None]
    alone = sum(part.quantity for part in placed if part.ships_alone)
    return alone + sum({part.parcel: part.boxes for part in placed if not part.ships_alone}.values())


class Members:
    """The orders of a change, the one that gains most first. A change may have thousands, so each is read on demand.

    An order that moves nothing, and is in the change only to share a parcel, is not among them.

    `figures` has a row for each: order_id, saved (parcels), was_late, is_late, repaired and placed.
    """

    def __init__(self, parcels: pl.DataFrame) -> None:
        parcels = parcels.filter(pl.col("moved").any().over("order"))
        after = pl.col("side") == "after"
        due, arrives = (day.to_physical().cast(pl.Float64) for day in (_DUE, pl.col("available_on")))
        days_late = (arrives - due.fill_null(AT_ONCE)).clip(0).fill_null(0)
        sign = 1 - 2 * after.cast(pl.Int64)
        rows = parcels.lazy().with_row_index("start").select(
            "start",
            "order_id",
            saved=sign * PARCELS_OPENED,
            units=sign * pl.col("quantity") * (days_late > 0),
            days=sign * pl.col("quantity") * days_late,
            was_late=~after & (days_late > 0),
            is_late=after & (days_late > 0),
            placed=pl.col("warehouse").is_null() & pl.col("moved"),
        )  # fmt: skip
        sums = pl.min("start"), pl.len(), pl.sum("saved", "units", "days"), pl.any("was_late", "is_late", "placed")
        repaired = (pl.col("units") > 0) | (pl.col("units") == 0) & (pl.col("days") > 0)
        orders = rows.group_by("order_id").agg(sums).with_columns(repaired=repaired)
        self.figures = orders.sort(
            "repaired", "placed", "saved", -pl.col("start").cast(pl.Int64), descending=True
        ).collect()
        self._parcels = parcels

    def __len__(self) -> int:
        return self.figures.height

    def __iter__(self) -> Iterator[Order]:
        for start, size in self.figures.select("start", "len").iter_rows():
            yield from read_orders(self._parcels.slice(start, size))
