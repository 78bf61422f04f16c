"""What customers order."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.simulation.shapes import Shape
from planner.snapshot.grouping import factorize

LARGEST_CATALOG = 3_000_000


class Demand(NamedTuple):
    """Lines in order of arrival; an order names a SKU once."""

    order: np.ndarray
    item: np.ndarray
    quantity: np.ndarray
    order_ids: pl.Series
    skus: pl.Series


def draw_demand(orders: int, shape: Shape, rng: np.random.Generator) -> Demand:
    sizes = 1 + (rng.random(orders) >= shape.single_share) * rng.geometric(1 / shape.more_lines, orders)
    order = np.repeat(np.arange(orders), sizes)
    catalog = int(np.clip(shape.skus_per_line * len(order), 10 + 4 * shape.more_lines, LARGEST_CATALOG))
    popularity = np.cumsum(np.arange(8, catalog + 8) ** -shape.skew)
    rank = np.searchsorted(popularity, rng.random(len(order)) * popularity[-1])
    order, rank = np.divmod(pl.Series(order * catalog + rank).unique().sort().to_numpy(), catalog)
    sold, item = np.unique(rank, return_inverse=True)
    packs = 1 + (rng.random(len(item)) < shape.repeat_share) * rng.geometric(1 - shape.repeat_share, len(item))
    return Demand(
        order,
        item,
        packs * rng.choice(shape.pack_sizes, len(sold))[item],
        "SO-" + pl.Series(np.arange(orders) + 100_001).cast(pl.String),
        "P" + pl.Series(sold + 1).cast(pl.String).str.zfill(len(str(catalog))),
    )


def draw_recipients(orders: int, repeats: float, rng: np.random.Generator, within: int | None = None) -> np.ndarray:
    """By order, the first order of its recipient. The share `repeats` follow an earlier one, of the last `within`."""
    number = np.arange(orders)
    earlier = number - np.ceil(rng.random(orders) * np.minimum(number, within or orders)).astype(np.int64)
    first = np.where(rng.random(orders) < repeats, earlier, number)
    while (first[first] != first).any():
        first = first[first]
    return first


def given_demand(baskets: pl.DataFrame, orders: int | None) -> Demand:
    """The first `orders` of real baskets."""
    order, ids = factorize(baskets["order_id"])
    lines = baskets.with_columns(order=order).filter(pl.col("quantity") > 0)
    if orders is not None:
        lines = lines.filter(pl.col("order").rank("dense") <= orders)
    lines = lines.group_by("order", "sku").agg(pl.sum("quantity")).sort("order", "sku")
    kept, order = np.unique(lines["order"].to_numpy(), return_inverse=True)
    item, names = factorize(lines["sku"], sort=True)
    return Demand(order, item.astype(np.int64), lines["quantity"].to_numpy(), ids.gather(kept), names)
