"""`ships_alone`: each unit of the SKU is a parcel of its own."""

import numpy as np

from planner.rules.rule import ALONE, Packing
from planner.schema.columns import Column
from planner.vectors import Ints


class ShipsAlone(Packing):
    columns = (
        Column(
            "skus",
            "ships_alone",
            bool,
            "Each unit is a parcel of its own.",
            ("ship alone, ships separately, ship separately, ships individually",),
            default=False,
        ),
    )

    @property
    def applies(self) -> bool:
        return self.snapshot.skus["ships_alone"].any()

    def groups(self) -> Ints:
        return np.where(self.snapshot.skus["ships_alone"].to_numpy(), ALONE, 0).astype(np.int32)[self.arrays.item]
