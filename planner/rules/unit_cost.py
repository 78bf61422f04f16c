"""`unit_cost`: what it costs to send one unit from a warehouse or a lot, on top of its parcel. The two add up."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cached_property

import numpy as np

from planner.rules.packed import Packed
from planner.rules.rule import Charge, Packing
from planner.schema.columns import Column, SignedAmount
from planner.schema.snapshot import MILLIONTHS
from planner.vectors import Ints

_MEANING = "What sending one unit from here costs. Below 0: clear it first."


class UnitCost(Packing):
    # In other systems' exports, "Unit Cost" is what the goods were bought for.
    columns = (
        Column("warehouses", "unit_cost", SignedAmount, _MEANING, literal=True),
        Column("stock", "unit_cost", SignedAmount, _MEANING, literal=True),
    )

    @property
    def applies(self) -> bool:
        return "unit_cost" in self.snapshot.warehouses or "unit_cost" in self.snapshot.lots

    @cached_property
    def of_lot(self) -> Ints:
        """In millionths."""
        cost = np.zeros(len(self.arrays.lot_site), np.int64)
        for table, rows in ((self.snapshot.warehouses, self.arrays.lot_site), (self.snapshot.lots, slice(None))):
            if "unit_cost" in table:
                cost += table["unit_cost"].fill_null(0).to_numpy()[rows]
        return cost

    @cached_property
    def least(self) -> Ints:
        """By SKU, of its lots."""
        least = np.full(self.snapshot.skus.height, self.of_lot.max(initial=0))
        np.minimum.at(least, self.arrays.lot_item, self.of_lot)
        return least

    def least_in_all(self) -> Decimal:
        """No plan costs less: the credit if every unit came from its best lot, and parcels were free."""
        if not self.applies:
            return Decimal(0)
        credit = np.minimum(self.least[self.arrays.item], 0).astype(object) * self.arrays.quantity
        return Decimal(int(credit.sum())) / MILLIONTHS

    def charges(self, packed: Packed) -> Iterator[Charge]:
        yield Charge(slice(None), self.of_lot[packed.units.lot], packed.units.quantity)

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        if not self.arrays.network.priced:
            yield "unit_cost counts only beside the cost of parcels, from lanes.csv or a carrier's card."
