"""What one understood table says of another's rows."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.findings import Finding, means
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.table import Coded, Table

_SHELF = ["sku", "warehouse"]


def carry_over(tables: Mapping[str, Table]) -> None:
    orders, stock = tables.get("orders"), tables.get("stock")
    if orders is not None and "skus" in tables:
        _hold_marked_skus(orders, tables["skus"])
    if orders is not None and stock is not None:
        _pin_owners(orders, stock)
        _withhold(orders, stock)


def _hold_marked_skus(orders: Table, skus: Table) -> None:
    def lines_of(flag: str) -> np.ndarray:
        return orders.ids["sku"].is_in(skus.ids["sku"].filter(skus.flag(flag)).implode()).to_numpy()

    if "locked" in skus.values:
        orders.lock(lines_of("locked"), f"whose SKU is locked in {skus.file}")
    if "pinned" in skus.values:
        orders.set_flag("pinned", lines_of("pinned"))


def _pin_owners(orders: Table, stock: Table) -> None:
    """If a line left the stock that was made for it, another order would get that."""
    for owners in stock.owners:
        lines = pl.DataFrame({name: orders.ids[name] for name in ("order_id", *_SHELF)}).with_row_index()
        owned = lines.join(owners, _SHELF).filter(pl.col("owner").str.contains(pl.col("order_id"), literal=True))
        if owned.height:
            orders.set_flag("pinned", np.isin(np.arange(len(orders)), owned["index"].to_numpy()))


def note_withheld(sheet: Sheet, table: Table) -> None:
    """Before they are left out: the lines that may not have shipped. One due before every open line surely has."""
    for judged in (own for own in sheet.judged if own.verdict == "withhold"):
        due = table.array("ship_by", lambda day: day.toordinal(), np.iinfo(np.int32).max)
        dropped = [own.where for own in sheet.judged if own.verdict == "drop"]
        where = judged.where & ~np.logical_or.reduce([sheet.no_rows, *dropped])
        where &= due >= due[sheet.counting].min(initial=np.iinfo(np.int32).max)
        lines = pl.DataFrame({name: table.ids[name] for name in _SHELF}).with_columns(
            units=table.array("quantity", float, 0, float)
        )
        if where.any():
            table.withheld.append((judged.header, judged.values(where), lines.filter(where)))


def _withhold(orders: Table, stock: Table) -> None:
    """Their units become safety stock. A stock that says what is free or reserved needs no such care."""
    for header, values, lines in orders.withheld if not stock.values.keys() & {"available", "reserved"} else ():
        rows = pl.DataFrame({name: stock.ids[name] for name in _SHELF}).with_row_index()
        held = rows.unique(_SHELF, keep="first").join(lines.group_by(_SHELF).agg(pl.sum("units")), _SHELF)
        if not held.height:
            continue
        safety = stock.array("safety_stock", float, 0, float)
        safety[held["index"].to_numpy()] += held["units"].to_numpy()
        distinct, codes = np.unique(np.ceil(safety), return_inverse=True)
        stock.values["safety_stock"] = Coded(codes, [Decimal(int(units)) for units in distinct])
        if header not in orders.stated:
            evidence = f"is {quoted(values[0])} on lines that are not overdue, and no column says they have shipped"
            answers = (
                means(header, {"withhold": values}, "that is right"),
                means(header, {"drop": values}, "they have"),
                means(header, {"keep": values}, "they are still to ship"),
            )
            effect = "they are left out, but their units are not handed out"
            orders.report(Finding(header, evidence, effect, "guessed", answers=answers))
