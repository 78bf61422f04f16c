"""`restrictions`: a warehouse takes no line with some value (`never`), or no line without one (`only`)."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from planner.rules.packed import Packed
from planner.rules.rule import Eligibility, SiteTable
from planner.rules.values import allowed_by_value
from planner.schema.columns import Column, Id
from planner.text import counted


class Restrictions(Eligibility):
    columns = (
        Column("restrictions", "column", Id, required=True),
        Column("restrictions", "value", Id, required=True),
        Column("restrictions", "rule", Literal["never", "only"], required=True),
        Column("restrictions", "service", Id, "The rule holds for this service only.", ("shipping service",)),
    )

    @cached_property
    def _tables(self) -> list[SiteTable]:
        rules = self.snapshot.restrictions
        if rules is not None and "service" in rules:  # those close a service, which the network sees to
            rules = rules.filter(pl.col("service").is_null())
        return [] if rules is None else [self._table(rows) for rows in rules.partition_by("column")]

    def _table(self, rules: pl.DataFrame) -> SiteTable:
        column, (kind, allowed) = rules["column"][0], allowed_by_value(self.snapshot, rules, self.arrays.sites)
        name = column.replace("{", "{{").replace("}", "}}")
        phrase = "has turned the order down" if column == "order_id" else f"may not ship {{sku}}, by its {name}"
        return SiteTable(kind, allowed, f"a restriction on {column} bars the warehouse", phrase, evicts=True)

    def site_tables(self) -> list[SiteTable]:
        return self._tables

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        if self._tables and not self.options.repair:
            home = self.arrays.home_of(slice(None))
            broken = (home >= 0) & np.any([~table.allowed[table.kind, home] for table in self._tables], axis=0)
            if broken.any():
                first, lines = self.snapshot.lines["order_id"][int(broken.argmax())], counted(int(broken.sum()), "line")
                yield f"A restriction is broken by {lines}, first in order {first}. Try --repair."
