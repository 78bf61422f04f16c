"""A snapshot's columns as numpy arrays, each made on first use."""

from functools import cached_property

import numpy as np
import polars as pl

from planner.options import Options
from planner.plan.arrays import AT_ONCE, Flags, Ints, codes, days, firsts, pick, ranges, sum_by
from planner.snapshot.snapshot import Snapshot


class Columns:
    """Missing lots, sites and lanes are -1; dates are day numbers."""

    def __init__(self, snapshot: Snapshot, options: Options) -> None:
        self.snapshot, self.options = snapshot, options
        lines, lots = snapshot.lines, snapshot.lots
        self.order: Ints = lines["order"].to_numpy()
        self.item: Ints = lines["item"].to_numpy()
        self.quantity: Ints = lines["quantity"].to_numpy()
        self.lot = codes(lines["lot"])
        self.ship_by = days(lines["ship_by"])
        self.lot_item: Ints = lots["item"].to_numpy()
        self.lot_site: Ints = lots["site"].to_numpy()
        self.lot_arrives = days(lots["available_on"])
        self.lot_free: Ints = lots["free"].to_numpy()
        self.lot_short: Ints = lots["short"].to_numpy()
        self.is_open: Flags = (snapshot.warehouses["status"] == "open").to_numpy()
        self.is_closed: Flags = (snapshot.warehouses["status"] == "closed").to_numpy()
        self.is_capped: Flags = snapshot.warehouses["max_units"].is_not_null().to_numpy()
        self.ships_alone: Flags = snapshot.skus["ships_alone"].to_numpy()

    def site_of(self, lots: Ints) -> Ints:
        return pick(self.lot_site, lots, -1)

    def arrival_of(self, lots: Ints) -> Ints:
        return pick(self.lot_arrives, lots, AT_ONCE)

    @cached_property
    def order_starts(self) -> Ints:
        """Each order's first line, then the number of lines."""
        return np.append(np.flatnonzero(firsts(self.order)), len(self.order))

    def lines_of(self, orders: Ints) -> Ints:
        starts = self.order_starts[orders]
        return ranges(starts, self.order_starts[orders + 1] - starts)

    @cached_property
    def today(self) -> int:
        today = pl.Series([self.options.today or self.snapshot.lines["ship_by"].min()], dtype=pl.Date)
        return int(days(today)[0])

    @cached_property
    def room(self) -> Ints:
        """The units that each capped warehouse may still gain."""
        limits = self.snapshot.warehouses["max_units"].fill_null(0).to_numpy()
        if not self.is_capped.any():
            return limits
        held = sum_by(self.site_of(self.lot) + 1, self.quantity, len(limits) + 1)[1:]
        return np.maximum(limits - held, 0)

    @cached_property
    def zone(self) -> Ints:
        """Each line's zone, numbered by the zone's first lane."""
        assert self.snapshot.lanes is not None
        zones = self.snapshot.lanes.select("zone").with_row_index("code").unique("zone", keep="first")
        lines = self.snapshot.lines.select("zone")
        found = lines.join(zones, on="zone", how="left", nulls_equal=True, maintain_order="left")
        return codes(found["code"].cast(pl.Int32))

    @cached_property
    def _lane_keys(self) -> tuple[Ints, Ints]:
        assert self.snapshot.lanes is not None
        zone = pl.col("index").first().over("zone").cast(pl.Int64)
        keys = (
            self.snapshot.lanes.with_row_index()
            .select(zone * len(self.is_open) + pl.col("site"))
            .to_series()
            .to_numpy()
        )
        rows = np.argsort(keys)
        return np.append(keys[rows], np.iinfo(np.int64).max), np.append(rows, -1)

    def lane_of(self, lines: Ints, sites: Ints) -> Ints:
        """The row of `lanes` from each site to its line's zone. Needs lanes."""
        keys, rows = self._lane_keys
        wanted = self.zone[lines].astype(np.int64) * len(self.is_open) + sites
        at = np.searchsorted(keys, wanted)
        return np.where((keys[at] == wanted) & (sites >= 0), rows[at], -1)

    def days_slower(self, lines: Ints, sites: Ints) -> Ints:
        """How much longer each line would travel from the site than on today's lane; never negative."""
        if self.snapshot.lanes is None:
            return np.zeros(len(lines), np.int32)
        transit = self.snapshot.lanes["transit_days"].fill_null(0).to_numpy()
        old, new = self.lane_of(lines, self.site_of(self.lot[lines])), self.lane_of(lines, sites)
        return np.where((old < 0) | (new < 0), 0, np.maximum(pick(transit, new, 0) - pick(transit, old, 0), 0))
