"""`lanes`: a warehouse serves only the orders that it has a lane to. Without costs and places, it serves all."""

from collections.abc import Iterator

import numpy as np

from planner.rules.arrays import Lines
from planner.rules.packed import Packed
from planner.rules.rule import Ban, Charge, Eligibility, Packing, SiteTable
from planner.schema.columns import Amount, Column, Id, TransitDays

ZONE_ALIASES = ("shipping zone, ship to zone, delivery zone, destination zone",)


class Lanes(Eligibility, Packing):
    columns = (
        Column("orders", "zone", Id, "Where the order goes, as the lanes name it.", ZONE_ALIASES),
        Column("warehouses", "handling_cost", Amount, "Per parcel.", ("handling, handling fee",), default=0),
        Column("lanes", "zone", Id, aliases=ZONE_ALIASES, required=True),
        Column("lanes", "fixed_cost", Amount, aliases=("base cost, base rate, cost per parcel",), required=True),
        Column("lanes", "cost_per_weight", Amount),
        Column("lanes", "transit_days", TransitDays, aliases=("days in transit",)),
    )

    @property
    def applies(self) -> bool:
        return self.arrays.network.limited

    def pins(self, lines: Lines) -> Iterator[Ban]:
        network, home = self.arrays.network, self.arrays.home_of(lines)
        stranded = (home >= 0) & ~network.served[network.destination[lines], home]
        if network.mapped:
            unplaced = stranded & np.isnan(network.points(lines)[:, 0])
            yield Ban(unplaced, "an order with no place stays where it is", "goes to an address that is not on the map")
        yield Ban(stranded, "a line with no lane stays where it is", "has no lane from its warehouse")

    def site_tables(self) -> Iterator[SiteTable]:
        network = self.arrays.network
        phrase = f"has no lane to the order's {'zone' if network.by_label else 'address'}"
        yield SiteTable(None, network.served, f"the warehouse {phrase}", phrase)

    def charges(self, packed: Packed) -> Iterator[Charge]:
        network, units, every = self.arrays.network, packed.units, slice(None)
        lane = network.destination[units.line], packed.site
        handling = self.snapshot.warehouses["handling_cost"].to_numpy()[packed.site]
        yield Charge(every, network.fixed_cost[lane] + handling, packed.parcels)
        weight = self.snapshot.skus["weight"].to_numpy()[self.arrays.item[units.line]]
        yield Charge(every, network.cost_per_weight[lane], units.quantity, weight)
