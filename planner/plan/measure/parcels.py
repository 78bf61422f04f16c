"""The parcels of some orders, before and after their moves."""

from datetime import date

import numpy as np
import polars as pl

from planner.plan.measure.units import rows_after, units_after
from planner.plan.model.tables import PARCELS
from planner.rules.book import RuleBook
from planner.rules.packer import group_by_day
from planner.vectors import codes, dates, days, sum_by


def list_parcels(lines: pl.DataFrame, moves: pl.DataFrame, today: date | None, book: RuleBook | None) -> pl.DataFrame:
    """PARCELS of whole orders' lines, given with `line` and `ships_alone`, and of their detailed moves.

    The `book` is needed only if it is `detailed`. Without it, the snapshot need not be read.
    """
    before = lines.with_columns(new_ship_by=pl.lit(None, pl.Date), moved=pl.col("line").is_in(moves["line"].implode()))
    after = rows_after(lines, lines["line"].to_numpy(), moves).select(before.columns)
    sides = [before.with_columns(after=False), after.with_columns(after=True)]
    if book is None:
        rows = _packed_by_date(pl.concat(sides), today)
    else:
        rows = pl.concat(_packed(book, side, lines, made) for side, made in zip(sides, (moves[:0], moves), strict=True))

    placed = pl.col("warehouse").is_not_null()
    rows = rows.sort("order", "after", ~placed, "leaves_on", "warehouse", "origin", "line", maintain_order=True)
    rows = rows.with_columns(parcel=pl.struct("order", "after", "origin", "leaves_on").rle_id().cast(pl.Int32))
    return rows.with_columns(
        side=pl.when("after").then(pl.lit("after")).otherwise(pl.lit("before")),
        parcel=pl.when(placed).then(pl.col("parcel") - pl.col("parcel").min().over("order", "after") + 1),
        ready_on=pl.col("available_on").max().over("parcel"),
        leaves_on=pl.when(placed).then("leaves_on"),
    ).select(PARCELS.names())


def _packed_by_date(rows: pl.DataFrame, today: date | None) -> pl.DataFrame:
    alone = pl.when("ships_alone").then(pl.int_range(pl.len())).otherwise(-1)
    rows = rows.with_columns(alone=alone).sort("order", "after", "warehouse", "alone", maintain_order=True)
    origin = rows.select(pl.struct("order", "after", "warehouse", "alone").rle_id()).to_series()
    due = rows.select(pl.max_horizontal(pl.coalesce("new_ship_by", "ship_by"), "available_on", pl.lit(today, pl.Date)))
    leaves, _ = group_by_day(codes(origin), days(rows["available_on"]), days(due.to_series()))
    return rows.with_columns(
        origin=origin, leaves_on=dates(leaves), boxes=pl.lit(1, pl.Int64), service=pl.lit(None, pl.String)
    )


def _packed(book: RuleBook, rows: pl.DataFrame, lines: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    units = units_after(book, lines["line"].to_numpy(), moves)
    packed = book.packer.pack(units, book.order[units.line])
    parcels = sum_by(packed.head, packed.parcels, len(packed.head))[packed.head]
    found = pl.DataFrame({"origin": packed.head, "leaves_on": dates(packed.leaves), "boxes": parcels})
    services = pl.DataFrame(schema={"origin": pl.Int32, "service": pl.String})
    if packed.runs and book.rates.applies:
        names = book.rates.bands["service"].gather(pl.Series(packed.runs.band).replace(-1, None))
        services = pl.DataFrame(
            {"origin": packed.head[packed.runs.row], "service": names}, services.schema
        ).drop_nulls()
    services = services.group_by("origin").agg(pl.col("service").unique().sort().str.join(", "))
    found = found.join(services, "origin", "left", maintain_order="left")
    placed = units.lot >= 0
    return rows.hstack(found.gather(pl.Series(np.where(placed, placed.cumsum() - 1, -1)).replace(-1, None)))
