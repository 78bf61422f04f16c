"""The rows of the files that `apply` writes."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial

import polars as pl
import tomli_w

from planner.plan.measure.departures import parcel_rows
from planner.plan.measure.merges import list_merges
from planner.plan.measure.units import joins, queue_after, spell_out
from planner.plan.storage.csv_files import (
    MOVE_COLUMNS,
    change_rows,
    exact_quantity,
    merge_rows,
    order_rows,
    origin_columns,
    ship_to,
    with_extras,
)
from planner.rules.book import RuleBook
from planner.rules.catalog import columns_of
from planner.schema.snapshot import ADDRESS, LOTS, OPTIONAL_TABLES, SIZES, Snapshot
from planner.snapshot.shipping import SHIPPING_NAME, as_settings
from planner.vectors import codes, decimal_text

Sheets = dict[str, Callable[[], pl.DataFrame | str]]


def list_sheets(book: RuleBook, changes: pl.DataFrame, moves: pl.DataFrame, steps: pl.DataFrame) -> Sheets:
    """The changes and their steps, and the whole snapshot after them. A rule file appears if it says anything."""
    snapshot = book.snapshot
    sheets: Sheets = {
        "orders.csv": lambda: _orders(book, moves),
        "stock.csv": lambda: _stock(snapshot.lots),
        "changes.csv": lambda: change_rows(snapshot, moves.filter(~joins(book, moves)), changes),
        "steps.csv": lambda: _steps(snapshot, steps),
    }
    if book.options.merge_recipients:
        sheets["merges.csv"] = lambda: merge_rows(list_merges(book, moves))
    if book.detailed or book.derives_dates:
        sheets["parcels.csv"] = lambda: parcel_rows(book, moves)
    for name in _rule_tables(snapshot):
        sheets[f"{name}.csv"] = partial(_as_read, name, getattr(snapshot, name))
    if (places := snapshot.places) is not None and places["listed"].any():
        sheets["places.csv"] = lambda: places.filter("listed").select(ADDRESS).unique(maintain_order=True)
    if (shipping := snapshot.shipping) is not None:
        sheets[SHIPPING_NAME] = lambda: tomli_w.dumps({"shipping": as_settings(shipping)})
    return sheets


def _orders(book: RuleBook, moves: pl.DataFrame) -> pl.DataFrame:
    """A moved date replaces `ship_by`. On a slower lane the window ends earlier too, to keep its promise."""
    snapshot = book.snapshot
    rows = queue_after(snapshot, moves)
    if moves["new_ship_by"].null_count() < moves.height or rows["ship_by_latest"].null_count() < rows.height:
        sites = snapshot.warehouses["warehouse"]
        site = rows["warehouse"].replace_strict(sites, range(len(sites)), default=None, return_dtype=pl.Int32)
        slower = pl.Series(book.days_earlier(rows["line"].to_numpy(), codes(site)), dtype=pl.Int32)
        latest = (rows["ship_by_latest"].to_physical() - slower).cast(pl.Date)
        rows = rows.with_columns(ship_by=pl.coalesce("new_ship_by", "ship_by"), ship_by_latest=latest)
    return order_rows(snapshot, rows)


def _stock(lots: pl.DataFrame) -> pl.DataFrame:
    """Quantities count reserved units too, so no move alters them."""
    safety = ["safety_stock"] if (lots["safety_stock"] != 0).any() else []
    declared = [column.name for column in columns_of("stock") if column.name in lots and column.name not in LOTS]
    return _as_read("stock", lots.select("warehouse", "sku", exact_quantity(lots), "available_on", *safety, *declared))


def _steps(snapshot: Snapshot, steps: pl.DataFrame) -> pl.DataFrame:
    source = snapshot.lots.select(from_warehouse="warehouse", from_available_on="available_on").gather(
        steps["from_lot"]
    )
    rows = spell_out(snapshot, steps).with_columns(*source, steps["step"], steps["parks"])
    action = pl.when("parks").then(pl.lit("park")).otherwise(pl.lit("move")).alias("action")
    row = snapshot.lines["row"].gather(steps["line"])
    return with_extras(
        rows.select(
            "step",
            "change_id",
            action,
            *MOVE_COLUMNS,
            "new_ship_by",
            row,
            *ship_to(snapshot, steps["line"]),
            *origin_columns(steps),
        ),
        snapshot,
        steps["line"],
    )


def _rule_tables(snapshot: Snapshot) -> list[str]:
    """The optional tables that there are, and the lists of warehouses and SKUs if they hold more than names."""
    as_read = (name for name in OPTIONAL_TABLES if name not in ("extras", "places", "shipping"))
    names = [name for name in as_read if getattr(snapshot, name) is not None]
    may_name_idle_site = bool(set(names) - {"lanes"})
    if may_name_idle_site or _says_anything("warehouses", snapshot.warehouses):
        names.append("warehouses")
    if _says_anything("skus", snapshot.skus) or snapshot.restrictions is not None:
        names.append("skus")
    return names


def _says_anything(name: str, table: pl.DataFrame) -> bool:
    defaults = {column.name: column.default for column in columns_of(name)}
    return any(cells.ne_missing(defaults.get(cells.name)).any() for cells in table.get_columns()[1:])


def _as_read(name: str, table: pl.DataFrame) -> pl.DataFrame:
    """Amounts are held in millionths."""
    names = [column.name for column in columns_of(name) if column.kind is Decimal] + list(SIZES)
    amounts = pl.col([own for own in names if table.schema.get(own) == pl.Int64])
    exact = amounts.cast(pl.Decimal(38, 0)) * pl.lit(Decimal("1e-6"), pl.Decimal(38, 6))
    return table.drop("site", strict=False).with_columns(decimal_text(exact))
