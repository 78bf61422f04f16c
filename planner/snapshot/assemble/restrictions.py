"""The `restrictions`, with each column found among those of the orders and the SKUs."""

import numpy as np
import polars as pl

from planner.snapshot.assemble.arrays import no_texts, nullable
from planner.snapshot.assemble.columns import first_of_each
from planner.snapshot.assemble.names import Names
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.profiles.aliases import simplified
from planner.snapshot.table import Coded, Table


def restriction_frame(
    tables: dict[str, Table], skus: pl.DataFrame, rates: pl.DataFrame | None, sites: Names, items: Names, faults: Faults
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Also `skus` with the extra columns that a restriction names."""
    table, known = tables["restrictions"], dict[str, str]()
    for source in (tables[name] for name in ("skus", "orders") if name in tables):
        own = {column: column for column in (*source.ids, *source.values)}
        own |= {header: column for header, column in source.meanings.items() if column in own}
        known |= {simplified(name): column for name, column in (own | {name: name for name in source.extras}).items()}
    named = table.ids["column"].to_list()
    columns = [known.get(simplified(name)) for name in named]
    unknown = np.array([column is None for column in columns], bool)
    cause = "is not a column of the orders or the SKUs"
    faults.add_rows(table.file, table.rows, unknown, "column", lambda at: f"{quoted(named[at])} {cause}")

    for source in (tables[name] for name in ("skus", "orders") if name in tables):
        source.meanings |= dict.fromkeys(set(source.unread).intersection(filter(None, columns)), "a restriction")

    listed = tables.get("skus")
    for column in sorted(set(listed.extras).intersection(columns)) if listed else ():
        assert listed is not None
        cells, codes = listed.extras[column], items.codes["skus"]
        kept = first_of_each(listed, codes, Coded.of(cells).codes[None], faults)
        skus = skus.with_columns(cells.clear(skus.height).scatter(codes[kept], cells.gather(kept)).alias(column))
    site = sites.codes.get("restrictions", np.full(len(table), -1, np.int32))
    frame = pl.DataFrame({
        "warehouse": table.ids.get("warehouse", no_texts(len(table))),
        "site": nullable(site, site < 0),
        "column": pl.Series(columns, dtype=pl.String),
        "value": table.ids["value"],
        "rule": pl.Series(table.array("rule", str, "", object).tolist(), dtype=pl.String),
    })  # fmt: skip
    return _with_services(frame, table, rates, faults), skus


def _with_services(frame: pl.DataFrame, table: Table, rates: pl.DataFrame | None, faults: Faults) -> pl.DataFrame:
    """A rule is for a warehouse, a service, or a service at a warehouse."""
    services = table.ids.get("service", no_texts(len(table))).alias("service")
    neither = (frame["warehouse"].is_null() & services.is_null()).to_numpy()
    faults.add_rows(table.file, table.rows, neither, "warehouse", lambda _: "is blank, and the row names no service")
    priced = no_texts(0) if rates is None else rates["service"].drop_nulls().unique()
    unknown = ~services.is_in(priced.implode()).fill_null(True).to_numpy()
    cause = "is not a service of the rates"
    faults.add_rows(table.file, table.rows, unknown, "service", lambda at: f"{quoted(services[at])} {cause}")
    return frame.with_columns(services) if services.count() else frame
