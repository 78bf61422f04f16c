"""`max_weight`: what leaves together is packed first fit, heaviest unit first. A heavier unit is a parcel by itself."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from planner.rules.arrays import SnapshotArrays
from planner.rules.packed import Units
from planner.rules.rule import Rule
from planner.schema.columns import Amount, Column, Weight
from planner.text import counted
from planner.vectors import Flags, Ints, firsts

ANY_WEIGHT = 1 << 60  # millionths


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
        self.applies = "max_weight" in self.snapshot.warehouses
        absent = pl.Series(dtype=pl.Int64).clear(arrays.sites)
        self.most: Ints = (
            self.snapshot.warehouses.get_column("max_weight", default=absent).fill_null(ANY_WEIGHT).to_numpy()
        )
        self.of_item: Ints = self.snapshot.skus["weight"].to_numpy()

    def boxes(self, units: Units, head: Ints, alone: Flags, limit: Ints) -> tuple[Ints, Ints, Ints]:
        """Runs of equal parcels: the `head` of their rows, their number and the weight of each. `limit` is by row."""
        each = self.of_item[self.arrays.item[units.line]]
        rough = np.bincount(head, each * units.quantity.astype(float), len(head))[head]
        heavy = ~alone & (rough > 0.999 * limit)  # in floats, which cannot overflow; these are then counted exactly
        total = np.zeros(len(head), np.int64)
        np.add.at(total, head[~heavy], (each * np.where(alone | heavy, 1, units.quantity))[~heavy])
        light = np.flatnonzero(~heavy & (head == np.arange(len(head))))
        runs = [np.array([light, np.where(alone[light], units.quantity[light], 1), total[light]]).T]

        rows = np.flatnonzero(heavy)
        rows = rows[np.lexsort((-each[rows], head[rows]))]
        starts = np.append(np.flatnonzero(firsts(head[rows])), len(rows)).tolist()
        items, found = list(zip(each[rows].tolist(), units.quantity[rows].tolist(), strict=True)), []
        for start, end in pairwise(starts):
            first = int(head[rows[start]])
            found += [(first, *run) for run in first_fit(items[start:end], int(limit[first]))]
        first_rows, number, weight = np.concatenate([*runs, np.array(found, np.int64).reshape(-1, 3)]).T
        return first_rows, number, weight

    def breaches(self) -> Iterator[str]:
        if self.applies:
            arrays, placed = self.arrays, np.flatnonzero(self.arrays.lot >= 0)
            weight = self.of_item[arrays.item[placed]]
            if over := int((weight > self.most[arrays.home_of(placed)]).sum()):
                yield f"A single unit is above max_weight on {counted(over, 'line')}; each such unit is a parcel."
            if weightless := len(np.unique(arrays.item[placed[weight == 0]])):
                yield f"No weight is given for {counted(weightless, 'SKU')}, which max_weight takes to weigh nothing."

    def tables(self) -> list[str]:
        return ["warehouses", "skus"] * self.applies


def first_fit(items: Iterable[tuple[int, int]], limit: int) -> list[tuple[int, int]]:
    """From each weight and its units, heaviest first, to runs of parcels: their number and the weight of each."""
    oversize, runs = [], list[tuple[int, int]]()
    for weight, units in items:
        if weight > limit:
            oversize.append((units, weight))
            continue
        left, filled = units, []
        for at, (number, load) in enumerate([*runs, (units, 0)]):  # the last are new parcels
            fits = min((limit - load) // weight if weight else left, left)
            full = min(number, left // fits) if fits else 0
            rest = left - full * fits if fits and full < number else 0
            left -= full * fits + rest
            untouched = number - full - (rest > 0) if at < len(runs) else 0
            filled += [(full, load + fits * weight), (int(rest > 0), load + rest * weight), (untouched, load)]
        runs = [run for run in filled if run[0]]
    return oversize + runs
