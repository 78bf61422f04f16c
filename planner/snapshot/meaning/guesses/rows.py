"""Rows that are no order line and no stock: totals, and the text below a report."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from planner.snapshot.findings import Finding, Rows
from planner.snapshot.meaning.guesses.context import Context, units
from planner.snapshot.meaning.probe import is_blank
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.values import value_type

_LABEL = r"(?i)^\s*((grand |overall |sub-? ?)?totals?( (for )?.*)?|.* total|sum(me)?|gesamt):?\s*$"
_FOOTER_ROWS = 10  # at most
_SENTENCE = 3  # words


def _found(where: np.ndarray, evidence: str, reason: str) -> Iterator[Finding]:
    if where.any():
        yield Finding("", evidence, "they are left out", left_out=Rows(where, reason))


def _may_be_blank(cells: pl.Series) -> np.ndarray:
    """Quicker than `is_blank`, and true also of a cell that starts with a space."""
    return (cells < "!").fill_null(True).to_numpy()


def footer(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """The last rows have no item and no quantity, and stand apart. A row that was merely cut off does not."""
    count = sheet.header("quantity") or sheet.header("available")
    ids = [own for column in ("order_id", "sku", "warehouse") if (own := sheet.header(column))]
    where, rows = np.zeros(len(sheet), bool), sheet.raw.rows
    for at in range(len(sheet) - 1, max(len(sheet) - 1 - _FOOTER_ROWS, 0), -1):
        cells = {header: text for header, own in sheet.raw.columns.items() if (text := (own[at] or "").strip())}
        sentence = len(cells) == 1 and len(next(iter(cells.values())).split()) >= _SENTENCE
        if not sentence and (count in cells or (sheet.header("sku") in cells and len(cells) > 1)):
            break
        if sentence or cells.keys().isdisjoint(ids) or rows[at] - rows[at - 1] > 1:
            where[at:] = True
    yield from _found(where, "the last rows name no item", "below the table")


def labelled_totals(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """The rows that say Total and name nothing else."""
    headers = [own for column, used in sheet.used.items() for own in used if value_type(sheet.name, column) is str]
    found, ids = np.zeros(len(sheet), bool), [sheet.raw.columns[header] for header in headers]
    if len(ids) > 1 and len(found):
        at = np.flatnonzero(np.logical_or.reduce(list(map(_may_be_blank, ids))))
        names = np.sum([~is_blank(cells.gather(at)) for cells in ids], axis=0)
        at, names = at[names <= 1], names[names <= 1]
        for header, cells in sheet.raw.columns.items():
            labelled = cells.gather(at).str.contains(_LABEL).fill_null(False).to_numpy()
            found[at[labelled & (names == (header in headers))]] = True
    yield from _found(found, "some rows say that they are totals", "of totals")


def sums(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """Rows that lack an id, and whose quantity is the sum of the rows that they stand for."""
    skus, places = sheet.cells("sku"), sheet.cells("order_id" if sheet.name == "orders" else "warehouse")
    if not (_may_be_blank(skus) | _may_be_blank(places))[~sheet.no_rows].any() or (counts := units(sheet)) is None:
        return
    no_sku, no_place = is_blank(skus), is_blank(places)
    if sheet.name == "orders":  # a line may leave its order's number to the row above, but a label is no SKU
        label = no_place[-1] and context.stock is not None and skus[-1] not in context.stock.cells("sku")
        no_sku = no_sku | (np.arange(len(sheet)) == len(sheet) - 1) & bool(label and no_place.sum() == 1)
    gaps = (no_sku | no_place if sheet.name == "stock" else no_sku) & ~sheet.no_rows
    real = ~gaps & ~sheet.no_rows
    found = gaps & (np.isclose(counts, counts[real].sum()) | np.isclose(counts, _since_last(counts * real, ~real)))
    if sheet.name == "stock":
        for key, lacking in ((skus, no_place), (places, no_sku)):
            found |= gaps & lacking & np.isclose(counts, _over(key, counts * real))
    else:
        nameless = gaps & no_place & (counts != 0)
        found = nameless & bool(found[nameless].all() and real.sum() > 1)
        of_order = np.isclose(counts, _over(places, counts * real)) & (_over(places, real) > 1)
        found |= gaps & ~no_place & of_order & _lacks_more(sheet, real)
    yield from _found(found, "some rows name no item and hold the sum of others", "with the sum of other rows")


def _since_last(counts: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """At each break, the sum since the one before."""
    sums = np.zeros(len(counts))
    sums[breaks] = np.diff(np.cumsum(counts)[breaks], prepend=0)
    return sums


def _over(key: pl.Series, counts: np.ndarray) -> np.ndarray:
    frame = pl.DataFrame({"key": key, "count": counts.astype(float)})
    return frame.select(pl.sum("count").over("key")).to_series().to_numpy()


def _lacks_more(sheet: Sheet, real: np.ndarray) -> np.ndarray:
    """True for the rows that lack, beside the SKU, a cell that every real line has. A custom item lacks none."""
    blanks = (is_blank(cells) for header, cells in sheet.raw.columns.items() if header not in sheet.used["sku"])
    return np.logical_or.reduce([np.zeros(len(sheet), bool), *(own for own in blanks if not own[real].any())])


def without_sku(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """A catalogue has rows for pictures, and for products that only their variants stand for."""
    blank = is_blank(sheet.cells("sku")) & ~sheet.no_rows
    yield from _found(blank & ~blank.all(), "some rows have no SKU", "with no SKU")
