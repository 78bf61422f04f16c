"""Numbers the orders, SKUs, warehouses and zones that the tables name."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.snapshot.grouping import factorize
from planner.snapshot.table import Table


class Names(NamedTuple):
    """The distinct ids of one column."""

    column: str
    names: pl.Series
    codes: dict[str, np.ndarray]  # by table; -1 for a blank

    @classmethod
    def across(cls, tables: dict[str, Table], column: str) -> "Names":
        """Sorted, so that the order of rows does not matter."""
        parts = {name: table.ids[column] for name, table in tables.items() if column in table.ids}
        cells = pl.Series(dtype=pl.String)
        for part in parts.values():
            cells.append(part)
        codes, names = factorize(cells, sort=True)
        ends = np.cumsum([len(part) for part in parts.values()], dtype=np.int64)
        return cls(column, names, dict(zip(parts, np.split(codes, ends), strict=False)))

    @classmethod
    def of_orders(cls, orders: Table) -> "Names":
        """By first appearance. Most files list an order's lines together, and then counting runs is enough."""
        ids = orders.ids["order_id"]
        starts = np.ones(len(ids), bool)
        starts[1:] = (ids[1:] != ids[:-1]).to_numpy()
        heads, order = ids.filter(starts), np.cumsum(starts, dtype=np.int32) - 1
        if heads.n_unique() < len(heads):
            codes, heads = factorize(heads)
            order = codes[order]
        return cls("order_id", heads, {"orders": order})

    def used_by(self, table: str) -> np.ndarray:
        used = np.zeros(len(self.names) + 1, bool)
        used[self.codes.get(table, [])] = True
        return used[:-1]
