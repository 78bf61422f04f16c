"""Lines that do not count the same thing as the stock does."""

import re

import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.findings import Finding, ignored
from planner.snapshot.meaning.orders import hold_together
from planner.snapshot.profiles.meaning import value_key
from planner.snapshot.table import Table
from planner.text import counted

_PIECE = "piece"
_SPELLINGS = {
    _PIECE: "each|ea|pcs?|pce|pieces?|nos?|units?|un|items?|stk?|stück|stuks?|ud|1",
    "box": "box(es)?|bx",
    "case": "cases?|cs",
    "carton": "cartons?|ctn|kartons?",
    "pack": "packs?|pk|pck|pkg",
    "pallet": "pallets?|plt|pal",
    "dozen": "dozens?|doz|dz",
    "kg": "kgs?|kilo(gram)?s?",
    "m": "m|met(er|re)s?",
    "l": "l|ltr|lit(er|re)s?",
}
_SEVERAL = "box|case|carton|pack|pallet|dozen|[0-9]"  # a unit that holds several pieces


def leave_out_kits(orders: Table, stock: Table) -> None:
    """A kit's or a variant's row stands for others, unless it is stocked itself and no other row has its SKU.

    No column says which rows are its parts, so all that follow it in its order stay together.
    """
    if (kit := orders.flag("kit")).any():
        rows = pl.DataFrame({"order": orders.ids["order_id"], "sku": orders.ids["sku"], "kit": kit})
        stocked = pl.col("sku").is_in(stock.ids["sku"].implode())
        parent = rows.select(pl.col("kit") & (~stocked | ~pl.col("kit").all().over("order", "sku"))).to_series()
        kits = rows.with_columns(parent=parent, name=pl.when(parent).then(pl.Series(orders.rows).cast(pl.String)))
        above = kits.select(pl.when(~pl.col("parent")).then(pl.col("name").forward_fill().over("order"))).to_series()
        hold_together(
            orders, above.set(above.is_in(kits["name"].filter(orders.flag("apart")).implode()).fill_null(False), None)
        )
        orders.leave_out(parent.to_numpy(), "of kits and variants, whose parts ship")


def lock_other_units(orders: Table, stock: Table) -> None:
    """Boxes cannot be compared with pieces. No line of such a SKU moves, since nobody knows how much is free."""
    tables = {"orders": orders, "stock": stock}
    stating = [name for name, table in tables.items() if "unit" in table.headers]
    if not stating:
        return
    units = pl.concat(_units(table) for table in tables.values())
    units = units.filter(pl.col("sku").is_in(orders.ids["sku"].implode()))
    stated = pl.col("unit").drop_nulls()
    silent = pl.col("unit").null_count() > 0  # a row that names no unit is taken to count pieces
    mixed = units.group_by("sku").agg(units=stated.unique().sort(), silent=silent).sort("sku")
    several = pl.col("units").list.join(" ").str.contains(_SEVERAL)
    mixed = mixed.filter((pl.col("units").list.len() > 1) | (pl.col("silent") & several))
    if mixed.is_empty():
        return
    orders.lock(orders.ids["sku"].is_in(mixed["sku"].implode()).to_numpy(), "whose SKU is counted in several units")
    sku, found, _ = mixed.row(0)
    example = f"{quoted(sku)} ({' and '.join([*found, _PIECE][:2])})"
    for name in stating:
        header = tables[name].headers["unit"]
        evidence = f"counts {counted(mixed.height, 'SKU')} in different units, first {example}"
        effect = 'no order with such a SKU moves. A column with the role "multiply" would convert them'
        tables[name].report(
            Finding(header, evidence, effect, "assumed", answers=(ignored(header, "the units are the same"),))
        )


def _units(table: Table) -> pl.DataFrame:
    """Each SKU's distinct units, in one spelling."""
    rows = pl.DataFrame({"sku": table.ids["sku"]}).with_columns(unit=pl.lit(None, pl.String))
    if header := table.headers.get("unit"):
        cells = table.texts[header]
        rows = rows.with_columns(unit=cells.replace({text: _spelled(text) for text in cells.drop_nulls().unique()}))
    return rows.filter(~table.flag("unusable")).unique()


def _spelled(text: str) -> str | None:
    key = value_key(text)
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, key)), key or None)
