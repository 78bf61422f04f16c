"""`lanes`: a warehouse serves only the zones that it has a lane to. Without the table, it serves all."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from planner.rules.arrays import Lines
from planner.rules.rule import Ban, Rule
from planner.schema.columns import Amount, Column, Id, TransitDays
from planner.vectors import Flags, Ints

ZONE_ALIASES = ("shipping zone, ship to zone, delivery zone, destination zone",)


class Lanes(Rule):
    """Tables are by zone and site. Zone 0 is for the orders whose zone has no lane."""

    columns = (
        Column("orders", "zone", Id, "Where the order goes, as the lanes name it.", ZONE_ALIASES),
        Column("warehouses", "handling_cost", Amount, "Per parcel.", ("handling, handling fee",), default=0),
        Column("lanes", "zone", Id, aliases=ZONE_ALIASES, required=True),
        Column("lanes", "fixed_cost", Amount, aliases=("base cost, base rate, cost per parcel",), required=True),
        Column("lanes", "cost_per_weight", Amount),
        Column("lanes", "transit_days", TransitDays, aliases=("days in transit",)),
    )

    @cached_property
    def zone(self) -> Ints:
        """By line."""
        return (
            np.zeros(len(self.arrays.order), np.int32)
            if self.snapshot.lanes is None
            else self.zones_of(self.snapshot.lines)
        )

    @cached_property
    def served(self) -> Flags:
        return self.table(pl.lit(1)) > 0 if self.snapshot.lanes is not None else self.table(pl.lit(0)) == 0

    def table(self, values: pl.Expr) -> Ints:
        """A column of the lanes, with 0 where there is no lane or no value."""
        lanes = self.snapshot.lanes
        table = np.zeros((1 if lanes is None else lanes["zone"].n_unique() + 1, max(self.arrays.sites, 1)), np.int64)
        if lanes is not None:
            table[self.zones_of(lanes), lanes["site"].to_numpy()] = (
                lanes.select(values.fill_null(0)).to_series().to_numpy()
            )
        return table

    def zones_of(self, rows: pl.DataFrame) -> Ints:
        assert self.snapshot.lanes is not None
        zones = self.snapshot.lanes["zone"].unique(maintain_order=True)
        codes = rows["zone"].replace_strict(zones, range(1, len(zones) + 1), default=0, return_dtype=pl.Int32)
        return codes.fill_null(0).to_numpy()

    def pins(self, lines: Lines) -> Iterator[Ban]:
        if self.snapshot.lanes is not None:
            home = self.arrays.home_of(lines)
            stranded = (home >= 0) & ~self.served[self.zone[lines], home]
            yield Ban(stranded, "a line with no lane stays where it is", "has no lane from its warehouse")

    def bars(self, lines: Ints, sites: Ints, last_day: Ints) -> Iterator[Ban]:
        if self.snapshot.lanes is not None:
            phrase = "has no lane to the order's zone"
            yield Ban(~self.served[self.zone[lines], sites], f"the warehouse {phrase}", phrase)

    def tables(self) -> Iterator[str]:
        """Those with a part of a parcel's cost."""
        yield from ["lanes"] * (self.snapshot.lanes is not None)
        yield from ["warehouses"] * (self.snapshot.warehouses["handling_cost"] != 0).any()
        yield from ["skus"] * (self.snapshot.skus["weight"] != 0).any()
