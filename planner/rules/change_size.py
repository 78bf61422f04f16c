"""`max_change_size`: no change has more orders than this."""

from collections.abc import Iterator

import polars as pl

from planner.rules.rule import Ban, Packing
from planner.text import counted


class ChangeSize(Packing):
    def judges(self, orders: pl.DataFrame) -> Iterator[Ban]:
        if most := self.options.max_change_size:
            large = orders.select(pl.len().over("change_id") > most).to_series()
            yield Ban(large.to_numpy(), f"is in a change of more than {counted(most, 'order')}")
