"""The three kinds of rule. A rule is of one kind or several, and overrides only the methods that it needs.

Each method is asked about many lines at once, and none depends on another.
"""

from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple

import polars as pl

from planner.rules.arrays import Lines, SnapshotArrays
from planner.rules.packed import Packed, States
from planner.schema.columns import Column
from planner.vectors import Flags, Ints

ALONE = -1  # the group of a line whose every unit is a parcel


class Ban(NamedTuple):
    where: Flags
    message: str  # the verifier's
    phrase: str = ""  # the review's, after the name of the line or the warehouse; it may hold {sku} and {days}
    reason: str = "rule"  # in skipped.csv


class SiteTable(NamedTuple):
    """The warehouses that each kind of line may come to. A line may stay at its own, but not return to it."""

    kind: Ints | None  # by line. None: `allowed` has a row for each destination, or one row for all
    allowed: Flags  # by kind and site
    message: str
    phrase: str
    evicts: bool = False  # a repair moves the lines that are where they may not come


class Moves(NamedTuple):
    """Units of lines that go to lots. Dates are day numbers."""

    line: Ints
    to_lot: Ints
    to_site: Ints
    date: Ints  # to ship by: the promise, unless the move gives another
    days_earlier: Ints  # than today's ship date, that the promise asks at that site
    last_day: Ints  # that the promise allows there


class Limit(NamedTuple):
    """Resources that orders share: by their units at a warehouse (`of_site`), or by their parcels (`load`)."""

    free: Ints  # by resource; with `load`, all that there is
    of_site: Ints | None  # the resource of each warehouse, or -1
    name: Callable[[int], str]
    reason: str  # in skipped.csv
    load: Callable[[Packed, Ints, Ints], tuple[Ints, Ints, Ints]] | None = None  # as in daily.py
    phrase: Callable[[int], str] = lambda _: "is full"


class Charge(NamedTuple):
    """Each of these rows of a `Packed` pays `price`, so many `times`."""

    rows: Ints | slice
    price: Ints  # in millionths
    times: Ints
    weight: Ints | None = None  # in millionths, if the price is by weight


class Rule:
    """What all kinds share."""

    columns: ClassVar[tuple[Column, ...]] = ()  # that it reads
    needs: ClassVar[tuple[type["Rule"], ...]] = ()  # earlier rules, which its constructor is given after the arrays

    def __init__(self, arrays: SnapshotArrays) -> None:
        self.arrays, self.snapshot, self.options = arrays, arrays.snapshot, arrays.options

    @property
    def applies(self) -> bool:
        """If not, the book asks it nothing."""
        return True

    def breaches(self, today: Callable[[], Packed]) -> Iterable[str]:
        """What breaks the rule today, a sentence each."""
        return ()


class Eligibility(Rule):
    """Whether a line may use a lot, and by what date. A move must pass all such rules."""

    def pins(self, lines: Lines) -> Iterable[Ban]:
        """The lines that stay where they are."""
        return ()

    def site_tables(self) -> Iterable[SiteTable]:
        """The warehouses that lines may come to, whatever the lot."""
        return ()

    def refuses(self, moves: Moves) -> Iterable[Ban]:
        """The moves whose lot or date is not allowed."""
        return ()


class Resource(Rule):
    """What many orders share a limit of. The limits of all such rules are rows of one table, after the lots."""

    def limits(self) -> Iterable[Limit]:
        return ()


class Packing(Rule):
    """How an order's units count and cost as parcels. Groups refine each other, and charges add up."""

    def groups(self) -> Ints | None:
        """By line: within an order, only lines of one number share a parcel. None of ALONE does."""
        return None

    def charges(self, packed: Packed) -> Iterable[Charge]:
        """What the parcels cost. Money is counted only where the snapshot has lanes or rates."""
        return ()

    def forbids(self, states: States) -> Iterable[Ban]:
        """The states that an order may not be left in, not even between two steps."""
        return ()

    def judges(self, orders: pl.DataFrame) -> Iterable[Ban]:
        """The changed orders that may not end so, by `order`, `change_id`, `kind`, `shipments_before` and `_after`."""
        return ()
