"""The fewest parcels that an assignment allows."""

import numpy as np
import polars as pl

from planner.plan.measure.units import rows_after
from planner.plan.model.tables import PARCELS
from planner.vectors import Ints, codes, dates, days, firsts


def pack(origins: Ints, arrives: Ints, ship_by: Ints) -> tuple[Ints, Ints]:
    """Pack rows into parcels. Rows may share a parcel if they share an origin: one order at one warehouse.

    Each round sends a parcel from every origin, on its earliest date left and with all that has arrived.
    Returns the day on which each row leaves, and counts that add up to the parcels over each origin's rows.
    """
    due = np.maximum(ship_by, arrives)  # a late unit leaves on the day it arrives
    leaves, parcels = np.empty_like(due), np.zeros(len(due), np.int64)
    waiting = np.argsort(origins, kind="stable")
    while len(waiting):
        starts = np.flatnonzero(firsts(origins[waiting]))
        day = np.repeat(np.minimum.reduceat(due[waiting], starts), np.diff(starts, append=len(waiting)))
        leaves[waiting] = day
        parcels[waiting[starts]] += 1
        waiting = waiting[arrives[waiting] > day]
    return leaves, parcels


def list_parcels(lines: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """PARCELS of whole orders' lines, given with `line` and `ships_alone`, and of their detailed moves."""
    before = lines.with_columns(new_ship_by=pl.lit(None, pl.Date), moved=pl.col("line").is_in(moves["line"].implode()))
    after = rows_after(lines, lines["line"].to_numpy(), moves).select(before.columns)
    rows = pl.concat([before.with_columns(after=False), after.with_columns(after=True)])
    alone = pl.when("ships_alone").then(pl.int_range(pl.len())).otherwise(-1)
    rows = rows.with_columns(alone=alone).sort("order", "after", "warehouse", "alone", maintain_order=True)
    origin = rows.select(pl.struct("order", "after", "warehouse", "alone").rle_id()).to_series()
    ship_by = days(rows["new_ship_by"].fill_null(rows["ship_by"]))
    leaves, _ = pack(codes(origin), days(rows["available_on"]), ship_by)

    placed = pl.col("warehouse").is_not_null()
    rows = rows.with_columns(origin=origin, leaves_on=dates(leaves))
    rows = rows.sort("order", "after", ~placed, "leaves_on", "origin", "line", maintain_order=True)
    rows = rows.with_columns(parcel=pl.struct("origin", "leaves_on").rle_id().cast(pl.Int32))
    return rows.with_columns(
        side=pl.when("after").then(pl.lit("after")).otherwise(pl.lit("before")),
        parcel=pl.when(placed).then(pl.col("parcel") - pl.col("parcel").min().over("order", "after") + 1),
        ready_on=pl.col("available_on").max().over("parcel"),
        leaves_on=pl.when(placed).then("leaves_on"),
    ).select(PARCELS.names())
