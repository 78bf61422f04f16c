"""`whole_lines`: the units of a line that are at one warehouse today end at one warehouse."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from planner.rules.packed import States
from planner.rules.rule import Ban, Packing
from planner.vectors import Ints, first_alike


class WholeLines(Packing):
    @property
    def applies(self) -> bool:
        return self.options.whole_lines

    @cached_property
    def whole(self) -> Ints:
        """By line: the first of the rows that must stay with it. A line that holds two lots is two rows."""
        lines, home = self.snapshot.lines, self.arrays.home_of(slice(None))
        place = np.where(home >= 0, home, -1 - np.arange(len(home)))
        return first_alike(place, *(lines[name] for name in ("order", "item", "ship_by", "ship_to") if name in lines))

    def forbids(self, states: States) -> Iterator[Ban]:
        packed = states.packed
        line = packed.owner.astype(np.int64) << 31 | self.whole[packed.units.line]
        _, first, group = np.unique(line, return_index=True, return_inverse=True)
        divided = packed.owner[packed.site != packed.site[first[group]]]
        yield Ban(np.isin(np.arange(len(states.order)), divided), "would have a line divided over warehouses")
