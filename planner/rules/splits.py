"""`no_new_splits`: no order gets more parcels than it has today, unless a repair needs it."""

from collections.abc import Iterator

import polars as pl

from planner.rules.rule import Ban, Packing


class NoNewSplits(Packing):
    def judges(self, orders: pl.DataFrame) -> Iterator[Ban]:
        if self.options.no_new_splits:
            split = (orders["shipments_after"] > orders["shipments_before"]) & (orders["kind"] != "repair")
            yield Ban(split.to_numpy(), "would be split further")
