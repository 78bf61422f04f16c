"""The day on which each parcel leaves, and each warehouse's load by day."""

from decimal import Decimal

import numpy as np
import polars as pl

from planner.plan.measure.units import units_after
from planner.rules.book import RuleBook
from planner.rules.calendar import UNLIMITED
from planner.rules.daily import KINDS
from planner.rules.packed import Packed, Runs
from planner.vectors import Ints, dates, decimal_text, sum_by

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
    """The rows of `parcels.csv`: one for the equal parcels of an order that leave on one day."""
    packed, snapshot = packed_after(book, moves), book.snapshot
    counted = np.flatnonzero(packed.parcels)
    runs = packed.runs or Runs(counted, packed.parcels[counted], 0 * counted, 0 * counted - 1)
    run, day, number = _departures(book, packed, runs)
    in_turn = np.lexsort((day, run, packed.head[runs.row[run]]))
    runs = Runs(*(column[run[in_turn]] for column in runs))
    lines = snapshot.lines.select("order_id", *(["ship_to"] if "ship_to" in snapshot.lines else []))
    rows = lines[packed.units.line[runs.row]].with_columns(
        warehouse=snapshot.warehouses["warehouse"].gather(packed.site[runs.row]),
        leaves_on=dates(day[in_turn]),
        leaves_by=dates(packed.leaves[runs.row]),
        parcels=number[in_turn],
    )
    if packed.runs:
        rows = rows.with_columns(weight=_amounts(pl.Series(runs.weight)))
    if book.rates.applies:
        bands = book.rates.bands.select("service", "cost").gather(pl.Series(runs.band).replace(-1, None))
        rows = rows.with_columns(bands["service"], postage=_amounts(bands["cost"]))
    return rows


def _amounts(millionths: pl.Series) -> pl.Series:
    distinct = millionths.unique()  # few, and spelling one takes long
    exact = distinct.cast(pl.Decimal(38, 0)) * pl.Series([Decimal("1e-6")], dtype=pl.Decimal(38, 6))
    texts = pl.select(decimal_text(pl.lit(exact))).to_series()
    return millionths.replace_strict(distinct, texts).cast(pl.String)


def _departures(book: RuleBook, packed: Packed, runs: Runs) -> tuple[Ints, Ints, Ints]:
    """Which run of parcels leaves on which day, and how many of it. A parcel leaves once its units are picked."""
    arrives = book.readiness.of(packed.units.line, packed.units.lot)
    picked = book.calendar.first_day(packed.site, arrives)
    row, day, _ = _work_off(book, "units", packed.site, packed.units.quantity, picked, packed.leaves)
    np.maximum.at(picked, row, day)

    # A parcel may hold any unit of its consignment that arrives no later than its own last one.
    in_turn, offset = np.lexsort((-picked, arrives, packed.head)), packed.head.astype(np.int64) << 32
    picked[in_turn] = np.maximum.accumulate((offset + picked)[in_turn]) - offset[in_turn]
    return _work_off(book, "parcels", packed.site[runs.row], runs.number, picked[runs.row], packed.leaves[runs.row])


def _work_off(book: RuleBook, kind: str, site: Ints, amount: Ints, start: Ints, due: Ints) -> tuple[Ints, Ints, Ints]:
    """Each day a warehouse does what is due first. Returns rows, days, and how much of the row is done on that day.

    What a warehouse has no room for is done on its last day all the same.
    """
    calendar, due = book.calendar, np.maximum(due, book.today)
    unlimited = np.flatnonzero(calendar.row_of_site[site] < 0)
    found = [(unlimited, start[unlimited], amount[unlimited])]
    for own, capacity in zip(
        calendar.sites.tolist(), calendar.capacity(kind) if len(calendar.sites) else (), strict=True
    ):
        waiting = np.flatnonzero(site == own)
        waiting = waiting[np.argsort(due[waiting], kind="stable")]
        left = amount[waiting]
        for day, room in enumerate(capacity.tolist(), book.today):
            ready = left * (start[waiting] <= day)
            done = np.where(due[waiting] <= day, left, np.clip(room - (ready.cumsum() - ready), 0, ready))
            found.append((waiting[done > 0], np.full(np.count_nonzero(done), day), done[done > 0]))
            waiting, left = waiting[left > done], (left - done)[left > done]
            if not len(waiting):
                break
    rows, days, amounts = map(np.concatenate, zip(*found, strict=True))
    return rows, days, amounts
