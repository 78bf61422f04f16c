"""Finds the orders, lines and lots of one snapshot in another, by their names and dates."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.rules.book import RuleBook
from planner.vectors import AT_ONCE, Flags, Ints, codes, days, overlaps, sum_before, sum_by

LINE_KEY = ("order_id", "sku", "ship_by", "warehouse", "available_on", "exact", "zone", "ship_to")


class Allotment(NamedTuple):
    """So many units of a row go to a line."""

    row: Ints
    line: Ints
    quantity: Ints
    lost: Flags  # by row: the lines have too few units for it, and it gets none

    def of(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows, cut to fit their lines."""
        return rows[self.row].with_columns(line=self.line, quantity=self.quantity)


def find_orders(book: RuleBook, order_ids: pl.Series) -> Ints:
    """Each order's code, or -1."""
    return _rows_named(order_ids, book.snapshot.lines["order_id"].gather(book.order_starts[:-1]))


def find_lines(book: RuleBook, orders: Ints) -> pl.DataFrame:
    """The lines of those orders that were found, with `line`."""
    numbers = pl.Series("line", book.lines_of(np.unique(orders[orders >= 0])), pl.Int32)
    return with_ship_to(book.snapshot.lines[numbers].with_columns(numbers))


def with_ship_to(lines: pl.DataFrame) -> pl.DataFrame:
    return lines if "ship_to" in lines else lines.with_columns(ship_to=pl.lit(None, pl.String))


def find_sites(book: RuleBook, warehouses: pl.Series) -> Ints:
    """Each warehouse's code, or -1."""
    return _rows_named(warehouses, book.snapshot.warehouses["warehouse"])


def find_lots(book: RuleBook, moves: pl.DataFrame) -> Ints:
    """The lot that each row's `sku`, `to_warehouse` and `to_available_on` name, or -1."""

    def key(shelf: Ints, arrives: Ints) -> Ints:
        return shelf << 23 | np.where(arrives == AT_ONCE, 0, arrives + 2**22)

    known, named = _shelves(book, moves)
    keys = np.append(key(known, book.lot_arrives), np.iinfo(np.int64).max)
    wanted = key(named, days(moves["to_available_on"]))
    at = np.searchsorted(keys, wanted)
    return np.where(keys[at] == wanted, at, -1).astype(np.int32)


def find_shelves(book: RuleBook, moves: pl.DataFrame) -> tuple[Ints, Ints]:
    """Where the lots of each row's `sku` at its `to_warehouse` start and end."""
    known, named = _shelves(book, moves)
    return np.searchsorted(known, named), np.searchsorted(known, named, "right")


def _shelves(book: RuleBook, moves: pl.DataFrame) -> tuple[Ints, Ints]:
    """A number for the SKU and warehouse of each lot, and of each move; -1 where the snapshot knows neither."""
    item, site = _rows_named(moves["sku"], book.snapshot.skus["sku"]), find_sites(book, moves["to_warehouse"])
    named = np.where((item >= 0) & (site >= 0), item.astype(np.int64) * book.sites + site, -1)
    return book.lot_item.astype(np.int64) * book.sites + book.lot_site, named


def differing_orders(first: pl.DataFrame, second: pl.DataFrame, keys: tuple[str, ...] = LINE_KEY) -> pl.Series:
    """The ids of the orders whose units differ between two tables of lines, however their rows are cut or sorted."""
    first, second = with_ship_to(first), with_ship_to(second)
    rows = pl.concat([first.select(*keys, "quantity"), second.select(*keys, -pl.col("quantity"))])
    sums = rows.group_by(_telling(rows, keys)).agg(pl.col("quantity").sum())
    return sums.filter(pl.col("quantity") != 0)["order_id"].unique()


def allot(lines: pl.DataFrame, rows: pl.DataFrame, keys: tuple[str, ...]) -> Allotment:
    """Give each row's `quantity` to the lines that have its keys, first row to first line."""
    both = pl.concat([lines.select(keys), rows.select(keys)])
    group = both.with_row_index().select(pl.col("index").first().over(_telling(both, keys))).to_series().to_numpy()
    line_group, row_group = group[: lines.height], group[lines.height :]
    by_line, by_row = np.argsort(line_group, kind="stable"), np.argsort(row_group, kind="stable")
    held, wanted = lines["quantity"].to_numpy(), rows["quantity"].to_numpy()
    supply = sum_by(line_group, held, len(group))
    offset = np.empty(rows.height, np.int64)
    offset[by_row] = sum_before(row_group[by_row], wanted[by_row])
    lost = offset + wanted > supply[row_group]
    sizes = np.where(lost, 0, wanted)
    row, tile, _, size = overlaps((np.cumsum(supply) - supply)[row_group] + offset, sizes, held[by_line])
    return Allotment(row, lines["line"].to_numpy()[by_line[tile]], size, lost)


def _telling(rows: pl.DataFrame, keys: tuple[str, ...]) -> list[str]:
    return [name for name in keys if name == "order_id" or rows[name].null_count() < rows.height]


def _rows_named(names: pl.Series, known: pl.Series) -> Ints:
    rows = known.to_frame("name").with_row_index("row")
    return codes(names.to_frame("name").join(rows, "name", "left", maintain_order="left")["row"].cast(pl.Int32))
