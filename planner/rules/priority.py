"""`priority`: among equally good plans, the warehouses with lower numbers are used first."""

from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from planner.rules.rule import Rule
from planner.schema import limits
from planner.schema.columns import Column
from planner.vectors import Ints


class Priority(Rule):
    columns = (
        Column(
            "warehouses",
            "priority",
            Annotated[int, Field(ge=-limits.QUANTITY, le=limits.QUANTITY)],
            "Among equally good plans, lower numbers are used first.",
            literal=True,  # in some systems the higher number comes first
        ),
    )

    @property
    def applies(self) -> bool:
        return "priority" in self.snapshot.warehouses

    @cached_property
    def rank(self) -> Ints:
        """By site, from 0. One with no priority comes last."""
        if not self.applies:
            return np.zeros(self.arrays.sites, np.int32)
        numbers = self.snapshot.warehouses["priority"].fill_null(limits.QUANTITY + 1)
        return numbers.rank("dense").to_numpy().astype(np.int32) - 1
