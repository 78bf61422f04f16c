"""A table between its file and the snapshot: first as text, then understood."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from planner.snapshot.grouping import factorize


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

    def array(self, convert: Callable[[Any], Any], blank: Any, dtype: Any = np.int64) -> np.ndarray:
        return np.array([blank if value is None else convert(value) for value in self.values], dtype).take(self.codes)

    def at(self, position: int) -> Any:
        return self.values[self.codes[position]]


@dataclass
class Table:
    """Valid cells under the planner's own column names. A column that the source lacks is absent."""

    file: str
    rows: np.ndarray
    ids: dict[str, pl.Series] = field(default_factory=dict)
    values: dict[str, Coded] = field(default_factory=dict)
    extras: dict[str, pl.Series] = field(default_factory=dict)
    meanings: dict[str, str | None] = field(default_factory=dict)  # by header: the column it was read as, if any
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def array(self, name: str, convert: Callable[[Any], Any], blank: Any, dtype: Any = np.int64) -> np.ndarray:
        if name not in self.values:
            return np.full(len(self), blank, dtype)
        return self.values[name].array(convert, blank, dtype)

    def take(self, positions: np.ndarray) -> "Table":
        return replace(
            self,
            rows=self.rows[positions],
            ids={name: cells.gather(positions) for name, cells in self.ids.items()},
            values={name: Coded(codes[positions], values) for name, (codes, values) in self.values.items()},
            extras={name: cells.gather(positions) for name, cells in self.extras.items()},
        )
