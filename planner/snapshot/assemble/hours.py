"""The plan counts in days. Where the files give hours, each delivery gets the first day whose deadlines it meets."""

from datetime import date

import numpy as np
import polars as pl

from planner.snapshot.assemble.arrays import NO_DAY, days
from planner.snapshot.faults import quoted
from planner.snapshot.findings import Finding, means
from planner.snapshot.table import Coded, Table

_CLOCK = (
    r"(?i)(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?\s*([a-z]{1,5})?\s*(?:([-+])(\d\d):?(\d\d)?)?\s*$"
)
# Hours ahead of UTC. Names that mean several zones, such as IST, count as no zone.
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "jst": 9,
    "aest": 10,
    "aedt": 11,
}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_DAY = 24 * 60  # minutes
_NOON = 12 * 60
_LOT = ["sku", "warehouse", "day"]


def date_by_the_hour(orders: Table, stock: Table) -> None:
    header = orders.headers.get("ship_by", "")
    if header not in orders.texts or not stock.flag("available_on").any():
        return
    arrivals = _moments(stock, "available_on").filter(pl.col("day") != NO_DAY)
    lines = _moments(orders, "ship_by").with_columns(order=orders.ids["order_id"]).filter(pl.col("day") != NO_DAY)
    # A parcel leaves by its order's earliest deadline, whichever line that is on.
    wanted = lines.select("order", "sku").join(arrivals, "sku", "semi").unique()
    due = wanted.join(lines.select("order", due_day="day", due_clock="clock", due_zone="zone"), "order")
    pairs = arrivals.unique().join(due.drop("order").unique(), "sku")

    clock, due_clock, day, due_day = (pl.col(name) for name in ("clock", "due_clock", "day", "due_day"))
    zones = (pl.col("zone") - pl.col("due_zone")).fill_null(0)
    missed = ((day - due_day) * _DAY + clock - due_clock - zones > 0).fill_null(day > due_day)
    first_met = pl.min_horizontal(day.first(), due_day.filter(~missed).min())
    moved = pairs.group_by(_LOT).agg(new=pl.max_horizontal(first_met, due_day.filter(missed).max() + 1))
    if (moved := moved.filter(pl.col("new") != day)).height:
        stock.notes.append(f"by the hours in {quoted(header)}, some deliveries count for another day than they show")
        for table in (orders, stock):
            _redate(table, moved)

    unknown = (clock.is_null() & (due_clock < _NOON) & (day == due_day)).any()
    one_zone = (
        clock.is_not_null() & due_clock.is_not_null() & (pl.col("zone").is_null() != pl.col("due_zone").is_null())
    )
    doubts = {
        "a delivery with no hour is taken to be in time for a deadline that morning": unknown,
        "only one file gives a time zone, so hours are compared as they show": (
            one_zone & ((day - due_day).abs() < 2)
        ).any(),
    }
    for doubt, holds in doubts.items():
        if pairs.select(holds).item():
            evidence = f"is compared with {quoted(stock.headers['available_on'])}: {doubt}. Give both hours and zones"
            days_alone = means(header, "day", "days alone are to be compared")
            orders.report(Finding(header, evidence, certainty="assumed", answers=(days_alone,)))


def _moments(table: Table, column: str) -> pl.DataFrame:
    """`clock` and `zone` are in minutes. Midnight is how many systems write a date, so it counts as no hour."""
    cells = table.texts.get(table.headers[column], pl.Series(dtype=pl.String).clear(len(table)))
    parts = cells.str.extract_groups(_CLOCK).struct.unnest()
    hour, minute, half, name, sign, zone_hour, zone_minute = map(pl.col, parts.columns)
    hour, minute, zone_hour, zone_minute = (part.cast(pl.Int64) for part in (hour, minute, zone_hour, zone_minute))
    clock = (
        pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half.str.to_lowercase() == "p")) * 60 + minute
    )
    offset = (zone_hour * 60 + zone_minute.fill_null(0)) * pl.when(sign == "-").then(-1).otherwise(1)
    named = name.str.to_lowercase().replace_strict(_ZONES, default=None, return_dtype=pl.Int64) * 60
    moments = parts.select(clock=pl.when(clock > 0).then(clock), zone=pl.coalesce(offset, named))
    return moments.hstack(_lots(table, column))


def _lots(table: Table, column: str) -> pl.DataFrame:
    return pl.DataFrame(dict(zip(_LOT, (table.ids["sku"], table.ids["warehouse"], days(table, column)), strict=True)))


def _redate(table: Table, moved: pl.DataFrame) -> None:
    if "available_on" in table.values:
        rows = _lots(table, "available_on").join(moved, _LOT, "left", maintain_order="left")
        ordinals, codes = np.unique(rows["new"].fill_null(rows["day"]).to_numpy(), return_inverse=True)
        table.values["available_on"] = Coded(codes, [date.fromordinal(n) if n else None for n in ordinals.tolist()])
