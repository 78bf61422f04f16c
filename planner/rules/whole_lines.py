"""`whole_lines`: the units of a line that are at one warehouse today end at one warehouse."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from planner.rules.packed import States
from planner.rules.rule import Ban, Rule
from planner.vectors import Ints


class WholeLines(Rule):
    @property
    def sees_whole_orders(self) -> bool:
        return self.options.whole_lines

    @cached_property
    def whole(self) -> Ints:
        """By line: the first of the rows that must stay with it. A line that holds two lots is two rows."""
        lines = self.snapshot.lines.with_row_index()
        place = pl.coalesce(
            pl.Series(self.arrays.home_of(slice(None))).replace(-1, None), -1 - pl.col("index").cast(int)
        )
        keys: tuple[str | pl.Expr, ...] = (
            "order",
            "item",
            "ship_by",
            place.alias("place"),
            *(["ship_to"] if "ship_to" in lines else []),
        )
        return lines.select(pl.col("index").first().over(keys).cast(pl.Int32)).to_series().to_numpy()

    def packs(self, states: States) -> Iterator[Ban]:
        if self.sees_whole_orders:
            packed = states.packed
            line = packed.owner.astype(np.int64) << 31 | self.whole[packed.units.line]
            _, first, group = np.unique(line, return_index=True, return_inverse=True)
            divided = packed.owner[packed.site != packed.site[first[group]]]
            yield Ban(np.isin(np.arange(len(states.order)), divided), "would have a line divided over warehouses")
