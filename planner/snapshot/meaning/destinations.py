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
            cells = sheet.raw.columns[header].str.strip_chars()
            rows = pl.DataFrame({"order": sheet.cells("order_id"), "cell": cells.str.to_lowercase().replace("", None)})
            given = rows.filter(sheet.counting).drop_nulls().unique()["order"]
            if len(several := given.filter(given.is_duplicated())):
                found[header] = cells.set(~rows["order"].is_in(several.implode()).fill_null(False), None)
    return found


def add_to(table: Table, sheet: Sheet) -> None:
    if sheet.addresses and "ship_to" not in sheet.used:
        parts = map(pl.lit, sheet.addresses.values())
        joined = pl.concat_str(parts, separator=" / ", ignore_nulls=True).replace("", None)
        table.ids["ship_to"] = pl.select(joined).to_series()
        table.notes.append(f"lines that differ in {' or '.join(map(quoted, sheet.addresses))} never share a parcel")
        table.meanings |= dict.fromkeys(sheet.addresses, "ship_to")
