"""`daily_units` and `daily_parcels`: what arrives from one day on and is due by another fits in the days between.

Each such span of a warehouse is a resource. If all of them hold, working on what is due first meets every date.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import polars as pl

from planner.rules.arrays import SnapshotArrays
from planner.rules.calendar import UNLIMITED, Calendar
from planner.rules.packed import Packed
from planner.rules.readiness import Readiness
from planner.rules.rule import Limit, Resource
from planner.schema.columns import Capacity, Column
from planner.text import day_name
from planner.vectors import AT_ONCE, Ints, days, sum_by

_FEW_ROWS = 50  # adding up equal ones first takes longer than it saves
KINDS = ("units", "parcels")
# Sorted on site and `first`, which is AT_ONCE for the spans that start today.
SPANS = np.dtype([("site", "i4"), ("first", "i4"), ("last", "i4"), ("parcels", "?"), ("capacity", "i8")])


class DailyCapacity(Resource):
    columns = (
        Column("warehouses", "daily_units", Capacity, "What can leave on one open day.", ("units per day",)),
        Column("warehouses", "daily_parcels", Capacity, aliases=("parcels per day, shipments per day",)),
        Column("calendar", "units", Capacity, aliases=("daily units",)),
        Column("calendar", "parcels", Capacity, aliases=("daily parcels, shipments",)),
    )

    needs = (Calendar, Readiness)

    def __init__(self, arrays: SnapshotArrays, calendar: Calendar, readiness: Readiness) -> None:
        super().__init__(arrays)
        self._calendar, self._readiness = calendar, readiness

    @property
    def applies(self) -> bool:
        return len(self.spans) > 0

    @cached_property
    def spans(self) -> np.ndarray:
        """Only those that the warehouse's stock could fill."""
        arrays, calendar, found = self.arrays, self._calendar, [np.zeros(0, SPANS)]
        if not len(calendar.sites):
            return found[0]
        stock = arrays.lot_free + sum_by(arrays.lot + 1, arrays.quantity, len(arrays.lot_free) + 1)[1:]
        due = np.maximum(arrays.ship_by, self._latest_dates()).max(initial=arrays.today)
        held_until = self._readiness.all_days() - arrays.today  # stock that is there may count from these days on
        capacities, all_units = [calendar.capacity(kind) for kind in KINDS], int(arrays.quantity.sum())
        for row, site in enumerate(calendar.sites.tolist()):
            own = arrays.lot_site == site
            comes = np.maximum(arrays.lot_arrives[own] - arrays.today, 0)
            arriving = sum_by(comes, stock[own], calendar.span)
            end = calendar.nearest_open[1][row, max(due - arrays.today, comes.max(initial=0))] - arrays.today + 1
            for first in np.union1d(comes, [0, *held_until]).tolist():
                earlier = arriving[:first].sum() * (first <= held_until.max(initial=0))
                most = np.minimum(earlier + arriving[first:end].cumsum(), all_units)
                for parcels, capacity in enumerate(capacities):
                    room = capacity[row, first:end].cumsum()
                    last = np.flatnonzero((room < np.minimum(most, UNLIMITED)) & calendar.is_open[row, first:end])
                    spans = np.zeros(len(last), SPANS)
                    spans["site"], spans["parcels"], spans["capacity"] = site, parcels, room[last]
                    spans["first"] = arrays.today + first if first else AT_ONCE
                    spans["last"] = arrays.today + first + last
                    found.append(spans)
        return np.concatenate(found)

    def _latest_dates(self) -> Ints:
        lines = self.snapshot.lines
        return np.max([days(lines[name]) for name in ("ship_by_latest", "deliver_by") if name in lines], axis=0)

    def load(self, packed: Packed, group: Ints, sign: Ints) -> tuple[Ints, Ints, Ints]:
        """Each group of rows, the spans that it loads, and by how much. Rows count with their `sign`."""
        arrives = self._readiness.of(packed.units.line, packed.units.lot)
        cells = pl.DataFrame({
            "group": np.tile(group, 2),
            "site": np.tile(packed.site, 2),
            "parcels": np.repeat([False, True], len(group)),
            "ready": np.tile(arrives, 2),
            "leaves": np.tile(packed.leaves, 2),
            "amount": np.append(packed.units.quantity * sign, packed.parcels * sign),
        })  # fmt: skip
        if len(group) > _FEW_ROWS:
            cells = cells.group_by(pl.exclude("amount")).sum().filter(pl.col("amount") != 0)
        group, site, parcels, ready, leaves, amount = (column.to_numpy() for column in cells)
        found = [np.zeros((3, 0), np.int64)]
        for own in np.unique(site).tolist():
            start, end = np.searchsorted(self.spans["site"], [own, own + 1])
            spans, at = self.spans[start:end], np.flatnonzero(site == own)[:, None]
            within = (spans["parcels"] == parcels[at]) & (spans["first"] <= ready[at]) & (leaves[at] <= spans["last"])
            cell, span = np.nonzero(within)
            found.append(np.array([group[at[cell, 0]], start + span, amount[at[cell, 0]]]))
        groups, rows, amounts = np.concatenate(found, axis=1)
        return groups, rows, amounts

    def limits(self) -> Iterator[Limit]:
        yield Limit(self.spans["capacity"], None, self._name, "warehouse_full", self.load, self._phrase)

    def _name(self, span: int) -> str:
        site, first, last, parcels, _ = self.spans[span].tolist()
        days = f"until {day_name(last)}" if first == AT_ONCE else f"from {day_name(first)} to {day_name(last)}"
        return f"the {KINDS[parcels]} that {self.snapshot.warehouses['warehouse'][site]} can send {days}"

    def _phrase(self, span: int) -> str:
        return f"is full on {day_name(int(self.spans['last'][span]))}"

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        packed = today()
        _, span, amount = self.load(packed, 0 * packed.owner, np.ones(len(packed.owner), np.int64))
        if (over := sum_by(span, amount, len(self.spans)) - self.spans["capacity"]).max(initial=0) > 0:
            worst, sites = int(over.argmax()), len(np.unique(self.spans["site"][over > 0]))
            others = f", and {sites - 1:,} more warehouses are over a daily limit" * (sites > 1)
            yield f"The queue exceeds {self._name(worst)} by {over[worst]:,}{others}. No change adds to that."
