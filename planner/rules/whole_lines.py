"""`whole_lines`: the units of a line that are at one warehouse today end at one warehouse."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from planner.rules.packed import States
from planner.rules.rule import Ban, Packing
from planner.vectors import Ints, first_alike, sum_by


class WholeLines(Packing):
    @property
    def applies(self) -> bool:
        return self.options.whole_lines

    @cached_property
    def _alike(self) -> Ints:
        """By line: the first row that is the same but for its stock."""
        lines = self.snapshot.lines
        return first_alike(*(lines[name] for name in ("order", "item", "ship_by", "ship_to") if name in lines))

    @cached_property
    def _first(self) -> Ints:
        """By line: the first of the rows that must stay with it. A line that holds two lots is two rows."""
        home = self.arrays.home_of(slice(None))
        return first_alike(np.where(home >= 0, home, -1 - np.arange(len(home))), self._alike)

    @cached_property
    def whole(self) -> Ints:
        """By line: a number that the rows share which must stay together. It is negative for a single unit.

        Such units cannot be divided, so those that are alike share a number and are one line to the solver. As two
        lines, its bound would let both have the last unit of a lot.
        """
        units = sum_by(self._first, self.arrays.quantity, len(self._first))[self._first]
        return np.where(units > 1, self._first, -1 - self._alike)

    def forbids(self, states: States) -> Iterator[Ban]:
        packed = states.packed
        line = packed.owner.astype(np.int64) << 31 | self._first[packed.units.line]
        _, first, group = np.unique(line, return_index=True, return_inverse=True)
        divided = packed.owner[packed.site != packed.site[first[group]]]
        yield Ban(np.isin(np.arange(len(states.order)), divided), "would have a line divided over warehouses")
