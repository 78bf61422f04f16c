"""`max_parcels`: no change leaves an order with more parcels than this, or than it has today if that is more."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Annotated

import numpy as np
import polars as pl
from pydantic import Field

from planner.rules.packed import Packed, States
from planner.rules.rule import Ban, Packing
from planner.schema import limits
from planner.schema.columns import Column
from planner.text import counted
from planner.vectors import Ints

ANY_NUMBER = 1 << 30


class MaxParcels(Packing):
    columns = (
        Column(
            "orders",
            "max_parcels",
            Annotated[int, Field(ge=1, le=limits.QUANTITY)],
            "1: ship complete.",
            ("maximum parcels, max shipments, max packages",),
            of_order=pl.Expr.min,
        ),
    )

    @property
    def applies(self) -> bool:
        return "max_parcels" in self.snapshot.lines or self.options.max_parcels is not None

    @cached_property
    def most(self) -> Ints:
        """By order."""
        usual, starts = self.options.max_parcels or ANY_NUMBER, self.arrays.order_starts[:-1]
        if "max_parcels" not in self.snapshot.lines:
            return np.full(len(starts), usual)
        return self.snapshot.lines["max_parcels"].gather(starts).fill_null(usual).to_numpy()

    def forbids(self, states: States) -> Iterator[Ban]:
        parcels = states.packed.shipments(len(states.order))
        too_many = parcels > np.maximum(self.most[states.order], parcels[states.today])
        yield Ban(too_many, "would have more parcels than its max_parcels")

    def breaches(self, today: Callable[[], Packed]) -> Iterator[str]:
        if over := int((today().shipments(len(self.most)) > self.most).sum()):
            yield f"max_parcels is exceeded today by {counted(over, 'order')}. No change adds a parcel to those."
