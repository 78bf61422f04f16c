"""The order-SKU graph of the paper's §3.2: a node per SKU, and an arc where two SKUs share an order.

An order of n SKUs has n² arcs, so the arcs are never stored. Components come from the bipartite graph of orders
and SKUs, which connects the same nodes. Degrees and arc weights are counted a block of SKUs at a time.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from planner.threads import Threads

BLOCK_ENTRIES = 4_000_000  # the most matrix entries that one block produces, unless a single row has more
THREADS = 4


class OrderSkuGraph:
    """`baskets[order, sku]` is true where the order has the SKU. Ties are broken by the lower SKU index."""

    def __init__(self, baskets: sparse.csr_array) -> None:
        self.baskets = baskets
        self.order_count, self.sku_count = baskets.shape

    @classmethod
    def of_lines(cls, orders: np.ndarray, skus: np.ndarray) -> "OrderSkuGraph":
        """From each line's order and SKU, both numbered from 0. Repeated lines count once."""
        shape = (int(orders.max(initial=-1)) + 1, int(skus.max(initial=-1)) + 1)
        return cls(sparse.csr_array((np.ones(len(orders), bool), (orders, skus)), shape=shape))

    def keeping(self, orders: np.ndarray | None = None, skus: np.ndarray | None = None) -> "OrderSkuGraph":
        """The graph of the orders and SKUs that these masks select, renumbered."""
        baskets = self.baskets if orders is None else self.baskets[orders]
        return OrderSkuGraph(baskets if skus is None else baskets[:, skus])

    def components(self) -> tuple[np.ndarray, np.ndarray]:
        """The component of each SKU and of each order. 0 has the most SKUs; an order with no SKU has -1."""
        nodes = self.sku_count + self.order_count
        starts = np.concatenate([np.zeros(self.sku_count, self.baskets.indptr.dtype), self.baskets.indptr])
        bipartite = sparse.csr_array((self.baskets.data, self.baskets.indices, starts), shape=(nodes, nodes))
        count, label = connected_components(bipartite, directed=False)
        labels, first_sku, sizes = np.unique(label[: self.sku_count], return_index=True, return_counts=True)
        rank = np.full(count, -1)
        rank[labels[np.lexsort((first_sku, -sizes))]] = np.arange(len(labels))
        return rank[label[: self.sku_count]], rank[label[self.sku_count :]]

    def degrees(self) -> np.ndarray:
        """For each SKU, how many other SKUs share an order with it."""
        reached = self._reach.copy()  # exact for a SKU in one order

        def count(block: np.ndarray) -> None:
            reached[block] = np.diff((self._holders[block] @ self.baskets).indptr)

        with Threads(THREADS) as pool:
            list(pool.map(count, _blocks(np.flatnonzero(self._popularity > 1), self._reach)))
        return np.maximum(reached - 1, 0)

    def heaviest_arcs(self, count: int) -> np.ndarray:
        """Rows of (SKU, higher SKU, orders with both), for the `count` pairs that most orders share."""
        best = np.empty((0, 3), np.int64)
        baskets = self.baskets.astype(np.int32)
        for block in _blocks(np.arange(self.sku_count), self._reach):
            # Blocks go up in SKU index, so a later arc must be heavier than the last one kept.
            to_beat = best[-1, 2] if count and len(best) == count else 0
            block = block[self._popularity[block] > to_beat]
            shared = (self._holders[block] @ baskets).tocoo()
            first = block[shared.row]
            keep = (shared.data > to_beat) & (first < shared.col)
            arcs = np.concatenate([best, np.column_stack([first[keep], shared.col[keep], shared.data[keep]])])
            best = arcs[np.lexsort((arcs[:, 1], arcs[:, 0], -arcs[:, 2]))[:count]]
        return best

    def first_arc_held(self, arcs: np.ndarray) -> np.ndarray:
        """For each order, the first row of `arcs` of which it has both SKUs, or `len(arcs)`."""
        first = np.full(self.order_count, len(arcs))
        for block in _blocks(np.arange(len(arcs)), self._popularity[arcs[:, 0]] + self._popularity[arcs[:, 1]]):
            both = self._holders[arcs[block, 0]].multiply(self._holders[arcs[block, 1]]).tocoo()
            np.minimum.at(first, both.col, block[both.row])
        return first

    @cached_property
    def _holders(self) -> sparse.csr_array:
        """The orders of each SKU."""
        return self.baskets.T.tocsr()

    @cached_property
    def _popularity(self) -> np.ndarray:
        return np.diff(self._holders.indptr).astype(np.int64)

    @cached_property
    def _reach(self) -> np.ndarray:
        """For each SKU, at least as many SKUs as its orders have, itself included."""
        return np.minimum(self._holders @ np.diff(self.baskets.indptr).astype(np.int64), self.sku_count)


def _blocks(rows: np.ndarray, entries: np.ndarray) -> Iterator[np.ndarray]:
    """Cut `rows` into runs whose `entries` add up to about BLOCK_ENTRIES."""
    if len(rows):
        yield from np.split(rows, np.flatnonzero(np.diff(np.cumsum(entries[rows]) // BLOCK_ENTRIES)) + 1)
