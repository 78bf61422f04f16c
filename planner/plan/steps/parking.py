"""Where a line's units may wait for a step or two."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from planner.plan.arrays import AT_ONCE, Flags, Ints, sum_by
from planner.plan.columns import Columns


class Parking:
    """A parked line keeps its promise, so steps that stop half way leave a valid assignment."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._slower: dict[tuple[int, int], list[int]] = {}

    @cached_property
    def _first_lot(self) -> Ints:
        return np.append(0, np.cumsum(np.bincount(self._columns.lot_item, minlength=len(self._columns.ships_alone))))

    @cached_property
    def sold_out(self) -> Flags:
        """By lot: its SKU has no free unit anywhere."""
        columns = self._columns
        return (sum_by(columns.lot_item, columns.lot_free, len(columns.ships_alone)) == 0)[columns.lot_item]

    def lots_of(self, line: int) -> range:
        """Every lot of the line's SKU."""
        item = self._columns.item[line]
        return range(self._first_lot[item], self._first_lot[item + 1])

    def places(self, line: int, to_lot: int, lots: list[int]) -> Iterator[tuple[int, int]]:
        """Those of the lots that the line may use on its way to `to_lot`, each with the date it must then take."""
        columns = self._columns
        own = columns.lot[line]
        home, promise = columns.lot_site[own], int(columns.ship_by[line])
        latest = max(promise, columns.lot_arrives[own])
        tied = not columns.is_open[columns.lot_site[to_lot]]  # it could not come back
        for lot in lots:
            site = columns.lot_site[lot]
            if site == home:
                allowed, slower = not (columns.options.repair and columns.is_closed[site]), 0
            else:
                slower = self._days_slower(line, home)[site]
                allowed = columns.is_open[site] and not tied and slower >= 0
            if not allowed or columns.lot_short[lot]:
                continue
            if not slower and columns.lot_arrives[lot] <= latest:
                yield lot, AT_ONCE
            elif slower and promise != AT_ONCE and max(columns.today, columns.lot_arrives[lot]) <= promise - slower:
                yield lot, promise - slower

    def _days_slower(self, line: int, home: int) -> list[int]:
        """By site; -1 where there is no lane."""
        columns = self._columns
        key = (0, 0) if columns.snapshot.lanes is None else (columns.zone[line], home)
        if key not in self._slower:
            sites = np.arange(len(columns.is_open))
            lines = np.full(len(sites), line)
            served = True if columns.snapshot.lanes is None else columns.lane_of(lines, sites) >= 0
            self._slower[key] = np.where(served, columns.days_slower(lines, sites), -1).tolist()
        return self._slower[key]
