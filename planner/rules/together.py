"""`together`: lines of an order with one value, such as a kit's parts, never end in more parcels than today."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from planner.rules.arrays import SnapshotArrays
from planner.rules.packed import Packed, States
from planner.rules.rates import Rates
from planner.rules.rule import ALONE, Ban, Packing
from planner.rules.ships_alone import ShipsAlone
from planner.rules.weight import ParcelWeight
from planner.schema.columns import Column, Id
from planner.vectors import Ints, first_alike, sum_by


class Together(Packing):
    columns = (Column("orders", "together", Id, "Lines of an order with one value never end in more parcels."),)

    needs = (ShipsAlone, ParcelWeight, Rates)

    def __init__(self, arrays: SnapshotArrays, alone: ShipsAlone, weight: ParcelWeight, rates: Rates) -> None:
        super().__init__(arrays)
        self._alone, self._weight, self._rates = alone, weight, rates

    @property
    def applies(self) -> bool:
        return "together" in self.snapshot.lines

    @cached_property
    def kit(self) -> Ints:
        """By line: the first of its kit, or -1. Units that ship alone are as many parcels anywhere, and in none."""
        if not self.applies:
            return np.full(len(self.arrays.order), -1, np.int32)
        names, alone = self.snapshot.lines["together"], self._alone.groups() == ALONE
        return np.where(names.is_null().to_numpy() | alone, -1, first_alike(self.arrays.order, names, alone))

    def count(self, packed: Packed) -> tuple[Ints, Ints, Ints]:
        """For each owner's kits: the owner, the kit, and its parcels.

        Those are one for each consignment that holds some of it, or as many as the weight of that part takes.
        """
        rows = np.flatnonzero(self.kit[packed.units.line] >= 0)
        line, site = packed.units.line[rows], packed.site[rows]
        _, first, part = np.unique(_pairs(packed.head[rows], self.kit[line]), return_index=True, return_inverse=True)
        weight = self._weight.of_item[self.arrays.item[line]] * packed.units.quantity[rows].astype(float)
        carried = self._rates.surely_carried.weight[self.arrays.network.destination[line], site]
        parcels = np.ceil(np.bincount(part, weight) / np.minimum(self._weight.most[site], carried)[first]).clip(1)
        kits, kit = np.unique(_pairs(packed.owner[rows], self.kit[line])[first], return_inverse=True)
        return kits >> 31, kits & (2**31 - 1), sum_by(kit, parcels.astype(np.int64), len(kits))

    def forbids(self, states: States) -> Iterator[Ban]:
        state, kit, parcels = self.count(states.packed)
        most, today = np.ones(len(self.kit), np.int64), states.today[state] == state
        most[kit[today]] = parcels[today]
        spread = np.isin(np.arange(len(states.order)), state[parcels > most[kit]])
        yield Ban(spread, "would have lines that belong together in more parcels", "would part lines that go together")


def _pairs(first: Ints, second: Ints) -> Ints:
    return first.astype(np.int64) << 31 | second
