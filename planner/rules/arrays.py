"""A snapshot's columns as numpy arrays."""

from functools import cached_property

import numpy as np
import polars as pl

from planner.options import Options
from planner.rules.carrier_days import CarrierDays
from planner.rules.network import network_of
from planner.rules.ship_dates import first_day, promised_days
from planner.schema.snapshot import Snapshot
from planner.vectors import AT_ONCE, Flags, Ints, codes, days, firsts, pick, ranges

Lines = Ints | slice  # rows of `Snapshot.lines`


class SnapshotArrays:
    """Missing lots and sites are -1; dates are day numbers."""

    def __init__(self, snapshot: Snapshot, options: Options) -> None:
        self.snapshot, self.options = snapshot, options
        lines, lots = snapshot.lines, snapshot.lots
        self.order: Ints = lines["order"].to_numpy()
        self.item: Ints = lines["item"].to_numpy()
        self.quantity: Ints = lines["quantity"].to_numpy()
        self.lot = codes(lines["lot"])
        self.lot_item: Ints = lots["item"].to_numpy()
        self.lot_site: Ints = lots["site"].to_numpy()
        self.lot_arrives = days(lots["available_on"])
        self.lot_free: Ints = lots["free"].to_numpy()
        self.lot_short: Ints = lots["short"].to_numpy()
        self.sites = snapshot.warehouses.height
        self.network = network_of(snapshot)
        self.first_day = first_day(snapshot, options)
        self.carrier = CarrierDays(snapshot, self.network, self.first_day)
        given = int(days(pl.Series([self.first_day], dtype=pl.Date))[0])
        self.promised = promised_days(snapshot, self.network, self.carrier, self.home_of(slice(None)), given)
        dated = self.promised[self.promised != AT_ONCE] if given == AT_ONCE else ()
        self.today = int(np.min(dated)) if len(dated) else given
        self.ship_by = self.not_overdue(self.promised)

    def not_overdue(self, ship_by: Ints) -> Ints:
        """A line that is overdue counts as due today."""
        return ship_by if self.first_day is None else np.maximum(ship_by, self.today)

    def site_of(self, lots: Ints) -> Ints:
        return pick(self.lot_site, lots, -1)

    def arrival_of(self, lots: Ints) -> Ints:
        return pick(self.lot_arrives, lots, AT_ONCE)

    def home_of(self, lines: Lines) -> Ints:
        return self.site_of(self.lot[lines])

    def is_late(self, lines: Lines) -> Flags:
        return self.arrival_of(self.lot[lines]) > self.ship_by[lines]

    def is_short(self, lines: Lines) -> Flags:
        return pick(self.lot_short, self.lot[lines], 0) > 0

    @cached_property
    def order_starts(self) -> Ints:
        """Each order's first line, then the number of lines."""
        return np.append(np.flatnonzero(firsts(self.order)), len(self.order))

    def lines_of(self, orders: Ints) -> Ints:
        starts = self.order_starts[orders]
        return ranges(starts, self.order_starts[orders + 1] - starts)
