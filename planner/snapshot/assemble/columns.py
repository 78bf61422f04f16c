"""Puts the columns that the rules declare into the snapshot's tables."""

from decimal import Decimal

import numpy as np
import polars as pl

from planner.rules.catalog import columns_of
from planner.schema.columns import Column
from planner.schema.snapshot import LINES, LOTS, MILLIONTHS
from planner.schema.spelling import Unreadable
from planner.snapshot.assemble.names import Names
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.table import Coded, Table


def listed_frame(name: str, table: Table | None, ids: Names, faults: Faults) -> pl.DataFrame:
    """A row for each warehouse or SKU that any table names, with what its own table says of it."""
    frame = pl.DataFrame({ids.column: ids.names})
    given = {} if table is None else _given(columns_of(name), table, faults)
    if table is not None and given:
        codes = ids.codes[name]
        kept = first_of_each(
            table, codes, np.array([Coded.of(cells.cast(pl.String)).codes for cells in given.values()]), faults
        )
        frame = frame.with_columns(
            cells.clear(frame.height).scatter(codes[kept], cells.gather(kept)) for cells in given.values()
        )
    for column in columns_of(name):
        if column.default is not None:
            cells = frame.get_column(column.name, default=pl.Series(column.name, [], column.dtype).clear(frame.height))
            frame = frame.with_columns(cells.fill_null(column.default))
    usual = [column.name for column in columns_of(name) if column.default is not None or column.name in given]
    return frame.select(ids.column, *usual)


def with_line_columns(lines: pl.DataFrame, orders: Table, record: np.ndarray, faults: Faults) -> pl.DataFrame:
    """`record` is each line's position in the table. The columns of LINES are there already."""
    columns = {column.name: column for column in columns_of("orders") if column.name not in LINES}
    for name, cells in _given(list(columns.values()), orders, faults).items():
        lines = lines.with_columns(cells.gather(record))
        if of_order := columns[name].of_order:
            lines = lines.with_columns(of_order(pl.col(name)).over("order"))
    return lines


def with_lot_columns(lots: pl.DataFrame, stock: Table, lot: np.ndarray, faults: Faults) -> pl.DataFrame:
    """`lot` is by row of the table. Where the rows of one lot differ, the highest value holds."""
    if not (given := _given([column for column in columns_of("stock") if column.name not in LOTS], stock, faults)):
        return lots
    highest = pl.DataFrame(given).group_by(pl.Series("lot", lot, pl.UInt32)).max()
    return lots.with_row_index("lot").join(highest, "lot", "left", maintain_order="left").drop("lot")


def _given(columns: list[Column], table: Table, faults: Faults) -> dict[str, pl.Series]:
    """The columns in which some row has a value."""
    present = (cells_of(own, table, faults) for own in columns if own.name in table.ids or own.name in table.values)
    return {cells.name: cells for cells in present if cells.count()}


def cells_of(column: Column, table: Table, faults: Faults) -> pl.Series:
    """By row of the table, as the snapshot holds them."""
    if column.name in table.ids and column.read is None:
        return table.ids[column.name].alias(column.name)
    coded = table.values.get(column.name) or Coded.of(table.ids[column.name])
    convert = column.read or (millionths if column.kind is Decimal else lambda value: value)
    values = [None if value is None else convert(value) for value in coded.values]
    if causes := {code: value.cause for code, value in enumerate(values) if isinstance(value, Unreadable)}:
        faults.add_rows(
            table.file,
            table.rows,
            np.isin(coded.codes, list(causes)),
            table.headers.get(column.name, column.name),
            lambda at: f"{quoted(coded.at(at))} {causes[coded.codes[at]]}",
        )
    readable = [None if code in causes else value for code, value in enumerate(values)]
    return pl.Series(column.name, readable, column.dtype).gather(coded.codes)


def millionths(amount: Decimal) -> int:
    return int(amount * MILLIONTHS)


def first_of_each(table: Table, keys: np.ndarray, given: np.ndarray, faults: Faults) -> np.ndarray:
    """The first row of each key. A repeated row must say the same."""
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    ids = {name: cells for name, cells in table.ids.items() if name in ("warehouse", "sku", "zone", "service")}
    faults.add_rows(
        table.file,
        table.rows,
        (given != given[:, first[group]]).any(axis=0),
        None,
        lambda at: (
            " and ".join(f"{name} {quoted(cells[at])}" for name, cells in ids.items())
            + f" is also in row {table.rows[first[group[at]]]}, with other values"
        ),
    )
    return first
