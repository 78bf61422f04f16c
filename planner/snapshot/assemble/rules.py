"""The `lanes`."""

import numpy as np
import polars as pl

from planner.snapshot.assemble.arrays import named, nullable
from planner.snapshot.assemble.columns import first_of_each, millionths
from planner.snapshot.assemble.names import Names
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.table import Table


def lane_frame(table: Table, sites: Names, zones: Names, faults: Faults) -> pl.DataFrame:
    site, zone = sites.codes["lanes"], zones.codes["lanes"]
    given = np.array([
        table.array("fixed_cost", millionths, 0),
        table.array("cost_per_weight", millionths, 0),
        table.array("transit_days", int, -1),
    ])  # fmt: skip
    faults.add_rows(
        table.file,
        table.rows,
        (given[2] < 0) & np.isin(zone, zone[given[2] >= 0]),
        "transit_days",
        lambda at: f"is blank, but other lanes to zone {quoted(table.ids['zone'][at])} have it; give all or none",
    )
    kept = first_of_each(table, lane_keys(site, zone), given, faults)
    fixed, per_weight, transit = given[:, kept]
    return pl.DataFrame({
        "warehouse": named(sites.names, site[kept]),
        "site": site[kept],
        "zone": named(zones.names, zone[kept]),
        "fixed_cost": fixed,
        "cost_per_weight": per_weight,
        "transit_days": nullable(transit.astype(np.int32), transit < 0),
    })  # fmt: skip


def lane_keys(site: np.ndarray, zone: np.ndarray) -> np.ndarray:
    return (site.astype(np.int64) << 32) + zone
