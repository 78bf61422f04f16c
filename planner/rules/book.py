"""A snapshot with all its rules. The verifier, steps, apply, explanations and the encoding ask it, and name no rule."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import cached_property, reduce
from typing import TypeVar

import numpy as np

from planner.options import Options
from planner.rules.arrays import Lines, SnapshotArrays
from planner.rules.calendar import Calendar
from planner.rules.capacity import MaxUnits
from planner.rules.change_size import ChangeSize
from planner.rules.daily import DailyCapacity
from planner.rules.lanes import Lanes
from planner.rules.locks import Locks
from planner.rules.max_parcels import MaxParcels
from planner.rules.packed import States
from planner.rules.packer import Packer
from planner.rules.places import Places
from planner.rules.promises import Promises
from planner.rules.rates import Rates
from planner.rules.resources import Resources
from planner.rules.restrictions import Restrictions
from planner.rules.rule import Ban, Moves, Rule
from planner.rules.ship_to import ShipTo
from planner.rules.ships_alone import ShipsAlone
from planner.rules.splits import NoNewSplits
from planner.rules.status import Status
from planner.rules.stock import Stock
from planner.rules.together import Together
from planner.rules.transit import Transit
from planner.rules.weight import ParcelWeight
from planner.rules.whole_lines import WholeLines
from planner.rules.windows import Windows
from planner.schema.columns import Column
from planner.schema.snapshot import Snapshot
from planner.vectors import AT_ONCE, Flags, Ints

Terms = TypeVar("Terms")

RULES: list[type[Rule]] = [
    Locks, Status, Lanes, Promises, Stock, Transit, Windows, MaxUnits, ShipsAlone, NoNewSplits, ChangeSize,
    Restrictions, Calendar, DailyCapacity, ShipTo, ParcelWeight, Rates, MaxParcels, WholeLines, Together,
    Places,
]  # fmt: skip


def columns_of(table: str) -> list[Column]:
    """Those that the rules declare."""
    return [column for rule in RULES for column in rule.columns if column.table == table]


class RuleBook(SnapshotArrays):
    """The methods gather what those of the same name in `Rule` say."""

    def __init__(self, snapshot: Snapshot, options: Options) -> None:
        super().__init__(snapshot, options)
        self._arrays = arrays = copy(self)  # with no way back here, so that a large snapshot is freed at once
        self.status, self.lanes = Status(arrays), Lanes(arrays)
        self.transit = Transit(self.lanes)
        self.calendar, self.weight, self.rates = Calendar(arrays), ParcelWeight(arrays), Rates(self.lanes)
        self.daily, self.max_parcels, self.whole_lines = (
            DailyCapacity(self.calendar),
            MaxParcels(arrays),
            WholeLines(arrays),
        )
        # Where several rules object, a message names the first.
        self.rules: list[Rule] = [
            Locks(arrays), self.status, self.lanes, Promises(arrays), Stock(arrays), self.transit, Windows(arrays),
            MaxUnits(arrays), ShipsAlone(arrays), NoNewSplits(arrays), ChangeSize(arrays), Restrictions(arrays),
            self.calendar, self.daily, ShipTo(arrays), self.weight, self.rates, self.max_parcels, self.whole_lines,
        ]  # fmt: skip
        self.packer = Packer(arrays, self.rules, self.calendar, self.weight, self.rates)

    def with_rule(self, make: Callable[[SnapshotArrays, Terms], Rule], terms: Terms) -> "RuleBook":
        """A copy with one more rule, which is on eligibility or packing."""
        book = copy(self)
        book.rules = [*self.rules, make(self._arrays, terms)]
        return book

    @cached_property
    def resources(self) -> Resources:
        return Resources(self._arrays, self.packer, [limit for rule in self.rules if (limit := rule.limit())])

    @cached_property
    def no_return(self) -> Flags:
        return reduce(np.logical_or, (rule.no_return() for rule in self.rules), np.zeros(self.sites, bool))

    def pins(self, lines: Lines) -> Iterator[Ban]:
        return (ban for rule in self.rules for ban in rule.pins(lines))

    def bars(self, lines: Ints, sites: Ints) -> Iterator[Ban]:
        last_day = self.latest(lines) - self.days_earlier(lines, sites)
        return (ban for rule in self.rules for ban in rule.bars(lines, sites, last_day))

    def bans(self, lines: Ints, to_lots: Ints, new_dates: Ints) -> Iterator[Ban]:
        """All that speaks against these moves, each by itself. A new date of AT_ONCE is none."""
        sites, date = self.lot_site[to_lots], np.where(new_dates == AT_ONCE, self.ship_by[lines], new_dates)
        earlier = self.days_earlier(lines, sites)
        date = np.where((earlier == 0) & (date >= self.promised[lines]), self.not_overdue(date), date)
        moves = Moves(lines, to_lots, sites, date, earlier, self.latest(lines) - earlier)
        yield from self.pins(lines)
        for rule in self.rules:
            yield from rule.bars(lines, sites, moves.last_day)
            yield from rule.refuses(moves)

    def latest(self, lines: Lines) -> Ints:
        return reduce(np.maximum, (rule.latest(lines) for rule in self.rules), self.ship_by[lines])

    def days_earlier(self, lines: Ints, sites: Ints) -> Ints:
        return self.packer.days_earlier(lines, sites)

    def own_parcels(self, lines: Lines) -> Flags:
        return self.packer.own_parcels(lines)

    def must_leave(self, lines: Ints, sites: Ints) -> Flags:
        flags = (own for rule in self.rules if (own := rule.must_leave(lines, sites)) is not False)
        return reduce(np.logical_or, flags, np.zeros(len(lines), bool))

    def packs(self, states: States) -> Iterator[Ban]:
        return (ban for rule in self.rules for ban in rule.packs(states))

    def breaches(self) -> Iterator[str]:
        yield from (sentence for rule in self.rules for sentence in rule.breaches())
        yield from self.daily.overloads(self.resources.held)
        if self.max_parcels.sees_whole_orders:
            yield from self.max_parcels.overpacked(self.packer.today())

    @cached_property
    def sees_whole_orders(self) -> bool:
        """Whether moves of one order can be allowed together and not apart, beyond what stock explains."""
        return len(self.daily.spans) > 0 or any(rule.sees_whole_orders for rule in self.rules)

    @cached_property
    def detailed(self) -> bool:
        """Whether parcels depend on more than warehouses and dates."""
        packer = self.packer
        return self.sees_whole_orders or packer.weighs or len(self.calendar.sites) > 0 or packer.apart is not None


def banned(bans: Iterable[Ban]) -> Flags:
    """Where any of at least one ban holds."""
    return reduce(np.logical_or, (ban.where for ban in bans))
