"""The `calendar` of days with another capacity than usual."""

import numpy as np
import polars as pl

from planner.snapshot.assemble.arrays import dates, days, named, nullable
from planner.snapshot.assemble.columns import first_of_each
from planner.snapshot.assemble.names import Names
from planner.snapshot.assemble.rules import lane_keys
from planner.snapshot.faults import Faults
from planner.snapshot.table import Table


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
