"""How a plan's saving is spread over small and large changes. A count of changes would hide one that holds most."""

from typing import NamedTuple

import polars as pl

from planner.choices import Objective

SMALL_CHANGE = 10  # orders: as many as a planner can read


class Sizes(NamedTuple):
    share_in_small_changes: float
    largest_change_id: int
    largest_change_orders: int
    share_in_largest_change: float


def weigh_sizes(changes: pl.DataFrame, objective: Objective) -> Sizes | None:
    """Shares of what the gaining changes save, in the objective's unit. None if none gains."""
    gain = changes["cost_saved" if objective is Objective.COST else "shipments_saved"].cast(pl.Float64).clip(0)
    if not (whole := float(gain.sum())):
        return None
    orders = changes["orders"]
    largest = orders.arg_max() or 0
    small = 1 - float(gain.filter(orders > SMALL_CHANGE).sum()) / whole
    return Sizes(small, changes["change_id"][largest], orders[largest], gain[largest] / whole)
