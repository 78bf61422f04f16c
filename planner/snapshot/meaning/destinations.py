"""Reads `ship_to` out of the address columns that other systems have for it. Those stay in the output."""

import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.table import Table
from planner.snapshot.words.signs import says


def differing_addresses(sheet: Sheet) -> dict[str, pl.Series]:
    """By header, the cells of the address columns that differ within some order; null for the other orders."""
    found = {}
    for header in sheet.unknown:
        if says(header, "address") and not says(header, "no_address"):
            rows = pl.DataFrame({"order": sheet.cells("order_id"), "cell": sheet.raw.columns[header]})
            if len(several := _with_several_cells(rows.filter(sheet.counting))):
                elsewhere = ~rows["order"].is_in(several.implode()).fill_null(False)
                found[header] = rows["cell"].str.strip_chars().set(elsewhere, None)
    return found


def _with_several_cells(rows: pl.DataFrame) -> pl.Series:
    """The orders whose cells differ in more than case and spacing. Most only repeat the row above, and go first."""
    order, cell = pl.col("order"), pl.col("cell")
    rows = rows.filter(order.ne_missing(order.shift()) | cell.ne_missing(cell.shift())).filter(order.is_duplicated())
    plain = cell.str.strip_chars().str.to_lowercase().replace("", None)
    given = rows.with_columns(plain).drop_nulls().unique()["order"]
    return given.filter(given.is_duplicated())


def add_to(table: Table, sheet: Sheet) -> None:
    if sheet.addresses and "ship_to" not in sheet.used:
        parts = map(pl.lit, sheet.addresses.values())
        joined = pl.concat_str(parts, separator=" / ", ignore_nulls=True).replace("", None)
        table.ids["ship_to"] = pl.select(joined).to_series()
        table.notes.append(f"lines that differ in {' or '.join(map(quoted, sheet.addresses))} never share a parcel")
        table.meanings |= dict.fromkeys(sheet.addresses, "ship_to")
