"""`ship_to`: lines of one order that go to different places never share a parcel."""

import polars as pl

from planner.rules.rule import Rule
from planner.schema.columns import Column, Id
from planner.vectors import Ints


class ShipTo(Rule):
    columns = (Column("orders", "ship_to", Id, "Lines with different values never share a parcel."),)

    def apart(self) -> Ints | None:
        lines = self.snapshot.lines
        if "ship_to" not in lines:
            return None
        first = lines.with_row_index().select(pl.col("index").first().over("order", "ship_to")).to_series().to_numpy()
        return (first - self.arrays.order_starts[self.arrays.order]).astype("i4")
