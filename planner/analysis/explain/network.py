"""The stock and the warehouses once the whole plan is applied."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from planner.analysis.explain.words import Dates
from planner.plan.plan import VerifiedPlan
from planner.vectors import AT_ONCE, codes, sum_by


class Network:
    """`free` is by resource. Making one reads the whole snapshot."""

    def __init__(self, plan: VerifiedPlan, dates: Dates) -> None:
        self.plan, self.dates = plan, dates
        self.book = plan.book
        self.names: list[str] = plan.snapshot.warehouses["warehouse"].to_list()
        self.from_lot, self.to_lot = codes(plan.moves["from_lot"]), plan.moves["to_lot"].to_numpy()
        self.moved = plan.moves["quantity"].to_numpy()
        self.free = self.book.resources.free_after(plan.moves)

    def day(self, number: int) -> str:
        return self.dates(None if number == AT_ONCE else date(1970, 1, 1) + timedelta(number))

    def holders(self, lots: Sequence[int], besides: int) -> pl.DataFrame:
        """The `order_id` and `locked` of the orders that have units of these lots, all but one."""
        wanted = np.zeros(len(self.book.lot_free) + 1, bool)
        wanted[list(lots)] = True
        today, leaving, coming = (np.flatnonzero(wanted[of]) for of in (self.book.lot, self.from_lot, self.to_lot))
        moved_lines = self.plan.moves["line"].to_numpy()
        left = self.book.quantity[today] - sum_by(
            np.searchsorted(today, moved_lines[leaving]), self.moved[leaving], len(today)
        )
        lines = np.union1d(today[left > 0], moved_lines[coming])
        orders = np.setdiff1d(self.book.order[lines], [besides])
        first_lines = self.plan.orders["first_line"].gather(orders)
        return self.plan.snapshot.lines.select("order_id", "locked")[first_lines]
