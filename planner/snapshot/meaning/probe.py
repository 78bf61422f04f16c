"""Looks into a column of text: does it hold numbers, dates or a few values? A sample rules most columns out at once."""

from collections.abc import Callable
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from planner.schema.spelling import PADDING, folded, read_flag
from planner.snapshot.cells import dates, numbers
from planner.snapshot.profiles.meaning import value_key
from planner.snapshot.table import Coded

SAMPLE = 200  # filled cells that show what a column holds
FEW_VALUES = 25  # a column with more is free text or an id, not a status
_MOST_READ = 20_000  # distinct texts that Python reads for a guess, in about a tenth of a second
_NOTHING = r"(?i)^\s*(0*([.,]0*)?|null|none|n/a|nan|no|false|-+)\s*$"


def is_blank(cells: pl.Series) -> np.ndarray:
    return (cells.str.strip_chars(PADDING) == "").fill_null(True).to_numpy()


def has_value(cells: pl.Series) -> np.ndarray:
    """Neither blank nor a way to write "none", such as 000 or false."""
    return ~cells.str.contains(_NOTHING).fill_null(True).to_numpy()


class Probe:
    def __init__(self, cells: pl.Series, regional: bool = False, date_order: str | None = None) -> None:
        self.cells, self._regional, self._date_order = cells, regional, date_order

    @cached_property
    def sample(self) -> list[str]:
        """Distinct filled cells from all over the column, folded."""
        filled = self.cells.drop_nulls()
        spread = filled.gather_every(len(filled) // SAMPLE + 1).unique(maintain_order=True)
        return [text for text in map(folded, spread) if value_key(text)]

    @cached_property
    def coded(self) -> Coded:
        return Coded.of(self.cells)

    @cached_property
    def values(self) -> list[str]:
        """The distinct filled cells as they are written, if there are few. Otherwise none."""
        if len(self.sample) > FEW_VALUES or self.cells.n_unique() > FEW_VALUES * 4:
            return []
        return list(dict.fromkeys(cell.strip() for cell in self.coded.values if value_key(cell)))

    def where(self, test: Callable[[str], bool]) -> np.ndarray:
        """The rows whose cell passes. A blank is given as ""."""
        passes = [test(cell.strip() if value_key(cell) else "") for cell in self.coded.values]
        return np.array(passes, bool)[self.coded.codes]

    @cached_property
    def is_flag(self) -> bool:
        return all(isinstance(read_flag(value_key(text)), bool) for text in self.sample)

    @cached_property
    def is_numeric(self) -> bool:
        """For the most part."""
        return sum(bool(numbers.readings(text)) for text in self.sample) * 2 > len(self.sample)

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """By row, with 0 for a blank; None unless all the other cells are numbers. For evidence only, so floats do."""
        if not self.sample or not all(map(numbers.readings, self.sample)):
            return None
        whole = self.cells.cast(pl.Int64, strict=False)
        if whole.null_count() == self.cells.null_count():
            return whole.fill_null(0).to_numpy().astype(float)
        if len(self.coded.values) > _MOST_READ:
            return None
        found = [numbers.readings(folded(cell) if value_key(cell) else "0") for cell in self.coded.values]
        mark = numbers.evident_mark(found) or ("comma" if self._regional else "dot")
        if not all(found):
            return None
        return np.array([float(own.get(mark, next(iter(own.values())))) for own in found])[self.coded.codes]

    @property
    def days(self) -> np.ndarray | None:
        """By row, as ordinals with 0 for a blank; None unless all the other cells are dates."""
        return self._days[0]

    @property
    def days_are_certain(self) -> bool:
        """False if day and month could be the other way round."""
        return self._days[1]

    @cached_property
    def _days(self) -> tuple[np.ndarray | None, bool]:
        numeric = any(text.isdigit() and len(text) != len("20260303") for text in self.sample)  # as a postal code is
        if not self.sample or numeric or not all(map(dates.readings, self.sample)):
            return None, False
        timed = any(":" in text for text in self.sample)
        coded = Coded.of(self.cells.str.replace(dates.TIME_OF_DAY, "")) if timed else self.coded
        if len(coded.values) > _MOST_READ:
            return None, False
        found = [dates.readings(folded(cell)) if value_key(cell) else None for cell in coded.values]
        orders = [self._date_order] if self._date_order else dates.possible_orders([own for own in found if own])
        if any(own is not None and orders[0] not in own for own in found):
            return None, False
        ordinals = [date.toordinal(own[orders[0]]) if own else 0 for own in found]
        certain = all(len({own.get(order) for order in orders}) == 1 for own in found if own)
        return np.array(ordinals)[coded.codes], certain
