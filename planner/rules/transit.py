"""`transit_days`: a line that takes a slower lane leaves that much sooner, and not before today."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from planner.rules.arrays import SnapshotArrays
from planner.rules.rule import Ban, Eligibility, Moves, SiteTable
from planner.schema.columns import Column, Day
from planner.vectors import AT_ONCE, Ints

_TOO_SLOW = "is {days} slower to the customer, too slow for {sku}"


class Transit(Eligibility):
    columns = (
        Column(
            "orders",
            "deliver_by",
            Day,
            "The promised day of delivery.",
            ("deliver by date, promised delivery date, latest delivery date",),
        ),
    )

    def __init__(self, arrays: SnapshotArrays) -> None:
        super().__init__(arrays)
        self.days = arrays.network.transit  # by destination and site

    def days_earlier(self, lines: Ints, sites: Ints) -> Ints:
        if not self.days.any():
            return np.zeros(len(lines), np.int32)
        zone, home = self.arrays.network.destination[lines], self.arrays.home_of(lines)
        has_lane = (home >= 0) & (sites >= 0) & self.arrays.network.served[zone, home]
        return np.maximum(self.days[zone, sites] - self.days[zone, home], 0) * has_lane

    def site_tables(self) -> list[SiteTable]:
        return self._no_slower if self.options.dates_are_fixed and self.days.any() else []

    @cached_property
    def _no_slower(self) -> list[SiteTable]:
        """A shop cannot be told that a parcel must leave sooner."""
        sites, lines = self.arrays.sites, np.arange(len(self.arrays.order))
        route = self.arrays.network.destination.astype(np.int64) * (sites + 1) + self.arrays.home_of(lines) + 1
        _, first, kind = np.unique(route, return_index=True, return_inverse=True)
        slower = self.days_earlier(np.repeat(first, sites), np.tile(np.arange(sites), len(first)))
        allowed = np.reshape(slower, (len(first), sites)) == 0
        return [SiteTable(kind, allowed, "a push cannot bring a ship date forward", "is slower to the customer")]

    def refuses(self, moves: Moves) -> Iterator[Ban]:
        if (slower := moves.days_earlier > 0).any():
            undated, past = self.arrays.promised[moves.line] == AT_ONCE, moves.last_day < self.arrays.today
            yield Ban(slower & undated, "a line with no date takes no slower lane", _TOO_SLOW)
            past |= moves.date < self.arrays.today
            yield Ban(slower & ~undated & past, "on the slower lane it would have to leave before today", _TOO_SLOW)
            yield Ban(slower & (moves.date > moves.last_day), "the slower lane would reach the customer late")
