"""All that orders compete for, as the rows of one table: the lots, and then the rows of each rule's limit."""

import numpy as np
import polars as pl

from planner.rules.arrays import SnapshotArrays
from planner.rules.rule import Limit
from planner.vectors import Ints, codes, pick, sum_by


class Resources:
    def __init__(self, arrays: SnapshotArrays, limits: list[Limit]) -> None:
        self._arrays, self.limits = arrays, limits
        parts = [arrays.lot_free, *(limit.free for limit in limits)]
        self.free: Ints = np.concatenate(parts)
        self._starts = np.cumsum([len(part) for part in parts])[:-1].tolist()
        # For each limit: the resource of each warehouse, or -1.
        self.of_site = [
            np.where(own.of_site < 0, -1, own.of_site + at) for own, at in zip(limits, self._starts, strict=True)
        ]

    def of_lots(self, lots: Ints) -> list[Ints]:
        """What a unit of each lot draws on: the lot, and a row of each limit. -1 is none."""
        return [lots.astype(np.int64), *(pick(rows, self._arrays.site_of(lots), -1) for rows in self.of_site)]

    def uses(self, sources: Ints, targets: Ints, units: Ints) -> tuple[Ints, Ints, Ints]:
        """For units that go from lot to lot: each use's position among them, its resource, and the units taken."""
        resource = np.concatenate(self.of_lots(np.concatenate([targets, sources])))
        at = np.flatnonzero(resource >= 0)
        return at % max(len(units), 1), resource[at], np.concatenate([units, -units])[at % max(2 * len(units), 1)]

    def free_after(self, moves: pl.DataFrame) -> Ints:
        sources = self._arrays.lot[moves["line"].to_numpy()]
        _, resource, taken = self.uses(sources, codes(moves["to_lot"]), moves["quantity"].to_numpy())
        return self.free - sum_by(resource, taken, len(self.free))

    def describe(self, resource: int) -> tuple[str, str]:
        """Its name, and the reason for skipping a change that lacks it."""
        for limit, start in reversed(list(zip(self.limits, self._starts, strict=True))):
            if resource >= start:
                return limit.name(resource - start), limit.reason
        sku, site, arrives = self._arrays.snapshot.lots.select("sku", "warehouse", "available_on").row(resource)
        return f"SKU {sku} at {site}" + (f" (due {arrives})" if arrives else ""), "stock_gone"
