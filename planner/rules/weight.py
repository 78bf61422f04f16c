"""`max_weight`: what leaves together is packed first fit, heaviest unit first. A heavier unit is a parcel by itself."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.rules.arrays import SnapshotArrays
from planner.rules.packed import Packed, Units
from planner.rules.rule import Rule
from planner.schema.columns import Amount, Column, Weight
from planner.schema.snapshot import MILLIONTHS, SIZES
from planner.text import counted
from planner.vectors import Flags, Ints, firsts, sum_by

ANY_WEIGHT = 1 << 60  # millionths


class Size(NamedTuple):
    """In millionths of the snapshot's units."""

    weight: Ints
    volume: Ints


class Run(NamedTuple):
    """Equal units, or equal parcels."""

    number: int
    weight: int  # of each
    volume: int
    last_in: tuple[int, int]  # the day on which its last unit arrives, and that unit's row


class ParcelWeight(Rule):
    columns = (
        Column(
            "skus",
            "weight",
            Amount,
            "Of one unit, in the unit that cost_per_weight uses.",
            ("unit weight, item weight",),
            default=0,
        ),
        Column(
            "warehouses", "max_weight", Weight, "Of one parcel.", ("maximum weight, max parcel weight, weight limit",)
        ),
    )

    def __init__(self, arrays: SnapshotArrays) -> None:
        super().__init__(arrays)
        absent = pl.Series(dtype=pl.Int64).clear(arrays.sites)
        self.most: Ints = (
            self.snapshot.warehouses.get_column("max_weight", default=absent).fill_null(ANY_WEIGHT).to_numpy()
        )
        self.of_item: Ints = self.snapshot.skus["weight"].to_numpy()
        self.volume_of_item = _volumes(self.snapshot.skus)

    @property
    def applies(self) -> bool:
        return "max_weight" in self.snapshot.warehouses

    def fill_parcels(
        self, units: Units, ready: Ints, last_in: Ints, alone: Flags, limits: Size
    ) -> tuple[Ints, Ints, Size]:
        """Runs of equal parcels: the row in each that is ready last, their number and the size of each.

        Rows leave together if they have the same `last_in`. `limits` are by row.
        """
        item, count = self.arrays.item[units.line], len(last_in)
        each = Size(self.of_item[item], self.volume_of_item[item])
        heavy = np.zeros(count, bool)
        for own, limit in zip(each, limits, strict=True):  # in floats, which cannot overflow; then counted exactly
            heavy |= ~alone & (np.bincount(last_in, own * units.quantity.astype(float), count)[last_in] > 0.999 * limit)
        totals = [sum_by(last_in, own * np.where(alone, 1, units.quantity * ~heavy), count) for own in each]
        light = np.flatnonzero(~heavy & (last_in == np.arange(count)))
        runs = np.array([light, np.where(alone[light], units.quantity[light], 1), *(own[light] for own in totals)]).T

        rows = np.flatnonzero(heavy)
        rows = rows[np.lexsort((ready[rows], -each.volume[rows], -each.weight[rows], last_in[rows]))]
        starts = np.append(np.flatnonzero(firsts(last_in[rows])), len(rows)).tolist()
        columns = (units.quantity[rows], each.weight[rows], each.volume[rows], ready[rows], rows)
        items = [
            Run(units, weight, volume, (day, row)) for units, weight, volume, day, row in np.array(columns).T.tolist()
        ]
        found = [
            (run.last_in[1], run.number, run.weight, run.volume)
            for start, end in pairwise(starts)
            for run in first_fit(items[start:end], *(int(limit[rows[start]]) for limit in limits))
        ]
        row, number, weight, volume = np.concatenate([runs, np.array(found, np.int64).reshape(-1, 4)]).T
        return row, number, Size(weight, volume)

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        arrays, placed = self.arrays, np.flatnonzero(self.arrays.lot >= 0)
        weight = self.of_item[arrays.item[placed]]
        if over := int((weight > self.most[arrays.home_of(placed)]).sum()):
            yield f"A single unit is above max_weight on {counted(over, 'line')}; each such unit is a parcel."
        if weightless := len(np.unique(arrays.item[placed[weight == 0]])):
            yield f"No weight is given for {counted(weightless, 'SKU')}, which max_weight takes to weigh nothing."


def _volumes(skus: pl.DataFrame) -> Ints:
    """In millionths, rounded up; 0 where a side is not given."""
    if not set(SIZES) <= set(skus.columns):
        return np.zeros(skus.height, np.int64)
    sides = skus.select(SIZES).fill_null(0).to_numpy().astype(object)
    return np.minimum(-(-sides.prod(axis=1) // MILLIONTHS**2), ANY_WEIGHT // 2).astype(np.int64)


def first_fit(items: Iterable[Run], limit: int, room: int) -> list[Run]:
    """From runs of equal units, heaviest first, to runs of equal parcels of at most this weight and volume."""
    oversize, runs = [], list[Run]()
    for item in items:
        if item.weight > limit or item.volume > room:
            oversize.append(item)
            continue
        left, at, heaviest, largest = item.number, 0, limit - item.weight, room - item.volume
        while left:
            run = runs[at] if at < len(runs) else Run(left, 0, 0, item.last_in)  # after the last come new parcels
            if run.weight > heaviest or run.volume > largest:
                at += 1
                continue
            fits = min(left, (limit - run.weight) // item.weight) if item.weight else left
            fits = min(fits, (room - run.volume) // item.volume) if item.volume else fits
            full = min(run.number, left // fits)
            rest = left - full * fits if full < run.number else 0
            left -= full * fits + rest
            last_in, untouched = max(run.last_in, item.last_in), run.number - full - (rest > 0)
            filled = [Run(full, run.weight + fits * item.weight, run.volume + fits * item.volume, last_in)]
            if rest:
                filled.append(Run(1, run.weight + rest * item.weight, run.volume + rest * item.volume, last_in))
            if untouched and at < len(runs):
                filled.append(Run(untouched, run.weight, run.volume, run.last_in))
            runs[at : at + 1], at = filled, at + len(filled)
    return oversize + runs
