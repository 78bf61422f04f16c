"""Days as carriers count them: how long a lane takes, on the days that its warehouse's carrier works."""

from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from planner.rules.network import Network
from planner.schema.clock import public_holidays
from planner.schema.snapshot import Snapshot
from planner.schema.weekdays import EVERY_DAY, WEEKDAYS
from planner.vectors import AT_ONCE, Ints

_DATES = ("ship_by", "available_on", "ship_by_latest", "deliver_by", "ship_after")


class CarrierDays:
    """All arguments are arrays of one length. A day of AT_ONCE is counted from as if every day were a working day."""

    def __init__(self, snapshot: Snapshot, network: Network, today: date | None) -> None:
        self._snapshot, self._today = snapshot, today
        sites = snapshot.warehouses
        blank = pl.Series(dtype=pl.String).clear(sites.height)
        self._regions: list[str | None] = sites.get_column("holidays", default=blank).to_list()
        stated = [service.transit_on for service in network.services[1:] or network.services]
        # Plain lanes count every day, as their transit_days always have.
        by_week = network.is_computed or "holidays" in sites or "deliver_by" in snapshot.lines
        weeks: dict[tuple[str, str | None], int] = {}
        self.week_of_site = np.full(max(sites.height, 1), -1, np.int32)  # -1: every day
        open_days = sites.get_column("open_days", default=blank).fill_null(EVERY_DAY) if by_week else ()
        for site, (own, region) in enumerate(zip(open_days, self._regions, strict=False)):
            shared = [name for name in WEEKDAYS if all(name in (week or own) for week in stated)]
            if (key := (" ".join(shared) or stated[0] or own, region)) != (EVERY_DAY, None):
                self.week_of_site[site] = weeks.setdefault(key, len(weeks))
        self.weeks = [np.busdaycalendar(week, self._holidays(region)) for week, region in weeks]

    @cached_property
    def _years(self) -> range:
        lines = self._snapshot.lines
        columns = [*(lines[name] for name in _DATES if name in lines), self._snapshot.lots["available_on"]]
        ends = [self._today, *(end for cells in columns for end in (cells.min(), cells.max()))]
        years = [end.year for end in ends if isinstance(end, date)]
        return range(min(years) - 1, max(years) + 2) if years else range(0)

    def _holidays(self, region: str | None) -> np.ndarray:
        return np.array(public_holidays(region, self._years if region else ()), "datetime64[D]")

    def holidays_of(self, site: int) -> Ints:
        return self._holidays(self._regions[site]).astype(np.int64)

    def after(self, sites: Ints, day: Ints, count: Ints) -> Ints:
        """So many working days later, or earlier if below 0. A day of rest counts as the working day before it."""
        found = day.astype(np.int64) + count
        for number, week in enumerate(self.weeks):
            at = np.flatnonzero((self.week_of_site[sites] == number) & (day > AT_ONCE // 2))
            found[at] = np.busday_offset(_as_dates(day[at]), count[at], "backward", busdaycal=week).astype(np.int64)
        return found

    def spare(self, sites: Ints, first: Ints, last: Ints) -> Ints:
        """The working days from `first` to `last`, less the one on which a parcel leaves."""
        found = last.astype(np.int64) - first
        for number, week in enumerate(self.weeks):
            at = np.flatnonzero((self.week_of_site[sites] == number) & (found > 0))
            found[at] = np.busday_count(_as_dates(first[at]), _as_dates(last[at] + 1), busdaycal=week) - 1
        return np.maximum(found, 0)

    def working(self, first: int, count: int) -> np.ndarray:
        """By week and day from `first`: whether the carrier works."""
        span = _as_dates(first + np.arange(count))
        return np.array([np.is_busday(span, busdaycal=week) for week in self.weeks], bool).reshape(-1, count)


def _as_dates(days: Ints) -> np.ndarray:
    return days.astype(np.int64).astype("datetime64[D]")
