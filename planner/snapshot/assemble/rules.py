"""The optional tables: warehouses, lanes and SKUs."""

from decimal import Decimal

import numpy as np
import polars as pl

from planner.schema.snapshot import MILLIONTHS
from planner.snapshot.assemble.arrays import named, nullable
from planner.snapshot.assemble.names import Names
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.table import Table

STATUSES = ("open", "no_new", "closed")


def warehouse_frame(table: Table | None, sites: Names, faults: Faults) -> pl.DataFrame:
    columns = np.tile([[0], [-1], [0]], len(sites.names))
    if table is not None:
        given = np.array([
            table.array("status", STATUSES.index, 0),
            table.array("max_units", int, -1),
            table.array("handling_cost", millionths, 0),
        ])  # fmt: skip
        first_of_each(table, sites.codes["warehouses"], given, faults)
        columns[:, sites.codes["warehouses"]] = given
    status, max_units, handling = columns
    return pl.DataFrame({
        "warehouse": sites.names,
        "status": pl.Series([STATUSES[code] for code in status], dtype=pl.String),
        "max_units": nullable(max_units, max_units < 0),
        "handling_cost": handling,
    })  # fmt: skip


def sku_frame(table: Table | None, items: Names, faults: Faults) -> tuple[pl.DataFrame, np.ndarray]:
    """Also which SKUs have no weight; the frame has 0 for those."""
    columns = np.tile([[-1], [0]], len(items.names))
    if table is not None:
        given = np.array([table.array("weight", millionths, -1), table.array("ships_alone", int, 0)])
        first_of_each(table, items.codes["skus"], given, faults)
        columns[:, items.codes["skus"]] = given
    weight, alone = columns
    return pl.DataFrame({"sku": items.names, "weight": np.maximum(weight, 0), "ships_alone": alone > 0}), weight < 0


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


def millionths(amount: Decimal) -> int:
    return int(amount * MILLIONTHS)


def first_of_each(table: Table, keys: np.ndarray, given: np.ndarray, faults: Faults) -> np.ndarray:
    """The first row of each key. A repeated row must say the same."""
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    faults.add_rows(
        table.file,
        table.rows,
        (given != given[:, first[group]]).any(axis=0),
        None,
        lambda at: (
            " and ".join(f"{name} {quoted(cells[at])}" for name, cells in table.ids.items())
            + f" is also in row {table.rows[first[group[at]]]}, with other values"
        ),
    )
    return first
