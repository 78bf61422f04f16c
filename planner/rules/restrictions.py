"""`restrictions`: a warehouse takes no line with some value (`never`), or no line without one (`only`)."""

from collections.abc import Callable, Iterator
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from planner.rules.packed import Packed
from planner.rules.rule import Eligibility, SiteTable
from planner.schema.columns import Column, Id
from planner.schema.snapshot import MILLIONTHS
from planner.schema.spelling import folded, read_flag
from planner.text import counted

_IDS = ("order_id", "sku", "warehouse", "zone", "ship_to")  # compared exactly


class Restrictions(Eligibility):
    columns = (
        Column("restrictions", "column", Id, required=True),
        Column("restrictions", "value", Id, required=True),
        Column("restrictions", "rule", Literal["never", "only"], required=True),
    )

    @cached_property
    def _tables(self) -> list[SiteTable]:
        rules = self.snapshot.restrictions
        return [] if rules is None else [self._table(rows) for rows in rules.partition_by("column")]

    def _table(self, rules: pl.DataFrame) -> SiteTable:
        column, cells = rules["column"][0], self._cells(rules["column"][0])
        key = (lambda text: text) if column in _IDS else _plain
        kinds = {value: kind for kind, value in enumerate(dict.fromkeys(map(key, rules["value"])), 1)}
        at = (np.array([kinds[key(value)] for value in rules["value"]]), rules["site"].to_numpy())
        only = (rules["rule"] == "only").to_numpy()
        allowed = np.ones((len(kinds) + 1, self.arrays.sites), bool)
        allowed[:, at[1][only]] = False
        allowed[at[0][only], at[1][only]] = True
        allowed[at[0][~only], at[1][~only]] = False
        values = cells.unique()
        numbers = [kinds.get(key(value), 0) for value in values]
        kind = cells.replace_strict(values, numbers, return_dtype=pl.Int32).to_numpy()
        name = column.replace("{", "{{").replace("}", "}}")
        phrase = "has turned the order down" if column == "order_id" else f"may not ship {{sku}}, by its {name}"
        return SiteTable(kind, allowed, f"a restriction on {column} bars the warehouse", phrase, evicts=True)

    def _cells(self, column: str) -> pl.Series:
        """By line: the order's cell, or else the SKU's."""
        snapshot = self.snapshot
        found = [table[column] for table in (snapshot.extras, snapshot.lines) if table is not None and column in table]
        if column == "weight" and not found:
            weights = [str(Decimal(weight) / MILLIONTHS) for weight in snapshot.skus["weight"]]
            found.append(pl.Series(weights, dtype=pl.String).gather(self.arrays.item))
        elif column in snapshot.skus:
            found.append(snapshot.skus[column].gather(self.arrays.item))
        blank = pl.Series(dtype=pl.String).clear(snapshot.lines.height)
        return pl.select(pl.coalesce(*(cells.cast(pl.String) for cells in (*found, blank)))).to_series()

    def site_tables(self) -> list[SiteTable]:
        return self._tables

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        if self._tables and not self.options.repair:
            home = self.arrays.home_of(slice(None))
            broken = (home >= 0) & np.any([~table.allowed[table.kind, home] for table in self._tables], axis=0)
            if broken.any():
                first, lines = self.snapshot.lines["order_id"][int(broken.argmax())], counted(int(broken.sum()), "line")
                yield f"A restriction is broken by {lines}, first in order {first}. Try --repair."


def _plain(text: str | None) -> str:
    """Case and padding do not count, `Yes` is `true` and `1`, and `1.50` is `1.5`."""
    text = folded(text)
    if isinstance(flag := read_flag(text), bool) and text not in ("x", "t", "f", "on", "si"):  # those are codes too
        return str(flag)
    try:
        return f"{Decimal(text).normalize():f}" if "." in text and len(text) < 40 and "e" not in text else text
    except InvalidOperation:
        return text
