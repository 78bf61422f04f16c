"""`max_units`: the most queued units that a warehouse may hold. One that is over it already gains none, net."""

from collections.abc import Iterator

import numpy as np

from planner.rules.rule import Limit, Resource
from planner.schema.columns import Capacity, Column
from planner.vectors import sum_by


class MaxUnits(Resource):
    columns = (Column("warehouses", "max_units", Capacity, aliases=("maximum units, capacity",)),)

    @property
    def applies(self) -> bool:
        return self.snapshot.warehouses["max_units"].count() > 0

    def limits(self) -> Iterator[Limit]:
        arrays, sites = self.arrays, self.snapshot.warehouses
        held = sum_by(arrays.site_of(arrays.lot) + 1, arrays.quantity, arrays.sites + 1)[1:]
        room = np.maximum(sites["max_units"].fill_null(0).to_numpy() - held, 0)
        of_site = np.where(sites["max_units"].is_null().to_numpy(), -1, np.arange(arrays.sites))
        yield Limit(room, of_site, lambda site: f"the room at {sites['warehouse'][site]}", "warehouse_full")
