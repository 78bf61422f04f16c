"""A snapshot with all its rules. The verifier, steps, apply, explanations and the encoding ask it."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
import polars as pl

from planner.options import Options
from planner.rules.arrays import Lines, SnapshotArrays
from planner.rules.calendar import Calendar
from planner.rules.catalog import build_rules, check_kinds
from planner.rules.daily import DailyCapacity
from planner.rules.max_parcels import ANY_NUMBER, MaxParcels
from planner.rules.packed import Packed, States
from planner.rules.packer import Packer
from planner.rules.rates import Rates
from planner.rules.readiness import Readiness
from planner.rules.recipients import Recipients
from planner.rules.resources import Resources
from planner.rules.rule import Ban, Charge, Eligibility, Moves, Packing, Resource, Rule, SiteTable
from planner.rules.status import Status
from planner.rules.together import Together
from planner.rules.transit import Transit
from planner.rules.unit_cost import UnitCost
from planner.rules.weight import ParcelWeight
from planner.rules.whole_lines import WholeLines
from planner.rules.windows import Windows
from planner.schema.snapshot import Snapshot
from planner.vectors import AT_ONCE, Flags, Ints

Kind = TypeVar("Kind", bound=Rule)
Terms = TypeVar("Terms")


class RuleBook(SnapshotArrays):
    """Build one for a snapshot, and pass it on. Its methods gather what the rules of each kind say."""

    def __init__(self, snapshot: Snapshot, options: Options) -> None:
        super().__init__(snapshot, options)
        self._arrays = copy(self)  # with no way back here, so that a large snapshot is freed at once
        self._built: dict[type[Rule], Any] = build_rules(self._arrays)
        self._rules: list[Rule] = [rule for rule in self._built.values() if rule.applies]
        # The solver has a compiled reading of these, for which it needs their tables.
        self.status, self.rates, self.transit = self[Status], self[Rates], self[Transit]
        self.calendar, self.daily, self.weight = self[Calendar], self[DailyCapacity], self[ParcelWeight]
        self.max_parcels, self.whole_lines = self[MaxParcels], self[WholeLines]
        self.readiness, self.together, self.unit_cost = self[Readiness], self[Together], self[UnitCost]
        groups = [numbers for rule in self._of(Packing) if (numbers := rule.groups()) is not None]
        self.packer = Packer(self._arrays, groups, self.calendar, self.transit, self.readiness, self.weight, self.rates)
        # By order: the first of those that it may share a parcel with, or -1. None if no order may.
        party = self[Recipients].parties(groups) if options.merge_recipients else None
        self.party = party if party is not None and party.max(initial=-1) >= 0 else None

    def __getitem__(self, rule: type[Kind]) -> Kind:
        return self._built[rule]

    def _of(self, kind: type[Kind]) -> list[Kind]:
        return [rule for rule in self._rules if isinstance(rule, kind)]

    def with_rule(self, make: Callable[[SnapshotArrays, Terms], Rule], terms: Terms) -> "RuleBook":
        """A copy with one more rule, which may ban moves but not alter what is counted."""
        book, rule = copy(self), make(self._arrays, terms)
        check_kinds(type(rule))
        if isinstance(rule, Resource) or (isinstance(rule, Packing) and rule.groups() is not None):
            raise TypeError(f"{type(rule).__name__} alters what is counted, so it must be listed in RULES")
        book._rules = [*self._rules, rule]
        vars(book).pop("site_tables", None)
        return book

    def breaches(self) -> Iterator[str]:
        return (sentence for rule in self._rules for sentence in rule.breaches(self.packer.today))

    # Eligibility

    def pins(self, lines: Lines) -> Iterator[Ban]:
        return (ban for rule in self._of(Eligibility) for ban in rule.pins(lines))

    @cached_property
    def site_tables(self) -> list[SiteTable]:
        return [table for rule in self._of(Eligibility) for table in rule.site_tables()]

    def bars(self, lines: Ints, sites: Ints) -> Iterator[Ban]:
        """The lines that may not go to these warehouses, whatever the lot."""
        away = sites != self.home_of(lines)
        return (Ban(self._shuts(table, lines, sites) & away, table.message, table.phrase) for table in self.site_tables)

    def no_return(self, lines: Ints, sites: Ints) -> Flags:
        """The lines that cannot come back to these warehouses once they have left for a step."""
        return _any((self._shuts(table, lines, sites) for table in self.site_tables), len(lines))

    def must_leave(self, lines: Ints, sites: Ints) -> Flags:
        """The lines that a repair moves away from these warehouses."""
        return _any((self._shuts(table, lines, sites) for table in self.site_tables if table.evicts), len(lines))

    def _shuts(self, table: SiteTable, lines: Ints, sites: Ints) -> Flags:
        kind = self.network.destination if table.kind is None else table.kind
        return ~table.allowed[kind[lines] if len(table.allowed) > 1 else 0, sites]

    def bans(self, lines: Ints, to_lots: Ints, new_dates: Ints) -> Iterator[Ban]:
        """All that speaks against these moves, each by itself. A new date of AT_ONCE is none."""
        sites, date = self.lot_site[to_lots], np.where(new_dates == AT_ONCE, self.ship_by[lines], new_dates)
        earlier = self.days_earlier(lines, sites)
        date = np.where((earlier <= 0) & (date >= self.promised[lines]), self.not_overdue(date), date)
        moves = Moves(lines, to_lots, sites, date, earlier, self.latest(lines) - earlier)
        yield from self.pins(lines)
        yield from self.bars(lines, sites)
        yield from (ban for rule in self._of(Eligibility) for ban in rule.refuses(moves))

    def latest(self, lines: Lines) -> Ints:
        """Until when the lines may wait where they are."""
        return self[Windows].latest(lines)

    def days_earlier(self, lines: Ints, sites: Ints) -> Ints:
        """How much sooner the lines must leave from these warehouses; below 0 where they may leave later."""
        return self.transit.days_earlier(lines, sites)

    # Resources

    @cached_property
    def resources(self) -> Resources:
        return Resources(self._arrays, self.packer, [limit for rule in self._of(Resource) for limit in rule.limits()])

    # Packing

    def own_parcels(self, lines: Lines) -> Flags:
        return self.packer.alone[lines]

    @cached_property
    def guarded(self) -> Flags:
        """By order: whether some rule limits its parcels, so that a merge may not spread it over more."""
        kits = np.bincount(self.order[self.together.kit >= 0], minlength=self.snapshot.order_count) > 0
        return kits | (self.max_parcels.most < ANY_NUMBER) | self.options.no_new_splits

    def charges(self, packed: Packed) -> Iterator[Charge]:
        return (charge for rule in self._of(Packing) for charge in rule.charges(packed))

    def forbids(self, states: States) -> Iterator[Ban]:
        return (ban for rule in self._of(Packing) for ban in rule.forbids(states))

    def judges(self, orders: pl.DataFrame) -> Iterator[Ban]:
        return (ban for rule in self._of(Packing) for ban in rule.judges(orders))

    @property
    def forbids_states(self) -> bool:
        return any(type(rule).forbids is not Packing.forbids for rule in self._of(Packing))

    @property
    def sees_whole_orders(self) -> bool:
        """Whether moves of one order can be allowed together and not apart, beyond what stock explains."""
        return self.forbids_states or any(limit.load for limit in self.resources.limits)

    @property
    def derives_dates(self) -> bool:
        """Whether a line's days depend on more than its own `ship_by` and its lot."""
        return self.readiness.applies or "deliver_by" in self.snapshot.lines or self.first_day != self.options.first_day

    @cached_property
    def detailed(self) -> bool:
        """Whether parcels depend on more than warehouses and dates."""
        return self.sees_whole_orders or self.packer.weighs or self.calendar.applies or self.packer.apart is not None


def banned(bans: Iterable[Ban]) -> Flags:
    """Where any of at least one ban holds."""
    return reduce(np.logical_or, (ban.where for ban in bans))


def _any(flags: Iterable[Flags], size: int) -> Flags:
    return reduce(np.logical_or, flags, np.zeros(size, bool))
