"""The CSV files that plans and `apply` write for users' scripts."""

import os
from pathlib import Path

import polars as pl

from planner.errors import InputError
from planner.plan.storage.files import durable
from planner.rules.catalog import columns_of
from planner.schema.snapshot import Snapshot
from planner.snapshot.cells.protection import protected, unprotected
from planner.vectors import decimal_text

MOST_REPEATED = 50_000_000  # bytes of one change's `needs`; beyond that only its first and last row carry the list
MOVE_COLUMNS = (
    "order_id", "sku", "quantity", "ship_by", "from_warehouse", "from_available_on", "to_warehouse", "to_available_on",
)  # fmt: skip
_BATCH = 500_000  # rows
_NUMBERS = ("quantity", "cost_saved")  # held as text to stay exact; their minus sign is no formula
_OPTIONAL = {"cost_saved", "new_ship_by"}  # ours in every file, whether or not it has them


def write_csv(table: pl.DataFrame, path: Path, *, raw: bool) -> None:
    """Unless `raw`, text that a spreadsheet would run as a formula goes behind an apostrophe."""
    if not raw:
        texts = [name for name, dtype in table.schema.items() if dtype == pl.String and name not in _NUMBERS]
        table = table.with_columns(protected(table[name]) for name in texts)
        table.columns = protected(pl.Series(table.columns)).to_list()
    marked = os.environ.get("PLANNER_CSV_BOM", "0") not in ("", "0")  # without the mark, Excel garbles "Köln"
    with durable(path) as file:
        for start in range(0, max(table.height, 1), _BATCH):
            batch = table.slice(start, _BATCH)
            batch = batch.with_columns(_iso(cells) for cells in batch if cells.dtype == pl.Date)
            batch.write_csv(file, include_header=not start, include_bom=marked and not start)


def _iso(dates: pl.Series) -> pl.Series:
    """Spelling each day once halves the time to write a large file."""
    numbers = dates.to_physical()
    first, last = numbers.min(), numbers.max()
    if not isinstance(first, int) or not isinstance(last, int) or last - first > len(dates):
        return dates
    calendar = pl.int_range(first, last + 1, dtype=pl.Int32, eager=True).cast(pl.Date).cast(pl.String)
    return calendar.gather(numbers - first).alias(dates.name)


def read_csv(path: Path, required: tuple[str, ...], *, raw: bool) -> pl.DataFrame:
    """The cells of a file that `write_csv` wrote, as text."""
    try:
        table = pl.read_csv(path, infer_schema=False, glob=False)
    except FileNotFoundError:
        raise InputError(f"{path} is missing") from None
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path} cannot be read: {str(error).splitlines()[0]}") from None
    if not raw:
        table = table.with_columns(map(unprotected, table))
        table.columns = unprotected(pl.Series(table.columns)).to_list()
    if missing := [name for name in required if name not in table]:
        raise InputError(f"{path} has no column {missing[0]}")
    return table


def with_extras(table: pl.DataFrame, snapshot: Snapshot, lines: pl.Series) -> pl.DataFrame:
    """Add the orders file's other columns. One whose name is taken gets `source_` in front."""
    if snapshot.extras is None or not snapshot.extras.width:
        return table
    ours = {name.casefold() for name in table.columns} | _OPTIONAL
    taken = ours | {name.casefold() for name in snapshot.extras.columns}
    extras = []
    for column in snapshot.extras[lines]:
        name = column.name
        while name.casefold() in (ours if name == column.name else taken):
            name = f"source_{name}"
        taken.add(name.casefold())
        extras.append(column.alias(name))
    return table.with_columns(extras)


def exact_quantity(table: pl.DataFrame) -> pl.Expr:
    if table["exact"].null_count() == table.height:
        return pl.col("quantity")
    return pl.coalesce("exact", pl.col("quantity").cast(pl.String)).alias("quantity")


def order_rows(snapshot: Snapshot, rows: pl.DataFrame, *more: str) -> pl.DataFrame:
    """Rows of `units.queue_after` in the columns of `orders.csv`. An optional column appears if it is used."""
    names = (*(column.name for column in columns_of("orders") if column.name != "locked"), *more)
    optional = [name for name in names if name in rows and rows[name].null_count() < rows.height]
    table = rows.select(
        "order_id", "sku", exact_quantity(rows), "warehouse", "ship_by", "available_on",
        *(["locked"] if rows["locked"].any() else []), *optional,
    )  # fmt: skip
    return with_extras(table, snapshot, rows["line"])


def ship_to(snapshot: Snapshot, lines: pl.Series) -> list[pl.Series]:
    return [snapshot.lines["ship_to"].gather(lines)] if "ship_to" in snapshot.lines else []


def origin_columns(rows: pl.DataFrame) -> list[pl.Series]:
    """What a salvage says about each row."""
    return [rows[name] for name in ("approved_change_id", "as_approved") if name in rows]


def change_rows(snapshot: Snapshot, moves: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """The rows of `changes.csv`, from detailed moves and their changes."""
    cost = decimal_text(pl.col("cost_saved"))
    needs = pl.col("needs").cast(pl.List(pl.String)).list.join(" ")
    facts = changes.select(
        "change_id", pl.when(needs != "").then(needs), "kind", "shipments_saved",
        *([cost] if changes["cost_saved"].null_count() < changes.height else []), "splits_further",
        *(["expected_gain"] if "expected_gain" in changes else []),
    )  # fmt: skip
    rows = moves.join(facts, on="change_id", maintain_order="left")
    change, length = pl.col("change_id"), pl.col("needs").str.len_bytes().cast(pl.Int64)
    inside = (change == change.shift(1)) & (change == change.shift(-1))
    too_long = length * pl.len().over("change_id") > MOST_REPEATED
    rows = rows.with_columns(needs=pl.when(~(inside & too_long).fill_null(False)).then("needs"))
    table = rows.select(
        "change_id", "needs", *MOVE_COLUMNS, "new_ship_by", *facts.columns[2:],
        row=snapshot.lines["row"].gather(rows["line"]),
    ).with_columns(*ship_to(snapshot, rows["line"]), *origin_columns(rows))  # fmt: skip
    return with_extras(table, snapshot, rows["line"])


def merge_rows(merges: pl.DataFrame) -> pl.DataFrame:
    """The rows of `merges.csv`."""
    return merges.with_columns(exact_quantity(merges)).drop("order", "exact")
