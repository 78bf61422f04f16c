"""What changes take from, and give back to, each resource."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.plan.model.result import MOVES
from planner.rules.book import RuleBook
from planner.vectors import Ints, firsts, sum_before

_PASSES = 4


class Ledger(NamedTuple):
    """A row per resource and change, sorted on both."""

    resource: Ints
    change: Ints
    net: Ints  # taken; negative where units are released
    peak: Ints  # the most that the change holds at any moment; never negative
    free: Ints  # of the resource, before any change


def tabulate(book: RuleBook, moves: pl.DataFrame) -> Ledger:
    """The ledger of MOVES, or of STEPS, whose parked units raise the peaks."""
    stepwise = "step" in moves.columns
    row, resource, units = book.resources.uses(moves)
    change = moves["change_id"].to_numpy()[row]
    moment = resource << 31 | (moves["step"].to_numpy()[row] if stepwise else change)
    by_moment = np.argsort(moment)
    starts = np.flatnonzero(firsts(moment[by_moment]))
    units = np.add.reduceat(units[by_moment], starts)
    resource, change = resource[by_moment[starts]], change[by_moment[starts]]
    peak = units
    if stepwise:
        pair = resource << 31 | change
        starts = np.flatnonzero(firsts(pair))
        peak = np.maximum.reduceat(sum_before(pair, units) + units, starts)
        resource, change, units = resource[starts], change[starts], np.add.reduceat(units, starts)
    return Ledger(resource, change, units, np.maximum(peak, 0), book.resources.free[resource])


class Balance:
    """Makes changes one after another, for as long as they fit."""

    def __init__(self, ledger: Ledger) -> None:
        starts = firsts(ledger.resource)
        wanted = np.add.reduceat(ledger.peak, np.flatnonzero(starts))[np.cumsum(starts) - 1]
        resource, change, net, _, free = (column[wanted > ledger.free].tolist() for column in ledger)
        self._left: dict[int, int] = dict(zip(resource, free, strict=True))  # only what can run out
        self._uses: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for owner, use in zip(change, zip(resource, net, strict=True), strict=True):
            self._uses[owner].append(use)

    def make(self, change: int) -> int | None:
        """Make the change, or return a resource that it lacks."""
        uses = self._uses.get(change, ())
        for resource, units in uses:
            if units > self._left[resource]:
                return resource
        for resource, units in uses:
            self._left[resource] -= units
        return None

    def make_all(self, changes: list[int]) -> list[int]:
        """Make those that fit, each as early in the list as it can. Returns them in the order they were made."""

        def attempt(rank: int) -> int | Iterable[tuple[int, int]]:
            lacking = self.make(changes[rank])
            return self._uses.get(changes[rank], ()) if lacking is None else lacking

        return [changes[rank] for rank in in_turn(len(changes), attempt)]


def in_turn(count: int, attempt: Callable[[int], int | Iterable[tuple[int, int]]]) -> list[int]:
    """Attempt changes 0, 1, 2 and so on, and return those that were made, in the order they were.

    An attempt returns the net units it took of each resource, or else the resource that it lacks. It is repeated as
    soon as another change frees some of that, and in a few more passes at the end.
    """
    made: list[int] = []
    untried = list(range(count))
    for _ in range(_PASSES):
        waiting: dict[int, deque[int]] = defaultdict(deque)
        before = len(made)
        for first in untried:
            ready = [first]
            while ready:
                if isinstance(result := attempt(rank := heappop(ready)), int):
                    waiting[result].append(rank)
                    continue
                made.append(rank)
                for resource, units in result:
                    if units < 0 and (queue := waiting.get(resource)):
                        for _ in range(min(-units, len(queue))):
                            heappush(ready, queue.popleft())
        if len(made) == before:
            break
        untried = sorted(rank for queue in waiting.values() for rank in queue)
    return made


def renumber(moves: pl.DataFrame, changes: list[int]) -> pl.DataFrame:
    """The MOVES of the given changes, numbered from 1 in that order."""
    ids = pl.DataFrame({"change_id": changes}, {"change_id": pl.Int32}).with_row_index("new", 1)
    kept = moves.join(ids, on="change_id", maintain_order="left").with_columns(change_id=pl.col("new").cast(pl.Int32))
    return kept.select(MOVES.names()).sort("change_id", maintain_order=True)
