"""`open_days`, `holidays` and `calendar`: a parcel leaves on an open day, once it is ready and by its ship date."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.rules.arrays import SnapshotArrays
from planner.rules.packed import Packed
from planner.rules.readiness import Readiness
from planner.rules.rule import Ban, Eligibility, Moves
from planner.schema.clock import read_region
from planner.schema.columns import Column, Day, Id
from planner.schema.weekdays import EVERY_DAY, WEEKDAYS, read_weekdays
from planner.text import counted
from planner.vectors import AT_ONCE, Flags, Ints, days

UNLIMITED = 1 << 44  # units or parcels a day: more than a snapshot holds, and a sum over all days still fits
_USUAL = ("open_days", "holidays", "daily_units", "daily_parcels")


class Calendar(Eligibility):
    """Tables have a row for each warehouse with any rule on days, and a column for each day from today."""

    columns = (
        Column(
            "warehouses",
            "open_days",
            Id,
            "Such as Mon-Fri. Null: every day.",
            ("working days, shipping days",),
            read=read_weekdays,
        ),
        Column(
            "warehouses",
            "holidays",
            Id,
            "A country or region, such as US or DE-BY, whose public holidays are closed days.",
            ("holiday calendar, public holidays",),
            read=read_region,
        ),
        Column("calendar", "date", Day, aliases=("day",), required=True),
    )

    needs = (Readiness,)

    def __init__(self, arrays: SnapshotArrays, readiness: Readiness) -> None:
        super().__init__(arrays)
        self._readiness = readiness
        ruled = np.zeros(arrays.sites, bool)
        for name in set(_USUAL).intersection(self.snapshot.warehouses.columns):
            ruled |= self.snapshot.warehouses[name].is_not_null().to_numpy()
        if self.snapshot.calendar is not None:
            ruled[self.snapshot.calendar["site"].to_numpy()] = True
        self.sites: Ints = np.flatnonzero(ruled & (len(arrays.order) > 0))
        self.row_of_site: Ints = np.full(arrays.sites, -1, np.int32)
        self.row_of_site[self.sites] = np.arange(len(self.sites))
        if len(self.sites) and arrays.today == AT_ONCE:
            raise InputError("no line has a ship date, so the warehouses' days need --today")

    @property
    def applies(self) -> bool:
        return len(self.sites) > 0

    @cached_property
    def span(self) -> int:
        """Days, to a week past the last date of any table, or a month with holidays, so that an open one follows."""
        snapshot, arrays = self.snapshot, self.arrays
        dated = [arrays.ship_by, arrays.lot_arrives, days(snapshot.lines["ship_by_latest"].drop_nulls())]
        dated += [] if snapshot.calendar is None else [days(snapshot.calendar["date"])]
        dated += [days(snapshot.lines["deliver_by"])] if "deliver_by" in snapshot.lines else []
        last = max(int(column.max(initial=arrays.today)) for column in (*dated, self._readiness.takes_from))
        return last - arrays.today + (30 if "holidays" in snapshot.warehouses else 9)

    @cached_property
    def _exceptions(self) -> tuple[tuple[Ints, Ints], pl.DataFrame]:
        rows = self.snapshot.calendar
        if rows is None:
            rows = pl.DataFrame(schema={"site": pl.Int32, "date": pl.Date, "units": pl.Int64, "parcels": pl.Int64})
        rows = rows.filter(days(rows["date"]) >= self.arrays.today)
        return (self.row_of_site[rows["site"].to_numpy()], days(rows["date"]) - self.arrays.today), rows

    @cached_property
    def is_open(self) -> Flags:
        weeks = self._usual("open_days", pl.String).fill_null(EVERY_DAY)
        usual = np.array([[name in week for name in WEEKDAYS] for week in weeks], bool).reshape(-1, 7)
        table = usual[:, (self.arrays.today + np.arange(self.span) + 3) % 7]  # day 0 was a Thursday
        for row, site in enumerate(self.sites.tolist()):
            table[row] &= ~np.isin(self.arrays.today + np.arange(self.span), self.arrays.carrier.holidays_of(site))
        at, rows = self._exceptions
        table[at] = (rows["units"].ne_missing(0) & rows["parcels"].ne_missing(0)).to_numpy()
        return table

    def capacity(self, kind: str) -> Ints:
        """What can leave on each day, in `units` or `parcels`."""
        usual = self._usual(f"daily_{kind}", pl.Int64).fill_null(UNLIMITED).to_numpy()
        table, (at, rows) = np.repeat(usual[:, None], self.span, axis=1), self._exceptions
        table[at] = np.where(rows[kind].is_null().to_numpy(), table[at], rows[kind].fill_null(0).to_numpy())
        return table * self.is_open

    def _usual(self, name: str, dtype: type[pl.DataType]) -> pl.Series:
        absent = pl.Series(dtype=dtype).clear(self.arrays.sites)
        return self.snapshot.warehouses.get_column(name, default=absent).gather(self.sites)

    @cached_property
    def nearest_open(self) -> tuple[Ints, Ints]:
        """The last open day until each day (AT_ONCE if none), and the first from it on."""
        day = self.arrays.today + np.arange(self.span)
        before = np.maximum.accumulate(np.where(self.is_open, day, AT_ONCE), axis=1)
        return before, np.minimum.accumulate(np.where(self.is_open, day, day[-1])[:, ::-1], axis=1)[:, ::-1]

    def first_day(self, sites: Ints, arrives: Ints) -> Ints:
        """On which units can leave."""
        first = np.maximum(arrives, self.arrays.today)
        if len(self.sites):
            at = np.flatnonzero((row := self.row_of_site[sites]) >= 0)
            first[at] = self.nearest_open[1][row[at], first[at] - self.arrays.today]
        return first

    def last_day(self, sites: Ints, arrives: Ints, due: Ints) -> Ints:
        """On which units can leave in time. Those that cannot be in time leave on their first day."""
        last = np.maximum(due, arrives)
        if len(self.sites):
            at = np.flatnonzero((row := self.row_of_site[sites]) >= 0)
            in_time = self.nearest_open[0][row[at], np.clip(due[at] - self.arrays.today, 0, self.span - 1)]
            last[at] = np.maximum(in_time, self.first_day(sites[at], arrives[at]))
        return last

    def leaves_now(self, lines: Ints) -> Ints:
        """Each line's last day where it is; AT_ONCE if it has no warehouse."""
        arrays, lot = self.arrays, self.arrays.lot[lines]
        ready = np.maximum(arrays.arrival_of(lot), self._readiness.first_day(lines, arrays.site_of(lot)))
        last = self.last_day(np.maximum(arrays.site_of(lot), 0), ready, arrays.ship_by[lines])
        return np.where(lot >= 0, last, AT_ONCE)

    def misses(self, lines: Ints, sites: Ints, arrives: Ints, due: Ints) -> Flags:
        """Where no open day is in time. A line that is late already may stay as late, on a lane that is no slower."""
        excused = np.where(due >= self.arrays.ship_by[lines], self.leaves_now(lines), AT_ONCE)
        allowed = np.maximum(np.maximum(due, self.arrays.today), excused)
        return (self.row_of_site[sites] >= 0) & (self.last_day(sites, arrives, due) > allowed)

    def refuses(self, moves: Moves) -> Iterator[Ban]:
        shut = self.misses(moves.line, moves.to_site, self._readiness.of(moves.line, moves.to_lot), moves.date)
        yield Ban(shut, "the warehouse is shut until after the ship date", "is shut until after {sku} is due")

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        arrays, lines = self.arrays, np.arange(len(self.arrays.order))
        late = (self.leaves_now(lines) > np.maximum(arrays.ship_by, arrays.today)) & ~arrays.is_late(lines)
        if late.any():
            first = self.snapshot.lines["order_id"][int(late.argmax())]
            yield f"No open day is in time for {counted(int(late.sum()), 'line')}, first in order {first}."
