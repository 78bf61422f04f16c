"""What a salvage may do: move approved orders among the warehouses that they have today or had in the plan."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.rules.arrays import SnapshotArrays
from planner.rules.rule import Ban, Eligibility, Moves, Packing
from planner.vectors import Flags, Ints, pick


class Approval(NamedTuple):
    """A row for each order that may move."""

    orders: Ints  # sorted codes
    change: Ints  # that it was approved in
    sites: Flags  # by row and warehouse
    parcels: Ints  # the most that it may have

    def rows_of(self, orders: Ints) -> Ints:
        """-1 for an order that is not among them."""
        at = np.searchsorted(self.orders, orders)
        return np.where(np.append(self.orders, -1)[at] == orders, at, -1)


class WithinApproval(Eligibility, Packing):
    def __init__(self, arrays: SnapshotArrays, approval: Approval) -> None:
        super().__init__(arrays)
        self._approval = approval

    def refuses(self, moves: Moves) -> Iterator[Ban]:
        rows = self._approval.rows_of(self.arrays.order[moves.line])
        yield Ban(rows < 0, "the order is in no approved change")
        yield Ban(~self._approval.sites[rows, moves.to_site], "the warehouse was not approved for the order")

    def judges(self, orders: pl.DataFrame) -> Iterator[Ban]:
        most = pick(self._approval.parcels, self._approval.rows_of(orders["order"].to_numpy()), 0)
        yield Ban(orders["shipments_after"].to_numpy() > most, "would have more parcels than today and than approved")
