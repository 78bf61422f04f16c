"""From files or tables to a validated Snapshot: find, read, understand, assemble."""

from dataclasses import replace
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from planner.schema import limits
from planner.schema.snapshot import Snapshot
from planner.snapshot.assemble.assemble import assemble
from planner.snapshot.assemble.problems import PASS_STRICT
from planner.snapshot.config import Config, DateOrder, DecimalMark, Headers, Settings
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.meaning.understand import understand
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.read.file import DataFile
from planner.snapshot.read.memory import read_memory
from planner.snapshot.reading import read_tables
from planner.snapshot.sources import Source, find_sources
from planner.snapshot.table import Table
from planner.threads import refuse_fork

ORDERED_AT = "ordered_at"


class Examined(NamedTuple):
    snapshot: Snapshot
    tables: dict[str, Table]  # with how each was understood


def load(
    source: Source = ".",
    *,
    orders: Any = None,
    stock: Any = None,
    warehouses: Any = None,
    lanes: Any = None,
    skus: Any = None,
    calendar: Any = None,
    restrictions: Any = None,
    rates: Any = None,
    zones: Any = None,
    places: Any = None,
    shipping: dict[str, Any] | None = None,
    strict: bool = False,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    orders_sheet: str | None = None,
    stock_sheet: str | None = None,
    columns: dict[str, Headers] | None = None,
    meaning: dict[str, dict[str, Any]] | None = None,
    profile: str | None = None,
) -> Snapshot:
    """Read and validate a snapshot.

    Args:
        source: A folder, a workbook, a JSON file, an `Instance`, or a mapping of names to tables.
        orders: The orders, in place of those in `source`: a path, a polars or pandas frame, or a list of dicts.
            With `orders` and `stock` given, the current folder is not read.
        stock: The stock, likewise.
        warehouses: The warehouses' rules, likewise.
        lanes: The lanes, likewise.
        skus: The SKUs' weights and rules, likewise.
        calendar: The days on which a warehouse is shut or has another capacity, likewise.
        restrictions: What a warehouse may not ship, likewise.
        rates: The rate cards, likewise.
        zones: The carriers' zone charts, likewise.
        places: Where postal codes are, likewise.
        shipping: Units, services and the carriers' files, as `[shipping]` in planner.toml.
        strict: Make data problems errors.
        date_order: How to read 03/04/26, where no date in the file shows it.
        decimal: The decimal mark, where no number in the file shows it.
        encoding: The code page of text files that are not Unicode.
        orders_sheet: The workbook's sheet of orders.
        stock_sheet: The workbook's sheet of stock.
        columns: By table and column, the header that holds it, as `[columns]` in planner.toml.
        meaning: By table and header, what that column says of its rows, as `[meaning]` in planner.toml.
        profile: The system that wrote the files. By default their headers tell.

    Returns:
        The snapshot. Its `problems` and `notes` say what was odd, assumed or left out.

    Raises:
        InputError: A table cannot be used. The message has each fault's file, row, column and cause.
        PlannerError: This process was forked from one that had used the planner.
    """
    return examine(
        source,
        **{"orders": orders, "stock": stock, "warehouses": warehouses, "lanes": lanes, "skus": skus},
        **{"calendar": calendar, "restrictions": restrictions, "rates": rates, "zones": zones, "places": places},
        shipping=shipping,
        strict=strict or None,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        orders_sheet=orders_sheet,
        stock_sheet=stock_sheet,
        columns=columns,
        meaning=meaning,
        profile=profile,
    ).snapshot


def examine(source: Source = ".", *, config: Config | None = None, **keywords: Any) -> Examined:
    """As `load`, with how each column was understood. `config` stands in for the folder's planner.toml."""
    refuse_fork()
    sources = find_sources(source, {name: keywords.pop(name, None) for name in ROW_MODELS}, config)
    shipping = sources.shipping(keywords.pop("shipping", None))
    settings = sources.config.settings(**keywords)
    tables, carrier = read_tables(sources, settings, shipping)
    snapshot = replace(assemble(tables, carrier, settings.columns), solve_table=sources.config.solve)
    if settings.strict:
        refuse_problems(snapshot)
    return Examined(snapshot, tables)


def snapshot_files(source: Source = ".", **keywords: Any) -> list[Path]:
    """The files that `load` would read with the same arguments, planner.toml included."""
    return find_sources(source, {name: keywords.get(name) for name in ROW_MODELS}).files()


def load_baskets(data: Any) -> pl.DataFrame:
    """Past orders: `order_id`, `sku`, `quantity` (rounded up) and `row`, with any `zone` and `ordered_at`.

    Of the rest only `recipient` is read, as a status or a shipped quantity would take the rows for done.
    """
    settings = Settings(columns={"orders": {"warehouse": "", "ship_by": ""}})
    on_disk = isinstance(data, str | Path)
    raw = DataFile(Path(data), settings).table("orders") if on_disk else read_memory(data, "baskets")
    faults = Faults()
    used = understand("orders", raw, settings, Faults()).headers
    wanted = {used.get(name) for name in ("order_id", "sku", "quantity", "zone", "recipient")} | {ORDERED_AT}
    if wanted.issubset({*raw.columns, None, ORDERED_AT}):  # unless several columns are joined into one
        raw = replace(raw, columns={header: cells for header, cells in raw.columns.items() if header in wanted})
    table = understand("orders", raw, settings, faults)
    faults.raise_any()
    columns = {
        name: cells
        for name, cells in (table.ids | table.extras).items()
        if name in ("order_id", "sku", "zone", "recipient", ORDERED_AT)
    }
    return pl.DataFrame(columns | {"quantity": table.array("quantity", ceil, 0), "row": table.rows}).drop_nulls(
        ["order_id", "sku"]
    )


def refuse_problems(snapshot: Snapshot) -> None:
    """What --strict does: raise InputError if the data has problems, other than the kinds that pass."""
    problems = snapshot.problems.filter(~pl.col("kind").is_in(PASS_STRICT))
    faults = Faults()
    shown = problems.group_by("kind", maintain_order=True).head(limits.FAULTS // 4)
    for problem in shown.iter_rows(named=True):
        faults.add(problem["file"], f"{problem['kind']}: {described(problem)}", problem["row"])
    faults.unlisted = problems.height - shown.height
    faults.raise_any()


def described(problem: dict[str, Any]) -> str:
    """A row of `Snapshot.problems` as a sentence."""
    nouns = {"order_id": "order", "sku": "SKU", "warehouse": "at"}
    subject = " ".join(f"{noun} {quoted(problem[name])}" for name, noun in nouns.items() if problem[name] is not None)
    return f"{subject}: {problem['message']}" if subject else problem["message"]
