"""Numbers the SKUs and warehouses that any table names."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.snapshot.table import Table, factorize


class Names(NamedTuple):
    """The distinct ids of one column across the tables, sorted, so that the order of rows does not matter."""

    column: str
    names: pl.Series
    codes: dict[str, np.ndarray]  # by table; -1 for a blank

    @classmethod
    def across(cls, tables: dict[str, Table], column: str) -> "Names":
        parts = {name: table.ids[column] for name, table in tables.items() if column in table.ids}
        cells = pl.Series(dtype=pl.String)
        for part in parts.values():
            cells.append(part)
        codes, names = factorize(cells, sort=True)
        ends = np.cumsum([len(part) for part in parts.values()], dtype=np.int64)
        return cls(column, names, dict(zip(parts, np.split(codes, ends), strict=False)))

    def used_by(self, table: str) -> np.ndarray:
        used = np.zeros(len(self.names) + 1, bool)
        used[self.codes.get(table, [])] = True
        return used[:-1]
