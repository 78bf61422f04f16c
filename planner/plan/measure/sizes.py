"""How a plan's saving is spread over small and large changes. A count of changes would hide one that holds most."""

from decimal import Decimal
from typing import NamedTuple

import polars as pl

from planner.choices import Objective

SMALL_CHANGE = 10  # orders: as many as a planner can read
CORE_SHARE = 0.9


class Sizes(NamedTuple):
    share_in_small_changes: float
    largest_change_id: int
    largest_change_orders: int
    share_in_largest_change: float


class Core(NamedTuple):
    """The changes that save most for each order, as far as it takes to hold `CORE_SHARE` of the money."""

    changes: int
    orders: int
    min_saving: Decimal  # that each of them has


def find_core(changes: pl.DataFrame) -> Core | None:
    """None if no change saves money."""
    saved, each = pl.col("cost_saved").cast(pl.Float64), pl.col("each")
    gaining = changes.filter(saved > 0).select(saved, "orders", each=(100 * saved / pl.col("orders") + 1e-6).floor())
    if gaining.is_empty():
        return None
    enough = gaining.sort(each, descending=True).filter(saved.cum_sum() >= CORE_SHARE * saved.sum())
    core = gaining.filter(each >= (cents := enough["each"][0]))
    return Core(core.height, int(core["orders"].sum()), Decimal(int(cents)).scaleb(-2))


def weigh_sizes(changes: pl.DataFrame, objective: Objective) -> Sizes | None:
    """Shares of what the gaining changes save, in the objective's unit. None if none gains."""
    gain = changes["cost_saved" if objective is Objective.COST else "shipments_saved"].cast(pl.Float64).clip(0)
    if not (whole := float(gain.sum())):
        return None
    orders = changes["orders"]
    largest = orders.arg_max() or 0
    small = 1 - float(gain.filter(orders > SMALL_CHANGE).sum()) / whole
    return Sizes(small, changes["change_id"][largest], orders[largest], gain[largest] / whole)
