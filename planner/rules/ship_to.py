"""`ship_to`: lines of one order that go to different places never share a parcel."""

import polars as pl

from planner.rules.rule import Packing
from planner.schema.columns import Column, Id
from planner.vectors import Ints


class ShipTo(Packing):
    columns = (Column("orders", "ship_to", Id, "Lines with different values never share a parcel."),)

    def groups(self) -> Ints | None:
        lines = self.snapshot.lines
        return lines["ship_to"].rank("dense").fill_null(0).cast(pl.Int32).to_numpy() if "ship_to" in lines else None
