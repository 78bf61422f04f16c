"""The day on which each parcel leaves, and each warehouse's load by day."""

from decimal import Decimal

import numpy as np
import polars as pl

from planner.plan.measure.units import units_after
from planner.rules.book import RuleBook
from planner.rules.calendar import UNLIMITED
from planner.rules.daily import KINDS
from planner.rules.packed import Boxes, Packed
from planner.vectors import Ints, dates, sum_by

# A row for each limited warehouse, kind and day on which something is due. Each figure counts all days until then.
LOADS = pl.Schema({
    "warehouse": pl.String,
    "kind": pl.String,  # units or parcels
    "day": pl.Date,
    "capacity": pl.Int64,
    "before": pl.Int64,
    "after": pl.Int64,
})  # fmt: skip


def packed_after(book: RuleBook, moves: pl.DataFrame) -> Packed:
    units = units_after(book, np.arange(len(book.order), dtype=np.int32), moves)
    return book.packer.pack(units, book.order[units.line])


def count_loads(book: RuleBook, moves: pl.DataFrame) -> pl.DataFrame:
    calendar, found = book.calendar, [LOADS.to_frame()]
    sides = (book.packer.today(), packed_after(book, moves)) if len(calendar.sites) else ()
    for kind in KINDS if sides else ():
        capacity, due = calendar.capacity(kind).cumsum(axis=1), []
        for packed in sides:
            at = np.flatnonzero((row := calendar.row_of_site[packed.site]) >= 0)
            cell = row[at].astype(np.int64) * calendar.span + packed.leaves[at] - book.today
            amount = packed.units.quantity if kind == "units" else packed.parcels
            due.append(sum_by(cell, amount[at], capacity.size).reshape(capacity.shape))
        row, day = np.nonzero((due[0] + due[1] > 0) & (capacity < UNLIMITED))
        names = book.snapshot.warehouses["warehouse"].gather(calendar.sites[row])
        figures = (table[row, day] for table in (capacity, due[0].cumsum(axis=1), due[1].cumsum(axis=1)))
        columns = (names, pl.Series([kind] * len(row), dtype=pl.String), dates(book.today + day), *figures)
        found.append(pl.DataFrame(dict(zip(LOADS, columns, strict=True))).cast(LOADS))
    return pl.concat(found).sort("warehouse", "kind", "day")


def parcel_rows(book: RuleBook, moves: pl.DataFrame) -> pl.DataFrame:
    """The rows of `parcels.csv`: one for each run of equal parcels."""
    packed, snapshot = packed_after(book, moves), book.snapshot
    heads = np.flatnonzero(packed.parcels)
    boxes = packed.boxes or Boxes(heads, packed.parcels[heads], 0 * heads, 0 * heads - 1)
    boxes = Boxes(*(column[np.argsort(boxes.head, kind="stable")] for column in boxes))
    lines = snapshot.lines.select("order_id", *(["ship_to"] if "ship_to" in snapshot.lines else []))
    rows = lines[packed.units.line[boxes.head]].with_columns(
        warehouse=snapshot.warehouses["warehouse"].gather(packed.site[boxes.head]),
        leaves_on=dates(_schedule(book, packed)[boxes.head]),
        leaves_by=dates(packed.leaves[boxes.head]),
        parcels=boxes.number,
    )
    if packed.boxes:
        rows = rows.with_columns(weight=_amounts(pl.Series(boxes.weight)))
    if book.rates.applies:
        bands = book.rates.bands.select("service", "cost").gather(pl.Series(boxes.band).replace(-1, None))
        rows = rows.with_columns(bands["service"], postage=_amounts(bands["cost"]))
    return rows


def _amounts(millionths: pl.Series) -> pl.Series:
    exact = millionths.cast(pl.Decimal(38, 0)) * pl.Series([Decimal("1e-6")], dtype=pl.Decimal(38, 6))
    return exact.cast(pl.String).str.strip_chars_end("0").str.strip_chars_end(".")


def _schedule(book: RuleBook, packed: Packed) -> Ints:
    """By head row. Each day a warehouse works on what is due first; a parcel leaves once its last unit is done."""
    calendar, site = book.calendar, packed.site
    done = calendar.first_day(site, book.lot_arrives[packed.units.lot])
    for kind, amount in zip(KINDS, (packed.units.quantity, packed.parcels), strict=True):
        capacities = calendar.capacity(kind) if len(calendar.sites) else ()
        for own, capacity in zip(calendar.sites.tolist(), capacities, strict=True):
            waiting = np.flatnonzero((site == own) & (amount > 0))
            waiting = waiting[np.argsort(packed.leaves[waiting], kind="stable")]
            left, start = amount[waiting], done[waiting]
            for day, room in enumerate(capacity.tolist(), book.today):
                ready = left * (start <= day)
                left = left - np.clip(room - (ready.cumsum() - ready), 0, ready)
                done[waiting] = day
                waiting, start, left = waiting[left > 0], start[left > 0], left[left > 0]
                if not len(waiting):
                    break
        np.maximum.at(done, packed.head, done.copy())
    return np.minimum(done, np.maximum(packed.leaves, book.today))  # where a warehouse is overloaded: the last day
