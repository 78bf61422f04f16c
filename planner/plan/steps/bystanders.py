"""Lines that no change has moved yet, which can make way for a while.

Where the only spare unit arrives too late for a swap, an order that can wait parks on it, lends its own earlier unit,
and returns when the change is done.
"""

from functools import cached_property

import numpy as np
import polars as pl

from planner.options import Options
from planner.plan.arrays import Flags, Ints, days, pick
from planner.plan.columns import Columns
from planner.snapshot.snapshot import Snapshot


class Bystanders:
    def __init__(self, columns: Columns, barred: Ints) -> None:
        self._columns, self._barred = columns, barred
        self.taking_part = np.zeros(len(columns.order), bool)  # by line: in the change at hand, or an earlier one

    def of(self, line: int, before: int) -> list[int]:
        """The lines of this line's SKU that can wait until a day, and hold stock that comes earlier. Earliest first."""
        columns, (lines, items) = self._columns, self._by_item
        same = lines[slice(*np.searchsorted(items, [columns.item[line], columns.item[line] + 1]))]
        arrives = columns.lot_arrives[columns.lot[same]]
        useful = (arrives < before) & (columns.ship_by[same] >= before) & ~self.taking_part[same]
        return same[useful][np.argsort(arrives[useful], kind="stable")].tolist()

    @cached_property
    def _by_item(self) -> tuple[Ints, Ints]:
        columns, lines = self._columns, self._columns.snapshot.lines
        able = (lines["exact"].is_null() & ~lines["locked"]).to_numpy() & (pick(columns.lot_short, columns.lot, 1) == 0)
        able[columns.lines_of(np.unique(self._barred))] = False
        found = np.flatnonzero(able)
        if columns.snapshot.lanes is not None:
            found = found[columns.lane_of(found, columns.lot_site[columns.lot[found]]) >= 0]
        found = found[np.argsort(columns.item[found], kind="stable")]
        return found, columns.item[found]


def immovable_lines(snapshot: Snapshot, options: Options) -> Flags:
    """The placed lines that no free unit can reach in time, even when other orders make way.

    Single-order steps cannot give them another order's stock, so a search for such steps should leave them alone.
    Lines of one order and SKU are not among them, because one step can exchange their units.
    """
    lots, lines = snapshot.lots.filter(pl.col("free") > 0), snapshot.lines
    earliest = np.full(snapshot.skus.height, np.iinfo(np.int32).max, np.int32)  # of the units that can be freed
    np.minimum.at(earliest, lots["item"].to_numpy(), days(lots["available_on"]))
    item, arrives = lines["item"].to_numpy(), days(lines["available_on"])
    due = np.maximum(days(lines["ship_by"]), arrives)
    if options.use_windows:
        due = np.maximum(due, days(lines["ship_by_latest"]))
    waiting = np.flatnonzero(lines["lot"].is_not_null().to_numpy())
    while (moves := earliest[item[waiting]] <= due[waiting]).any():
        np.minimum.at(earliest, item[waiting[moves]], arrives[waiting[moves]])
        waiting = waiting[~moves]
    immovable = np.zeros(lines.height, bool)
    immovable[waiting] = ~lines.select("order", "item")[waiting].is_duplicated().to_numpy()
    return immovable
