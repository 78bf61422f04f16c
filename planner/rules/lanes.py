"""`lanes`: a warehouse serves only the zones that it has a lane to. Without the table, it serves all."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from planner.rules.arrays import Lines
from planner.rules.packed import Packed
from planner.rules.rule import Ban, Charge, Eligibility, Packing, SiteTable
from planner.schema.columns import Amount, Column, Id, TransitDays
from planner.vectors import Flags, Ints

ZONE_ALIASES = ("shipping zone, ship to zone, delivery zone, destination zone",)


class Lanes(Eligibility, Packing):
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

    @property
    def applies(self) -> bool:
        return self.snapshot.lanes is not None

    def pins(self, lines: Lines) -> Iterator[Ban]:
        home = self.arrays.home_of(lines)
        stranded = (home >= 0) & ~self.served[self.zone[lines], home]
        yield Ban(stranded, "a line with no lane stays where it is", "has no lane from its warehouse")

    def site_tables(self) -> Iterator[SiteTable]:
        phrase = "has no lane to the order's zone"
        yield SiteTable(None, self.served, f"the warehouse {phrase}", phrase)

    def charges(self, packed: Packed) -> Iterator[Charge]:
        units, lane, every = packed.units, (self.zone[packed.units.line], packed.site), slice(None)
        handling = self.snapshot.warehouses["handling_cost"].to_numpy()[packed.site]
        yield Charge(every, self.table(pl.col("fixed_cost"))[lane] + handling, packed.parcels)
        weight = self.snapshot.skus["weight"].to_numpy()[self.arrays.item[units.line]]
        yield Charge(every, self.table(pl.col("cost_per_weight"))[lane], units.quantity, weight)
