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
from planner.text import counted
from planner.vectors import Flags, Ints, firsts

ANY_WEIGHT = 1 << 60  # millionths


class Run(NamedTuple):
    """Equal units, or equal parcels."""

    number: int
    weight: int  # of each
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

    @property
    def applies(self) -> bool:
        return "max_weight" in self.snapshot.warehouses

    def fill_parcels(self, units: Units, last_in: Ints, alone: Flags, limit: Ints) -> tuple[Ints, Ints, Ints]:
        """Runs of equal parcels: the row in each that arrives last, their number and the weight of each.

        Rows leave together if they have the same `last_in`. `limit` is by row.
        """
        each, size = self.of_item[self.arrays.item[units.line]], len(last_in)
        rough = np.bincount(last_in, each * units.quantity.astype(float), size)[last_in]
        heavy = ~alone & (rough > 0.999 * limit)  # in floats, which cannot overflow; these are then counted exactly
        total = np.zeros(size, np.int64)
        np.add.at(total, last_in[~heavy], (each * np.where(alone | heavy, 1, units.quantity))[~heavy])
        light = np.flatnonzero(~heavy & (last_in == np.arange(size)))
        runs = [np.array([light, np.where(alone[light], units.quantity[light], 1), total[light]]).T]

        rows, arrives = np.flatnonzero(heavy), self.arrays.lot_arrives[units.lot]
        rows = rows[np.lexsort((arrives[rows], -each[rows], last_in[rows]))]
        starts = np.append(np.flatnonzero(firsts(last_in[rows])), len(rows)).tolist()
        columns = (units.quantity[rows], each[rows], arrives[rows], rows)
        items = [Run(number, weight, (day, row)) for number, weight, day, row in np.array(columns).T.tolist()]
        found = [
            (run.last_in[1], run.number, run.weight)
            for start, end in pairwise(starts)
            for run in first_fit(items[start:end], int(limit[rows[start]]))
        ]
        row, number, weight = np.concatenate([*runs, np.array(found, np.int64).reshape(-1, 3)]).T
        return row, number, weight

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        arrays, placed = self.arrays, np.flatnonzero(self.arrays.lot >= 0)
        weight = self.of_item[arrays.item[placed]]
        if over := int((weight > self.most[arrays.home_of(placed)]).sum()):
            yield f"A single unit is above max_weight on {counted(over, 'line')}; each such unit is a parcel."
        if weightless := len(np.unique(arrays.item[placed[weight == 0]])):
            yield f"No weight is given for {counted(weightless, 'SKU')}, which max_weight takes to weigh nothing."


def first_fit(items: Iterable[Run], limit: int) -> list[Run]:
    """From runs of equal units, heaviest first, to runs of equal parcels."""
    oversize, runs = [], list[Run]()
    for item in items:
        if item.weight > limit:
            oversize.append(item)
            continue
        left, filled = item.number, []
        for at, run in enumerate([*runs, Run(item.number, 0, item.last_in)]):  # the last are new parcels
            fits = min((limit - run.weight) // item.weight if item.weight else left, left)
            full = min(run.number, left // fits) if fits else 0
            rest = left - full * fits if fits and full < run.number else 0
            left -= full * fits + rest
            last_in = max(run.last_in, item.last_in)
            filled += [
                Run(full, run.weight + fits * item.weight, last_in),
                Run(int(rest > 0), run.weight + rest * item.weight, last_in),
                run._replace(number=run.number - full - (rest > 0) if at < len(runs) else 0),
            ]
        runs = [run for run in filled if run.number]
    return oversize + runs
