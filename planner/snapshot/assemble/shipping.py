"""Puts together all that the lanes are computed from: places, sizes, cards, charts and `[shipping]`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.schema.snapshot import ADDRESS, PLACES, Snapshot
from planner.snapshot.assemble.columns import first_of_each
from planner.snapshot.assemble.names import Names
from planner.snapshot.assemble.places import Placing, place
from planner.snapshot.assemble.zones import zone_frame
from planner.snapshot.carried import Headers, has_address
from planner.snapshot.carrier.files import Carrier
from planner.snapshot.carrier.weights import sku_sizes
from planner.snapshot.faults import Faults
from planner.snapshot.findings import Finding
from planner.snapshot.table import Table
from planner.vectors import Ints

_HOW_TO_PLACE = "give the warehouses a postal_code and country too"


class Sending(NamedTuple):
    """The tables with the carriers' files, and the headers that `[columns]` names."""

    tables: dict[str, Table]
    carrier: Carrier
    columns: dict[str, Headers]

    def _has_address(self, name: str) -> bool:
        return has_address(name, self.tables.get(name), self.columns.get(name, {}))

    @property
    def can_place(self) -> bool:
        """Only both ends make a lane. Without them the addresses are not read at all."""
        return self._has_address("orders") and (self._has_address("warehouses") or bool(self.carrier.charts))

    def check_zones(self, faults: Faults) -> None:
        """Prices are by zone, which an order names, or which follows from its address."""
        orders, addressed = self.tables["orders"], self._has_address("orders")
        priced = [self.tables["lanes"].file] if "lanes" in self.tables else []
        priced += [card.table.file for card in self.carrier.cards]
        for chart in self.carrier.charts if priced and "zone" not in orders.ids else ():
            if not len(chart.table):
                faults.add(chart.table.file, "has a header and no zones; fill it in, or remove it")
        if self.can_place or not len(orders):
            return
        if priced and "zone" not in orders.ids:
            advice = _HOW_TO_PLACE if addressed else "give the orders and the warehouses a postal_code and country"
            faults.add(orders.file, f"the column zone is missing, which {priced[0]} needs; or {advice}")
        elif self.carrier.charts:
            faults.add(
                orders.file, f"the column postal_code is missing, which {self.carrier.charts[0].table.file} needs"
            )
        elif addressed and not priced:
            orders.notes.append(f"has addresses; {_HOW_TO_PLACE}, and the plan keeps to the days of delivery")

    def with_sizes(self, skus: pl.DataFrame, items: Names, faults: Faults) -> pl.DataFrame:
        table = self.tables.get("skus")
        if self.carrier.shipping.first("dim_divisor") and (table is None or not self.carrier.cards):
            lacking = "skus table with length, width and height" if table is None else "rate card"
            self.tables["orders"].report(Finding("", f"there is no {lacking}", "dim_divisor does nothing", "guessed"))
        if table is None or not (sizes := sku_sizes(table, self.columns.get("skus", {}), self.carrier, faults)):
            return skus
        codes = items.codes["skus"]
        kept = first_of_each(table, codes, np.array([cells.fill_null(-1) for cells in sizes.values()]), faults)
        return skus.with_columns(
            own.clear(skus.height).scatter(codes[kept], own.gather(kept)) for own in sizes.values()
        )

    def placed(self, snapshot: Snapshot, sites: Names, record: Ints, faults: Faults) -> tuple[Snapshot, Placing | None]:
        """`record` is each line's position among the orders' rows."""
        if not self.can_place:
            return snapshot, None
        placing = place(self.tables, self.columns, sites, snapshot.lines, record, faults)
        warehouses = snapshot.warehouses.with_columns(placing.sites.select(ADDRESS))
        return replace(
            snapshot,
            lines=snapshot.lines.with_columns(placing.of_line),
            warehouses=warehouses,
            places=placing.places.select(PLACES.names()),
            zones=zone_frame(self.carrier, snapshot.rates, warehouses, placing.home, faults),
        ), placing
