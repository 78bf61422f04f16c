"""Which earlier changes each change needs."""

import numpy as np
import polars as pl

from planner.plan.dependencies.ledger import Ledger
from planner.vectors import firsts, overlaps, sum_before


def hand_over(ledger: Ledger) -> pl.DataFrame:
    """Give each taker particular units: the free ones first, then released ones, oldest first.

    A row says that `change_id` has `used` units of `resource` from `giver` (0: free stock), of which it `kept` some
    and returned the rest. A taker gets only what exists, so the verifier finds an overdrawn resource.
    """
    starts = firsts(ledger.resource)
    released = np.maximum(-ledger.net, 0)
    supply = np.column_stack([np.where(starts, ledger.free, 0), released]).ravel()
    giver = np.column_stack([np.zeros_like(ledger.change), ledger.change]).ravel()
    offset = (np.cumsum(supply) - supply)[::2][starts][np.cumsum(starts) - 1]

    kept = np.maximum(ledger.net, 0)
    gone = sum_before(ledger.resource, kept)
    used = np.clip(ledger.free + sum_before(ledger.resource, released) - gone, 0, ledger.peak)
    row, tile, start, size = overlaps(offset + gone, used, supply)
    return pl.DataFrame({
        "resource": ledger.resource[row],
        "change_id": ledger.change[row],
        "giver": giver[tile],
        "used": size,
        "kept": np.clip((offset + gone + kept)[row] - start, 0, size),
    })  # fmt: skip


def list_needs(handovers: pl.DataFrame, change_ids: pl.Series) -> pl.Series:
    """The sorted givers of each change."""
    pairs = handovers.filter(pl.col("giver") > 0).select("change_id", needs="giver")
    return lists_by_change(pairs.unique().sort("needs"), change_ids)


def lists_by_change(pairs: pl.DataFrame, change_ids: pl.Series) -> pl.Series:
    """Collect the second column into a list for each change, in the order of the rows."""
    lists = change_ids.to_frame().join(
        pairs.group_by("change_id").agg(pl.all()), "change_id", "left", maintain_order="left"
    )
    return lists.to_series(1).fill_null([])
