"""What a rule can say. Each method is asked about many lines at once, and a rule overrides only those it needs."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import polars as pl

from planner.rules.arrays import Lines, SnapshotArrays
from planner.rules.packed import Packed, States
from planner.schema.columns import Column
from planner.vectors import AT_ONCE, Flags, Ints


class Ban(NamedTuple):
    where: Flags
    message: str  # the verifier's
    phrase: str = ""  # the review's, after the name of the line or the warehouse; it may hold {sku} and {days}
    reason: str = "rule"  # in skipped.csv


class Moves(NamedTuple):
    """Units of lines that go to lots. Dates are day numbers."""

    line: Ints
    to_lot: Ints
    to_site: Ints
    date: Ints  # to ship by: the promise, unless the move gives another
    days_earlier: Ints  # than the promise, that the rules ask at that site
    last_day: Ints  # that the rules allow there


class Limit(NamedTuple):
    """Resources that orders share: by their units at a warehouse (`of_site`), or by their parcels (`load`)."""

    free: Ints  # by resource; with `load`, all that there is
    of_site: Ints | None  # the resource of each warehouse, or -1
    name: Callable[[int], str]
    reason: str  # in skipped.csv
    load: Callable[[Packed, Ints, Ints], tuple[Ints, Ints, Ints]] | None = None  # as in daily.py
    phrase: Callable[[int], str] = lambda _: "is full"


class SiteTable(NamedTuple):
    """The warehouses that each kind of line may go to. A line may always stay at its own."""

    kind: Ints  # by line
    allowed: Flags  # by kind and site
    message: str
    phrase: str


class Rule:
    columns: tuple[Column, ...] = ()

    def __init__(self, arrays: SnapshotArrays) -> None:
        self.arrays, self.snapshot, self.options = arrays, arrays.snapshot, arrays.options

    def pins(self, lines: Lines) -> Iterable[Ban]:
        """Eligibility: the lines that stay where they are."""
        return ()

    def bars(self, lines: Ints, sites: Ints, last_day: Ints) -> Iterable[Ban]:
        """Eligibility: the lines that may not go to these warehouses, whatever the lot."""
        for table in self.site_tables():
            barred = ~table.allowed[table.kind[lines], sites] & (sites != self.arrays.home_of(lines))
            yield Ban(barred, table.message, table.phrase)

    def site_tables(self) -> Iterable[SiteTable]:
        """Eligibility: `bars` as tables, which the solver reads too."""
        return ()

    def must_leave(self, lines: Ints, sites: Ints) -> Flags | bool:
        """Eligibility: the lines that a repair moves away from these warehouses."""
        return False

    def refuses(self, moves: Moves) -> Iterable[Ban]:
        """Eligibility: the moves whose lot or date is not allowed."""
        return ()

    def latest(self, lines: Lines) -> Ints | int:
        """Eligibility: until when the lines may wait, if that is after their promise."""
        return AT_ONCE

    def days_earlier(self, lines: Ints, sites: Ints) -> Ints | int:
        """Eligibility: how much sooner the lines must leave from these warehouses."""
        return 0

    def no_return(self) -> Flags | bool:
        """Eligibility, by warehouse: a line that leaves it for a step cannot come back."""
        return False

    def limit(self) -> Limit | None:
        """Resource: what many orders share."""
        return None

    def own_parcels(self, lines: Lines) -> Flags | bool:
        """Packing: the lines of which each unit is a parcel."""
        return False

    def apart(self) -> Ints | None:
        """Packing, by line: within an order, only lines of one number share a parcel."""
        return None

    @property
    def sees_whole_orders(self) -> bool:
        """Whether `packs` has anything to say."""
        return False

    def packs(self, states: States) -> Iterable[Ban]:
        """Packing: the states that an order may not be left in, not even between two steps."""
        return ()

    def judges(self, orders: pl.DataFrame) -> Iterable[Ban]:
        """Packing: the changed orders whose parcels are not allowed, by `shipments_before`, `_after` and `kind`."""
        return ()

    def breaches(self) -> Iterable[str]:
        """What breaks the rule today, a sentence each."""
        return ()

    def tables(self) -> Iterable[str]:
        """The tables that `apply` must write for the rule to hold in its output."""
        return ()
