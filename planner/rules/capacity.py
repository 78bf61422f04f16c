"""`max_units`: the most queued units that a warehouse may hold. One that is over it already gains none, net."""

import numpy as np

from planner.rules.rule import Limit, Rule
from planner.schema.columns import Capacity, Column
from planner.vectors import sum_by


class MaxUnits(Rule):
    columns = (Column("warehouses", "max_units", Capacity, aliases=("maximum units, capacity",)),)

    def limit(self) -> Limit | None:
        arrays, sites = self.arrays, self.snapshot.warehouses
        if not self.tables():
            return None
        held = sum_by(arrays.site_of(arrays.lot) + 1, arrays.quantity, arrays.sites + 1)[1:]
        room = np.maximum(sites["max_units"].fill_null(0).to_numpy() - held, 0)
        of_site = np.where(sites["max_units"].is_null().to_numpy(), -1, np.arange(arrays.sites))
        return Limit(room, of_site, lambda site: f"the room at {sites['warehouse'][site]}", "warehouse_full")

    def tables(self) -> list[str]:
        return ["warehouses"] if self.snapshot.warehouses["max_units"].count() else []
