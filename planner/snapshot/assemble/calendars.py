"""The warehouses' days: the usual week, and the `calendar` of exceptions."""

import re

import numpy as np
import polars as pl

from planner.schema.snapshot import WEEKDAYS
from planner.snapshot.assemble.arrays import dates, days, named, nullable
from planner.snapshot.assemble.names import Names
from planner.snapshot.assemble.rules import first_of_each, lane_keys, millionths
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.table import Table

_FULL = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def with_days_and_weight(warehouses: pl.DataFrame, table: Table | None, sites: Names, faults: Faults) -> pl.DataFrame:
    """Adds `daily_units`, `daily_parcels`, `max_weight` and `open_days`, each only if some warehouse has it."""
    if table is None:
        return warehouses
    texts = table.ids.pop("open_days", pl.Series(dtype=pl.String).clear(len(table))).to_list()
    weeks = np.array([-1 if text is None else _week(text) for text in texts], np.int64)
    cause = "is not a list of weekdays, such as Mon-Fri or Mon Wed Sat"
    faults.add_rows(table.file, table.rows, weeks == 0, "open_days", lambda at: f"{quoted(texts[at])} {cause}")
    given = {
        "daily_units": table.array("daily_units", int, -1),
        "daily_parcels": table.array("daily_parcels", int, -1),
        "max_weight": table.array("max_weight", millionths, -1),
        "open_days": weeks,
    }
    first_of_each(table, sites.codes["warehouses"], np.array(list(given.values())), faults)
    for name, values in given.items():
        if (values >= 0).any():
            column = np.full(warehouses.height, -1)
            column[sites.codes["warehouses"]] = values
            cells = pl.Series(map(_spelled, column.tolist())) if name == "open_days" else nullable(column, column < 0)
            warehouses = warehouses.with_columns(cells.alias(name))
    return warehouses


def _week(text: str) -> int:
    """A bit for each open day, from Monday; 0 if the text cannot be read."""
    text = re.sub(r"\s*(?:[-\u2013]|\bto\b)\s*", "-", text.casefold())
    bits = 0
    for span in re.findall(r"[^\s,;/|+]+", text):
        ends = [[day for day, name in enumerate(_FULL) if name.startswith(word)] for word in span.split("-")]
        if len(ends) > 2 or any(len(found) != 1 for found in ends):
            return 0
        first, last = ends[0][0], ends[-1][0]
        for day in range(first, last + 1 + 7 * (last < first)):
            bits |= 1 << day % 7
    return bits


def _spelled(bits: int) -> str | None:
    return None if bits < 0 else " ".join(name for day, name in enumerate(WEEKDAYS) if bits >> day & 1)


def calendar_frame(table: Table, sites: Names, faults: Faults) -> pl.DataFrame:
    site, day = sites.codes["calendar"], days(table, "date")
    given = np.array([table.array("units", int, -1), table.array("parcels", int, -1)])
    cause = "the row has neither units nor parcels; 0 closes the day"
    faults.add_rows(table.file, table.rows, given.max(axis=0) < 0, None, lambda _: cause)
    kept = first_of_each(table, lane_keys(site, day), given, faults)
    units, parcels = given[:, kept]
    return pl.DataFrame({
        "warehouse": named(sites.names, site[kept]),
        "site": site[kept],
        "date": dates(day[kept]),
        "units": nullable(units, units < 0),
        "parcels": nullable(parcels, parcels < 0),
    })  # fmt: skip
