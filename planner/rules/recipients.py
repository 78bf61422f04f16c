"""`merge_recipients`: which orders may share a parcel.

Every other rule counts each order by itself, so a plan holds whether or not the packers do merge. What merging saves
on top of that is in plan/measure/merges.py.
"""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from planner.rules.addressees import addressees, forbids_merging
from planner.rules.packed import Packed
from planner.rules.rule import Rule
from planner.schema.columns import Column, Id
from planner.vectors import Ints


class Recipients(Rule):
    columns = (
        Column(
            "orders",
            "recipient",
            Id,
            "With --merge-recipients, orders with one value may share a parcel.",
            literal=True,
        ),
        Column("orders", "no_merge", bool, "The order shares no parcel with another.", ("do not merge, never merge",)),
    )

    @property
    def applies(self) -> bool:
        return self.options.merge_recipients

    def parties(self, groups: list[Ints]) -> Ints:
        """By order: the first of those that it may share a parcel with, or -1. `groups` are the packing rules'."""
        rows = self._rows().with_columns(**{f"group {at}": numbers.clip(0) for at, numbers in enumerate(groups)})
        keys = [name for name in rows.columns if name not in ("order", "order_id", "apart")]
        cells = pl.col(keys).drop_nulls()  # some exports give an address only on an order's first row
        divided = pl.any_horizontal(pl.col(name).drop_nulls().n_unique() > 1 for name in keys)
        orders = rows.group_by("order").agg(cells.first(), pl.first("order_id"), apart=pl.col("apart").any() | divided)
        addressed = pl.all_horizontal(pl.col("name", "street").is_not_null())
        if "recipient" in keys:
            # Where the column holds people's names, it takes the address too to tell them apart.
            is_name = pl.col("recipient").str.contains(r"\pL[ ,]+\pL") & pl.lit(rows["street"].count() > 0)
            addressed = pl.col("recipient").is_not_null() & (~is_name | pl.col("street").is_not_null())
            orders = orders.with_columns(pl.when(is_name).then(own) for own in ("name", "street", "rest"))
        orders = orders.filter(addressed & ~pl.col("apart") & ~forbids_merging(pl.col("order_id"), pl.col("channel")))
        orders = orders.filter(pl.len().over(keys) > 1).select("order", party=pl.min("order").over(keys))
        party = np.full(self.snapshot.order_count, -1, np.int32)
        party[orders["order"].to_numpy()] = orders["party"].to_numpy()
        return party

    def _rows(self) -> pl.DataFrame:
        """By line: all that must agree, and whether it keeps its order `apart`."""
        lines, network = self.snapshot.lines, self.arrays.network
        extras = lines.select("order")  # which gives the height where there is no other column
        if self.snapshot.extras is not None and self.snapshot.extras.width:
            extras = self.snapshot.extras
        apart = pl.col("locked") | pl.col("lot").is_null() | (pl.col("no_merge") if "no_merge" in lines else False)
        rows = lines.select(
            pl.col("^(order|order_id|recipient|zone|place)$"), apart=apart.fill_null(False), to=network.destination
        )
        found = extras.with_columns(**addressees(extras))
        return rows.hstack(found.select("name", "street", "rest", "service", "channel"))

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        if "recipient" not in self.snapshot.lines and not all(self._rows()[own].count() for own in ("name", "street")):
            yield "No orders were merged: that takes a recipient column, or the name and street that each goes to."
