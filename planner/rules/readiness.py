"""`ship_after` and `cutoff`: the first day on which a line can leave from a warehouse, whatever its stock."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from planner.rules.arrays import SnapshotArrays
from planner.rules.packed import Packed
from planner.rules.rule import Ban, Eligibility, Moves
from planner.schema.clock import read_time, read_timezone
from planner.schema.columns import Column, Day, Id
from planner.vectors import AT_ONCE, Ints, days_in


class Readiness(Eligibility):
    columns = (
        Column(
            "orders",
            "ship_after",
            Day,
            "The line may not leave before this day.",
            ("not before, ship not before, do not ship before, earliest ship date",),
        ),
        Column(
            "warehouses",
            "cutoff",
            Id,
            "After this local time, what comes in leaves tomorrow at the earliest. It needs --now.",
            ("cut off time, order cutoff, order cut off time, same day cutoff",),
            read=read_time,
        ),
        Column("warehouses", "timezone", Id, "Of cutoff, such as America/New_York.", ("tz",), read=read_timezone),
    )

    def __init__(self, arrays: SnapshotArrays) -> None:
        super().__init__(arrays)
        self.ship_after = days_in(self.snapshot.lines, "ship_after")
        self.takes_from = np.full(max(arrays.sites, 1), AT_ONCE, np.int32)  # by site, where that is after today
        if (now := self.options.now) and "cutoff" in self.snapshot.warehouses:
            for site, (cutoff, zone) in enumerate(self._cutoffs()):
                if cutoff and (day := _next_lorry(now, cutoff, zone)) > arrays.today:
                    self.takes_from[site] = day

    def _cutoffs(self) -> list[tuple[str | None, str | None]]:
        sites = self.snapshot.warehouses
        return sites.select("cutoff", "timezone" if "timezone" in sites else pl.lit(None)).rows()

    @property
    def applies(self) -> bool:
        return self.ship_after is not None or "cutoff" in self.snapshot.warehouses

    def first_day(self, lines: Ints, sites: Ints) -> Ints:
        """AT_ONCE where nothing holds them back."""
        day = np.where(sites != self.arrays.home_of(lines), self.takes_from[sites], AT_ONCE)
        return day if self.ship_after is None else np.maximum(day, self.ship_after[lines])

    def of(self, lines: Ints, lots: Ints) -> Ints:
        """The first day on which units of these lots are there for these lines."""
        arrives = self.arrays.lot_arrives[lots]
        return np.maximum(arrives, self.first_day(lines, self.arrays.lot_site[lots])) if self.applies else arrives

    def all_days(self) -> Ints:
        """Those after today that `first_day` can give."""
        found = np.union1d(self.takes_from, () if self.ship_after is None else self.ship_after).astype(np.int64)
        return found[found > self.arrays.today]

    def refuses(self, moves: Moves) -> Iterator[Ban]:
        if self.ship_after is not None:
            phrase = "would have to send {sku} before its ship_after"
            yield Ban(self.ship_after[moves.line] > moves.date, "the line would leave before its ship_after", phrase)
        missed = (moves.to_site != self.arrays.home_of(moves.line)) & (self.takes_from[moves.to_site] > moves.date)
        yield Ban(missed, "the warehouse's cut-off has passed", "is past its cut-off for {sku}")

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        if "cutoff" not in self.snapshot.warehouses:
            return
        if self.options.now is None:
            yield "The warehouses' cut-offs were not applied, since they need the time of day. Give --now."
        elif any(cutoff and not zone for cutoff, zone in self._cutoffs()):
            yield "A warehouse has a cutoff but no timezone, so that of --now was used."


def _next_lorry(now: datetime, cutoff: str, zone: str | None) -> int:
    local = now.astimezone(ZoneInfo(zone)) if zone else now
    return (local.date() - date(1970, 1, 1)).days + (f"{local:%H:%M:%S}" > f"{cutoff}:00")
