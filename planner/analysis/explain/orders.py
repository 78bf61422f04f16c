"""An order's parcels before and after the plan, as plain values."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

import polars as pl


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
    return alone + len({part.parcel for part in placed if not part.ships_alone})
