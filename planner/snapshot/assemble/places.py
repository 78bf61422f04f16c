"""Gives each warehouse, and each order and `ship_to`, one place."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.schema.snapshot import ADDRESS, PLACES
from planner.snapshot.assemble.arrays import nullable
from planner.snapshot.assemble.names import Names
from planner.snapshot.carried import address
from planner.snapshot.config import Headers
from planner.snapshot.faults import Faults
from planner.snapshot.grouping import distinct, factorize
from planner.snapshot.places.gazetteer import Gazetteer
from planner.snapshot.places.locate import Locator
from planner.snapshot.table import Table
from planner.vectors import Ints

_TWO_PLACES = "its lines name different places; give each its own ship_to"
_NO_ADDRESS = "it has no postal code or coordinates"


class Placing(NamedTuple):
    places: pl.DataFrame  # PLACES, with the `cause` of each that has no point
    of_line: pl.Series
    sites: pl.DataFrame  # likewise, for each warehouse
    home: str | None  # the country that most is sent to


def place(
    tables: dict[str, Table],
    columns: dict[str, Headers],
    sites: Names,
    lines: pl.DataFrame,
    record: Ints,
    faults: Faults,
) -> Placing:
    """`record` is each line's position among the orders' rows."""
    orders = tables["orders"]
    of_row, texts = _distinct_rows(address("orders", orders, columns.get("orders", {}), faults))
    site_texts = _site_addresses(tables.get("warehouses"), columns.get("warehouses", {}), sites, faults)
    locator = Locator(Gazetteer(tables.get("places"), faults), site_texts, texts)
    if locator.assumes_zip_codes:
        orders.notes.append("names no country, and its postal codes are taken as ZIP codes of the United States")
    found = locator.locate(texts)
    ours = found.sort(found.columns, nulls_last=True).unique(maintain_order=True)  # whatever the order of the rows
    number = found.join(ours.with_row_index(), found.columns, "left", nulls_equal=True, maintain_order="left")["index"]
    of_line, places = _one_for_each_parcel(lines, number.to_numpy().astype(np.int32)[of_row[record]], ours)
    return Placing(places, nullable(of_line, of_line < 0).alias("place"), locator.locate(site_texts), locator.main)


def _distinct_rows(texts: pl.DataFrame) -> tuple[Ints, pl.DataFrame]:
    """Each row's number among the distinct ones, and those."""
    number = np.zeros(texts.height, np.int32)
    for cells in texts:
        if cells.count():
            codes, names = factorize(cells)
            number = distinct(number.astype(np.int64) * (len(names) + 1) + codes + 1)[1]
    example = np.zeros(number.max(initial=-1) + 1, np.int64)
    example[number] = np.arange(len(number))
    return number, texts[example]


def _site_addresses(table: Table | None, chosen: Headers, sites: Names, faults: Faults) -> pl.DataFrame:
    """By warehouse. One that is listed with two addresses has none."""
    blank = pl.DataFrame(schema=dict.fromkeys(ADDRESS, pl.String)).clear(len(sites.names))
    if not table:
        return blank
    texts, codes = address("warehouses", table, chosen, faults), sites.codes["warehouses"]
    kept = np.unique(codes, return_index=True)[1]
    agreed = texts.with_columns(site=codes).select(
        pl.when(pl.struct(ADDRESS).n_unique().over("site") == 1).then(pl.col(ADDRESS))
    )
    return blank.select(blank[part].scatter(codes[kept], agreed[part].gather(kept)) for part in ADDRESS)


def _one_for_each_parcel(lines: pl.DataFrame, number: Ints, places: pl.DataFrame) -> tuple[Ints, pl.DataFrame]:
    """An address may stand on just one line of an order, and a bare country on the others. Two addresses are none."""
    bare = (places["cause"] == _NO_ADDRESS).fill_null(False).to_numpy()
    group = lines["order"].to_numpy()
    if "ship_to" in lines:
        group = distinct(group.astype(np.int64) << 31 | factorize(lines["ship_to"])[0] + 1)[1]
    size, whole = int(group.max(initial=-1)) + 1, ~bare[number]
    low, high, country = (np.full(size, start, np.int32) for start in (places.height, -1, places.height))
    np.minimum.at(low, group[whole], number[whole])
    np.maximum.at(high, group[whole], number[whole])
    np.minimum.at(country, group[~whole], number[~whole])  # one without a country sorts last
    chosen = np.where(high < 0, country, np.where(low == high, low, places.height))
    conflict = pl.DataFrame({"listed": False, "covered": False, "cause": _TWO_PLACES})
    used = np.bincount(chosen, minlength=places.height + 1) > 0
    places = pl.concat([places, conflict], how="diagonal").filter(used).select(*PLACES, "cause")
    return (np.cumsum(used, dtype=np.int32) - 1)[chosen][group], places
