"""Small conversions between numpy, where the joins are done, and the snapshot's polars columns."""

from datetime import date
from decimal import Context, Decimal
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from planner.snapshot.table import Table

NO_DAY = 0  # a day is its ordinal, so "on hand" sorts first
_EPOCH = date(1970, 1, 1).toordinal()
_COUNTS = ("quantity", "available", "reserved")
_EXACT = Context(prec=60)


class Scale(NamedTuple):
    """Quantities are whole multiples of 1/`unit`, which is 1 unless the snapshot has fractions."""

    unit: int
    dtype: Any  # Python's own integers where int64 could overflow

    @classmethod
    def fitting(cls, *tables: Table) -> "Scale":
        columns = [table.values[name] for table in tables for name in _COUNTS if name in table.values]
        values = [value for column in columns for value in column.values if value]
        decimals = max((-value.normalize(_EXACT).as_tuple().exponent for value in values if value % 1), default=0)
        most = (int(max(map(abs, values), default=0)) + 1) * 10**decimals * sum(map(len, tables))
        return cls(10**decimals, np.int64 if max(most, 10**decimals) < 2**62 else object)

    def read(self, table: Table, name: str) -> np.ndarray:
        return table.array(name, lambda value: int(_EXACT.multiply(value, self.unit)), 0, self.dtype)

    def total(self, amounts: np.ndarray) -> Decimal:
        return _EXACT.divide(Decimal(int(amounts.sum())), self.unit)

    def floor(self, amounts: np.ndarray) -> np.ndarray:
        return (amounts if self.unit == 1 else amounts // self.unit).astype(np.int64, copy=False)

    def ceil(self, amounts: np.ndarray) -> np.ndarray:
        return self.floor(amounts) if self.unit == 1 else -self.floor(-amounts)

    def exact(self, amounts: np.ndarray) -> pl.Series:
        """The decimal text of the amounts that are not whole; null for the others."""
        texts = no_texts(len(amounts))
        if self.unit > 1 and len(broken := np.flatnonzero(amounts % self.unit)):
            exact = (_EXACT.divide(Decimal(amount), self.unit) for amount in amounts[broken].tolist())
            texts = texts.scatter(broken, [f"{value:f}" for value in exact])
        return texts


def days(table: Table, name: str) -> np.ndarray:
    return table.array(name, date.toordinal, NO_DAY, np.int32)


def dates(ordinals: np.ndarray) -> pl.Series:
    return nullable((ordinals - _EPOCH).astype(np.int32, copy=False), ordinals == NO_DAY).cast(pl.Date)


def nullable(values: np.ndarray, missing: np.ndarray) -> pl.Series:
    series = pl.Series(values)
    return series.set(pl.Series(missing), None) if missing.any() else series


def named(names: pl.Series, codes: np.ndarray) -> pl.Series:
    """The name of each code; null for -1."""
    return names.gather(nullable(codes.astype(np.uint32), codes < 0)) if len(names) else no_texts(len(codes))


def no_texts(count: int) -> pl.Series:
    return pl.Series(dtype=pl.String).clear(count)
