"""Small numpy helpers for sorted columns."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

Ints = NDArray[np.integer]
Flags = NDArray[np.bool_]

AT_ONCE = -(2**30)  # the day of a null date: before every other, with room to subtract from it


def days(dates: pl.Series) -> Ints:
    return dates.to_physical().fill_null(AT_ONCE).to_numpy()


def days_in(table: pl.DataFrame, name: str) -> Ints | None:
    """Of a column that the table need not have."""
    return days(table[name]) if name in table else None


def dates(numbers: Ints) -> pl.Series:
    return pl.Series(numbers, dtype=pl.Int32).scatter(np.flatnonzero(numbers == AT_ONCE), None).cast(pl.Date)


def decimal_text(amounts: pl.Expr) -> pl.Expr:
    """Decimals without their trailing zeros."""
    return amounts.cast(pl.String).str.strip_chars_end("0").str.strip_chars_end(".")


def codes(column: pl.Series) -> Ints:
    """Row numbers, with -1 for null."""
    return column.fill_null(-1).to_numpy()


def pick(values: NDArray, rows: Ints, missing: int) -> NDArray:
    """`values[rows]`, with `missing` where the row is -1."""
    if not len(values):
        return np.full(len(rows), missing, values.dtype)
    picked = values[rows]
    picked[rows < 0] = missing
    return picked


def firsts(keys: Ints) -> Flags:
    """Where each run of equal keys starts."""
    flags = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=flags[1:])
    return flags


def first_alike(*keys: NDArray | pl.Series) -> Ints:
    """For each row, the first that agrees with it in all the keys."""
    rows = pl.DataFrame({f"key {number}": key for number, key in enumerate(keys)})
    return (
        rows.with_row_index().select(pl.col("index").first().over(rows.columns).cast(pl.Int32)).to_series().to_numpy()
    )


def classes(*keys: Ints | Flags) -> tuple[Ints, Ints]:
    """Number the distinct combinations of the keys, in sorted order. Returns each row's, and a row of each."""
    kind, count = np.zeros(len(keys[0]), np.int64), min(1, len(keys[0]))
    for key in keys:
        if len(key) and key.min() != key.max():
            both = (kind << 32) + key - int(key.min())
            distinct = pl.Series(both).unique().sort().to_numpy()
            kind, count = np.searchsorted(distinct, both), len(distinct)
    row = np.zeros(count, np.int64)
    row[kind] = np.arange(len(kind))
    return kind.astype(np.int32), row


def sum_by(groups: Ints, values: Ints | Flags, size: int) -> Ints:
    """Exact, where `np.bincount` would go through floats."""
    sums = np.zeros(size, object if values.dtype == object else np.int64)
    np.add.at(sums, groups, values.astype(sums.dtype, copy=False))
    return sums


def sum_before(keys: Ints, values: Ints) -> Ints:
    """For each row, the sum of the earlier values in its run of equal keys."""
    running, starts = np.cumsum(values) - values, firsts(keys)
    return running - running[starts][np.cumsum(starts) - 1]


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The ranges from each start, one after another."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def overlaps(starts: Ints, sizes: Ints, tiles: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Cut intervals where they cross tiles of the given sizes, which lie end to end from 0 and must cover them.

    Returns each piece's interval, tile, start and size. Empty pieces are left out.
    """
    ends = np.cumsum(tiles)
    first = np.searchsorted(ends, starts, "right")
    counts = np.where(sizes > 0, np.searchsorted(ends, starts + sizes, "left") + 1 - first, 0)
    interval, tile = np.repeat(np.arange(len(starts)), counts), ranges(first, counts)
    start = np.maximum(starts[interval], ends[tile] - tiles[tile])
    size = np.minimum((starts + sizes)[interval], ends[tile]) - start
    real = size > 0
    return interval[real], tile[real], start[real], size[real]
