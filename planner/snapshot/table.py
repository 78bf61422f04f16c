"""A table between its file and the snapshot: first as text, then understood."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Context, Decimal, localcontext
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from planner.snapshot.account import Account, Entry
from planner.snapshot.findings import Finding
from planner.snapshot.grouping import factorize
from planner.text import counted


@dataclass
class RawTable:
    """Text cells under their headers, as the source has them."""

    file: str
    columns: dict[str, pl.Series]
    rows: np.ndarray  # of each record, as an editor numbers it
    escaped: bool = False  # CSV: a formula's protective apostrophe is to be removed
    regional: bool = False  # saved with regional settings, so a dot is not known to be the decimal mark
    numeric: frozenset[str] = frozenset()  # headers whose numbers were stored as numbers, not as text
    filled: np.ndarray | None = None  # how many cells each record has, if some stop short of the header
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # readings that are likely but not certain

    def copy(self) -> "RawTable":
        """The cells are shared, as they are replaced but never changed."""
        return replace(self, columns=dict(self.columns), notes=list(self.notes), doubts=list(self.doubts))

    def keep(self, where: np.ndarray) -> None:
        """Drop the other records."""
        self.columns = {header: cells.filter(where) for header, cells in self.columns.items()}
        self.rows = self.rows[where]
        self.filled = None if self.filled is None else self.filled[where]


class Coded(NamedTuple):
    """A column as its distinct values, so that Python never loops over rows."""

    codes: np.ndarray
    values: list[Any]

    @classmethod
    def of(cls, cells: pl.Series) -> "Coded":
        codes, distinct = factorize(cells)
        if not cells.has_nulls():
            return cls(codes, distinct.to_list())
        return cls(np.where(codes < 0, len(distinct), codes), [*distinct.to_list(), None])

    @classmethod
    def same(cls, value: Any, rows: int) -> "Coded":
        return cls(np.zeros(rows, np.int32), [value])

    def take(self, positions: np.ndarray) -> "Coded":
        return Coded(self.codes[positions], self.values)

    def where(self, mine: np.ndarray, other: "Coded") -> "Coded":
        return Coded(np.where(mine, self.codes, other.codes + len(self.values)), self.values + other.values)

    def array(self, convert: Callable[[Any], Any], blank: Any, dtype: Any = np.int64) -> np.ndarray:
        return np.array([blank if value is None else convert(value) for value in self.values], dtype).take(self.codes)

    def at(self, position: int) -> Any:
        return self.values[self.codes[position]]


@dataclass
class Table:
    """Valid cells under the planner's own column names. A column that the source lacks is absent.

    `values` may also have what other columns say of a row: `reserved`, `expiry`, `kit`, `apart`, `locked`, `unusable`.
    """

    file: str
    rows: np.ndarray
    ids: dict[str, pl.Series] = field(default_factory=dict)
    values: dict[str, Coded] = field(default_factory=dict)
    extras: dict[str, pl.Series] = field(default_factory=dict)
    others: dict[str, Coded] = field(default_factory=dict)  # by header: the numbers and dates of columns with a role
    texts: dict[str, pl.Series] = field(default_factory=dict)  # by header: cells that a later step compares
    headers: dict[str, str] = field(default_factory=dict)  # of our columns, and of `unit`
    meanings: dict[str, str | None] = field(default_factory=dict)  # by header: the column it was read as, if any
    profile: str = ""
    own_names: bool = False  # the required headers are ours, so they mean what docs/columns.md says
    confirmed_sites: frozenset[str] = frozenset()  # that planner.toml calls warehouses of their own
    without_sku: pl.DataFrame | None = None  # `row` and `order_id` of the custom items
    owners: list[pl.DataFrame] = field(default_factory=list)  # `sku`, `warehouse` and `owner` of stock that has one
    withheld: list[tuple[str, list[str], pl.DataFrame]] = field(default_factory=list)  # header, values, lines
    account: Account = field(default_factory=Account)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # that no line of planner.toml settles
    findings: list[Finding] = field(default_factory=list)
    stated: dict[str, Any] = field(default_factory=dict)  # by header: what [meaning] says of it
    statuses: dict[str, list[str]] = field(default_factory=dict)  # by header: the values of a column that judges rows

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def unread(self) -> list[str]:
        """The headers that have no bearing on the plan."""
        return [header for header, meaning in self.meanings.items() if meaning is None]

    def report(self, finding: Finding) -> None:
        self.findings.append(finding.over(self.stated))
        if finding.certainty == "sure" and not finding.left_out:  # the account has those
            self.notes.append(finding.statement)

    def warnings(self, name: str) -> list[tuple[str, str]]:
        """The kind of problem and the message of each doubt. `name` is this table's."""
        found = [(own.certainty, own.message(name)) for own in self.findings if own.certainty != "sure"]
        return [*(("assumed", doubt) for doubt in self.doubts), *found]

    def array(self, name: str, convert: Callable[[Any], Any], blank: Any, dtype: Any = np.int64) -> np.ndarray:
        if name not in self.values:
            return np.full(len(self), blank, dtype)
        return self.values[name].array(convert, blank, dtype)

    def flag(self, name: str) -> np.ndarray:
        return self.array(name, bool, False, bool)

    def set_flag(self, name: str, where: np.ndarray) -> None:
        self.values[name] = Coded((self.flag(name) | where).astype(np.int8), [False, True])

    def units(self, where: np.ndarray | slice = slice(None)) -> Decimal:
        if not (column := self.values.get("quantity") or self.values.get("available")):
            return Decimal(0)
        counts = np.bincount(column.codes[where], minlength=len(column.values)).tolist()
        with localcontext(Context(prec=60)):
            return sum((n * value for n, value in zip(counts, column.values, strict=True) if value), Decimal(0))

    def record(self, reason: str) -> None:
        """Enter in the account what has changed since its last entry."""
        usable = ~self.flag("unusable") if "unusable" in self.values else slice(None)
        self.account.record(reason, len(self.rows[usable]), self.units(usable))

    def keep(self, positions: np.ndarray) -> None:
        self.rows = self.rows[positions]
        self.values = {name: cells.take(positions) for name, cells in self.values.items()}
        self.others = {header: cells.take(positions) for header, cells in self.others.items()}
        for columns in (self.ids, self.extras, self.texts):
            columns |= {name: cells.gather(positions) for name, cells in columns.items()}

    def leave_out(self, where: np.ndarray, reason: str, *, keep_listed: bool = False) -> None:
        """With `keep_listed`, stock rows still show that their warehouse lists the SKU, though it has none to ship."""
        if where.any():
            self.notes.append(f"left out {counted(int(where.sum()), 'row')} {reason}")
            if keep_listed:
                self.set_flag("unusable", where)
            else:
                self.keep(np.flatnonzero(~where))
            self.record(f"left out, {reason}")

    def lock(self, where: np.ndarray, reason: str) -> None:
        if (where := where & ~self.flag("locked")).any():
            self.notes.append(f"locked {counted(int(where.sum()), 'row')} {reason}")
            self.account.locked.append(Entry(f"locked, {reason}", int(where.sum()), self.units(where)))
            self.set_flag("locked", where)
