"""The graph of what changes need. A set of changes is a flag per change id."""

from functools import cached_property

import numpy as np
import polars as pl

from planner.vectors import Flags, Ints


class Graph:
    def __init__(self, needs: pl.Series) -> None:
        self.size = len(needs) + 1
        self.taker: Ints = np.repeat(np.arange(1, self.size), needs.list.len().to_numpy())
        self.giver: Ints = needs.explode().drop_nulls().to_numpy()

    def flags(self, ids: Ints | list[int]) -> Flags:
        chosen = np.zeros(self.size, bool)
        chosen[ids] = True
        return chosen

    def with_needs(self, chosen: Flags) -> Flags:
        """These changes and all that they need, directly or not."""
        return _reach(chosen, self.giver[chosen[self.taker]], *self._down)

    def with_dependants(self, chosen: Flags) -> Flags:
        """These changes and all that need them, directly or not."""
        return _reach(chosen, self.taker[chosen[self.giver]], *self._up)

    def unsupported(self, chosen: Flags) -> Flags:
        """Those of the changes that need, directly or not, one outside them."""
        return chosen & self.with_dependants(self.flags(self.taker[chosen[self.taker] & ~chosen[self.giver]]))

    @cached_property
    def _down(self) -> tuple[list[int], list[int]]:
        return np.searchsorted(self.taker, np.arange(self.size + 1)).tolist(), self.giver.tolist()

    @cached_property
    def _up(self) -> tuple[list[int], list[int]]:
        by_giver = np.argsort(self.giver)
        return np.searchsorted(self.giver[by_giver], np.arange(self.size + 1)).tolist(), self.taker[by_giver].tolist()


def _reach(chosen: Flags, neighbours: Ints, starts: list[int], targets: list[int]) -> Flags:
    reached, stack = bytearray(chosen.tobytes()), neighbours[~chosen[neighbours]].tolist()
    while stack:
        if not reached[change := stack.pop()]:
            reached[change] = True
            stack += targets[starts[change] : starts[change + 1]]
    return np.frombuffer(reached, bool)
