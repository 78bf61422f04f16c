"""No delivery is later than promised: a line that takes a slower lane leaves that much sooner, and not before today.

The promise is `deliver_by`, or else the day on which the line arrives if it leaves on its ship date from where it is.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from planner.rules.arrays import Lines, SnapshotArrays
from planner.rules.packed import Packed
from planner.rules.readiness import Readiness
from planner.rules.rule import Ban, Eligibility, Moves, SiteTable
from planner.rules.windows import Windows
from planner.schema.columns import Column, Day
from planner.text import counted
from planner.vectors import AT_ONCE, Flags, Ints, classes, days, days_in

_TOO_SLOW = "is {days} slower to the customer, too slow for {sku}"


class Transit(Eligibility):
    """Lanes of one `pace`, and lines of one `timing`, are alike in all that concerns days."""

    columns = (
        Column(
            "orders",
            "deliver_by",
            Day,
            "The promised day of delivery.",
            ("deliver by date, promised delivery date, latest delivery date",),
        ),
    )

    needs = (Windows, Readiness)

    def __init__(self, arrays: SnapshotArrays, windows: Windows, readiness: Readiness) -> None:
        super().__init__(arrays)
        self._windows, self._readiness, self._deliver_by = (
            windows,
            readiness,
            days_in(self.snapshot.lines, "deliver_by"),
        )
        transit = arrays.network.transit
        self.is_known = bool(transit.any())
        site = np.broadcast_to(np.arange(transit.shape[1]), transit.shape).ravel()
        past_cutoff = np.where(readiness.takes_from[site] == AT_ONCE, -1, site)
        pace, lane = classes(past_cutoff, arrays.carrier.week_of_site[site], transit.ravel())
        self.pace = pace.reshape(transit.shape)  # by destination and site
        self._site, self._days = site[lane], transit.ravel()[lane]  # of one lane of each pace

    def _pace_at_home(self, lines: Lines) -> Ints:
        """One above the last, where a line has no warehouse or no lane."""
        network, home = self.arrays.network, self.arrays.home_of(lines)
        lane = network.destination[lines], home
        return np.where((home >= 0) & network.served[lane], self.pace[lane], len(self._days))

    @cached_property
    def _timings(self) -> tuple[Ints, Ints]:
        arrays, every = self.arrays, slice(None)
        keys: list[Ints | Flags] = [self._pace_at_home(every)]
        if arrays.carrier.weeks or self._deliver_by is not None:
            keys += [arrays.ship_by, self._windows.latest(every)]
        if self._deliver_by is not None:
            keys += [self._deliver_by, days(self.snapshot.lines["ship_by"]), arrays.is_late(every)]
        return classes(*keys, *([] if self._readiness.ship_after is None else [self._readiness.ship_after]))

    @property
    def timing(self) -> Ints:
        """By line."""
        return self._timings[0]

    def _pairs(self) -> tuple[Ints, Ints]:
        """A line of each timing, with each pace."""
        lines, paces = self._timings[1], len(self._days)
        return np.repeat(lines, paces), np.tile(np.arange(paces), len(lines))

    @cached_property
    def slower(self) -> Ints:
        """By timing and pace: how much sooner the line must leave. Below 0 where `deliver_by` lets it leave later."""
        lines, pace = self._pairs()
        dates = self.arrays.ship_by[lines], self._windows.latest(lines)
        sooner = np.max([due - self._last_day(lines, pace, due) for due in dates], axis=0)
        return sooner.astype(np.int32).reshape(-1, len(self._days))

    @cached_property
    def ready(self) -> Ints:
        """By timing and pace: the first day on which the line can leave, whatever its stock."""
        lines, pace = self._pairs()
        return self._readiness.first_day(lines, self._site[pace]).reshape(self.slower.shape)

    def _last_day(self, lines: Ints, pace: Ints, due: Ints) -> Ints:
        """On which lines can leave at this pace, if they may leave on `due` from where they are."""
        arrays, carrier, site, home = self.arrays, self.arrays.carrier, self._site[pace], self._pace_at_home(lines)
        placed, home = home < len(self._days), home.clip(max=len(self._days) - 1)
        deliver_by = np.full(len(lines), AT_ONCE) if self._deliver_by is None else self._deliver_by[lines]
        promise = np.maximum(carrier.after(self._site[home], due, self._days[home]), deliver_by)
        last = carrier.after(site, np.where(due == AT_ONCE, due + self._days[home], promise), -self._days[pace])
        last = np.where(~placed | (last >= carrier.after(site, due, 0 * due)), due, last)
        if self._deliver_by is None or self.options.dates_are_fixed:
            return last
        ship_by, in_time = (
            days(self.snapshot.lines["ship_by"][lines]),
            carrier.after(site, deliver_by, -self._days[pace]),
        )
        later = np.where(ship_by == AT_ONCE, in_time, np.minimum(in_time, ship_by))
        may_wait = placed & (deliver_by != AT_ONCE) & ~arrays.is_late(lines) & (pace != home)
        return np.where(may_wait & (later > due), later, last)

    def days_earlier(self, lines: Ints, sites: Ints) -> Ints:
        if not self.is_known and not self.arrays.carrier.weeks:
            return np.zeros(len(lines), np.int32)
        return self.slower[self.timing[lines], self.pace[self.arrays.network.destination[lines], sites]] * (sites >= 0)

    def most_days_later(self) -> Ints | int:
        """By line: how much later it may leave on the fastest lane."""
        return 0 if self._deliver_by is None else -self.slower.min(axis=1, initial=0)[self.timing]

    def delivered(self, lines: Ints, sites: Ints, leaves: Ints) -> Ints:
        network = self.arrays.network
        return self.arrays.carrier.after(sites, leaves, network.transit[network.destination[lines], sites])

    def site_tables(self) -> Iterator[SiteTable]:
        destination = self.arrays.network.destination
        if self.options.dates_are_fixed and (self.slower > 0).any():
            kind, line = classes(destination, self.timing)
            allowed = self.slower[self.timing[line, None], self.pace[destination[line]]] <= 0
            yield SiteTable(kind, allowed, "a push cannot bring a ship date forward", "is slower to the customer")
        if self._deliver_by is not None and (new := (self.arrays.lot < 0) & (self._deliver_by != AT_ONCE)).any():
            kind, line = classes(*(key * new for key in (new, destination, self._deliver_by, self.arrays.ship_by)))
            count = self.arrays.network.transit.shape[1]  # of sites
            lines, sites = np.repeat(line, count), np.tile(np.arange(count), len(line))
            arrives = self.delivered(lines, sites, self.arrays.ship_by[lines]).reshape(len(line), -1)
            soonest = arrives.min(axis=1, where=self.arrays.network.served[destination[line]], initial=-AT_ONCE)
            allowed = (arrives <= np.maximum(self._deliver_by[line], soonest)[:, None]) | ~new[line, None]
            yield SiteTable(kind, allowed, "the lane would reach the customer late", "is too slow for {sku}")

    def refuses(self, moves: Moves) -> Iterator[Ban]:
        if (slower := moves.days_earlier > 0).any():
            undated, past = self.arrays.promised[moves.line] == AT_ONCE, moves.last_day < self.arrays.today
            yield Ban(slower & undated, "a line with no date takes no slower lane", _TOO_SLOW)
            past |= moves.date < self.arrays.today
            yield Ban(slower & ~undated & past, "on the slower lane it would have to leave before today", _TOO_SLOW)
            yield Ban(slower & (moves.date > moves.last_day), "the slower lane would reach the customer late")

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        if self._deliver_by is None:
            return
        if not self.is_known:
            yield "deliver_by is taken as the last day to leave, since no addresses or lanes give days in transit."
        at = np.flatnonzero((self._deliver_by != AT_ONCE) & (self.arrays.lot >= 0))
        leaves = np.maximum(self.arrays.ship_by[at], self.arrays.arrival_of(self.arrays.lot[at]))
        if late := int((self.delivered(at, self.arrays.home_of(at), leaves) > self._deliver_by[at]).sum()):
            yield f"deliver_by is out of reach today for {counted(late, 'line')}. No change makes those later."
