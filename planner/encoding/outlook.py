"""Learns from the queue, and from any history, how much later baskets will want each shelf: a SKU at a warehouse.

A basket wants the warehouses that hold most of its other lines. A shelf matters if it is at one of those, and the SKU
is free at none of the others. docs/look-ahead.md has the reasoning.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from planner.rules.book import RuleBook
from planner.solver.model.outlook import Outlook
from planner.solver.parameters import LOOK_AHEAD
from planner.vectors import Flags, Ints, firsts, sum_before, sum_by


class Sample(NamedTuple):
    """A row for each order and item, sorted by order. Items may go one beyond the last, for SKUs with no stock."""

    order: Ints
    item: Ints
    quantity: Ints


class Lots(NamedTuple):
    """Sorted by item, site and arrival."""

    item: Ints
    site: Ints
    free: Ints
    to_be_had: Flags  # some unit is free, or held by a one-line order, which can make way


def find_outlook(book: RuleBook, history: pl.DataFrame | None) -> Outlook:
    """`history` has a row for each line of earlier orders: `order_id`, `sku` and `quantity`."""
    snapshot, is_open = book.snapshot, book.status.is_open[book.lot_site]
    single = (np.diff(book.order_starts) == 1)[book.order] & (book.lot >= 0)
    loose = book.lot_free + sum_by(book.lot[single], book.quantity[single], len(book.lot_free))
    lots = Lots(book.lot_item, book.lot_site, book.lot_free * is_open, (loose > 0) & is_open)
    return learn_chances(_sample(book, history), snapshot.order_count, lots, snapshot.skus.height, book.sites)


def learn_chances(sample: Sample, queue: int, lots: Lots, skus: int, sites: int, *, unseen: int = 0) -> Outlook:
    """Beside a `queue` of so many orders. `unseen` lines are added to each SKU, for an order outside the sample."""
    item, site, free, to_be_had = lots
    in_basket = np.bincount(sample.order)[sample.order] > 1
    lines = np.bincount(sample.item, minlength=skus + 1)[:skus]
    grain = np.exp(np.bincount(sample.item, np.log(sample.quantity), skus + 1)[:skus] / np.maximum(lines, 1))

    # Most SKUs that are seen once are rarer than that suggests (absolute discounting, after Good and Turing).
    once, twice = (lines == 1).sum(), (lines == 2).sum()
    seen = np.maximum(lines + unseen - min(once / max(once + 2 * twice, 1), LOOK_AHEAD.most_discount), 0)
    samples = LOOK_AHEAD.queues * queue / (sample.order.max(initial=0) + 1)
    baskets = samples * seen * in_basket.sum() / max(len(in_basket), 1)

    stocked = csr_array((to_be_had, (item, site)), (skus + 1, sites), float)
    stocked.eliminate_zeros()
    stocked.data[:] = 1
    wanted = baskets[item] * _shares(stocked, sample.order[in_basket], sample.item[in_basket], item, site)

    shelf = np.cumsum(firsts(item.astype(np.int64) * sites + site)) - 1
    earlier = sum_before(shelf, free)
    later = sum_by(shelf, free, len(shelf))[shelf] - earlier - free
    return Outlook(wanted / (1 + wanted), grain[item], earlier + LOOK_AHEAD.later_lots * later)


def _sample(book: RuleBook, history: pl.DataFrame | None) -> Sample:
    lines, skus = book.snapshot.lines.select("order", "item", "quantity"), book.snapshot.skus
    if history is not None:
        past = history.filter(pl.col("quantity") > 0).join(book.snapshot.lines, "order_id", "anti")
        past = past.join(skus.select("sku").with_row_index("item"), "sku", "left")
        order = pl.col("order_id").rank("dense") + book.snapshot.order_count - 1
        past = past.select(order.alias("order"), pl.col("item").fill_null(skus.height), "quantity")
        lines = pl.concat([lines, past.cast(lines.schema)])
    return Sample(*(column.to_numpy() for column in lines.group_by("order", "item").sum().sort("order", "item")))


def _shares(stocked: csr_array, order: Ints, item: Ints, lot_item: Ints, lot_site: Ints) -> np.ndarray:
    """By lot: the share of its SKU's baskets that have no good warehouse but the lot's."""
    if not len(order):
        return np.zeros(len(lot_site))
    order = np.unique(order, return_inverse=True)[1]
    asked = np.unique(np.linspace(0, len(order) - 1, LOOK_AHEAD.sample_cells // stocked.shape[1] + 1).astype(int))
    contents = csr_array((np.ones(len(order)), (order, item)), (order[-1] + 1, stocked.shape[0]))
    others = (contents[order[asked]] @ stocked - stocked[item[asked]]).toarray()
    best = ((others == others.max(axis=1, keepdims=True)) & (others > 0)).astype(np.float32)
    both = best.T @ best
    if_one_then_other = both / np.maximum(both.diagonal(), 1)[:, None]
    np.fill_diagonal(if_one_then_other, 0)
    missed = np.log1p(-LOOK_AHEAD.still_there * if_one_then_other)

    alone = np.zeros(len(lot_site))  # the log of the chance that no other warehouse with the SKU would do
    by_site = np.argsort(lot_site, kind="stable")
    for site, lots in enumerate(np.split(by_site, np.searchsorted(lot_site[by_site], np.arange(1, stocked.shape[1])))):
        alone[lots] = stocked[lot_item[lots]] @ missed[site]
    return np.asarray(best.mean(axis=0)[lot_site] * np.exp(alone))
