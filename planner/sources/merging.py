"""The merges of approved changes. No order system can merge orders, so a push marks them for the packers."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from planner.execution.apply import Applied
from planner.plan.measure.merges import change_by_order, list_merges, merge
from planner.sources.change import Change, Merge

_DIGITS = 10  # hexadecimal. Among 10,000 open merges, two share an id once in 20,000 queues.


class Merging(NamedTuple):
    """Of one change."""

    merges: Sequence[Merge] = ()
    saves: int = 0  # parcels, beyond those that its moves save

    def added_to(self, change: Change) -> Change:
        """The change's `saves` then counts only what the order system will show."""
        update = {"merges": list(self.merges), "saves": change.saves - self.saves, "saves_by_merging": self.saves}
        return change.model_copy(update=update)


def find_merging(applied: Applied) -> defaultdict[int, Merging]:
    """By change. A merge's id depends on its orders and its parcel alone, so that every plan gives it the same."""
    book, found = applied.columns, defaultdict[int, Merging](Merging)
    if book.party is None or applied.moves.is_empty():
        return found
    keys = ("change_id", "warehouse", "leaves_by")
    rows = list_merges(book, applied.moves).group_by("merge_id", *keys, maintain_order=True)
    merges = defaultdict(list)
    for _, change, warehouse, day, orders in rows.agg(pl.col("order_id").unique().sort()).rows():
        digest = hashlib.sha256(repr((orders, warehouse, day)).encode()).hexdigest()[:_DIGITS]
        merges[change].append(Merge(id=digest, orders=orders, warehouse=warehouse, leaves_by=day))
    gains = merge(book, applied.moves, change_by_order(book, applied.moves)).gains
    for change, saves in gains.group_by("change_id").agg(pl.col("shipments").sum()).rows():
        found[change] = Merging(merges[change], saves)
    return found
