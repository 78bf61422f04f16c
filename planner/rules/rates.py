"""`rates`: a parcel pays the cheapest row of its lane's card that carries its weight and keeps its promise."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from planner.rules.arrays import SnapshotArrays
from planner.rules.lanes import ZONE_ALIASES, Lanes
from planner.rules.packed import Packed
from planner.rules.rule import Charge, Eligibility, Packing, SiteTable
from planner.rules.weight import ANY_WEIGHT
from planner.schema.columns import Amount, Column, Id, TransitDays, Weight
from planner.vectors import Flags, Ints, pick


class Rates(Eligibility, Packing):
    columns = (
        Column("rates", "zone", Id, aliases=ZONE_ALIASES, required=True),
        Column("rates", "up_to_weight", Weight, aliases=("max weight, weight to, weight not over",), required=True),
        Column("rates", "cost", Amount, aliases=("price, rate",), required=True),
        Column("rates", "service", Id, aliases=("service level, shipping method",)),
        Column("rates", "transit_days", TransitDays, aliases=("days in transit",)),
    )

    needs = (Lanes,)

    def __init__(self, arrays: SnapshotArrays, lanes: Lanes) -> None:
        super().__init__(arrays)
        self._lanes = lanes

    @property
    def applies(self) -> bool:
        return self.snapshot.rates is not None and self.snapshot.rates.height > 0

    @cached_property
    def bands(self) -> pl.DataFrame:
        """The rows by lane and from cheap to dear. `slower` is in days beyond the lane's own."""
        rates, lanes = self.snapshot.rates, self.snapshot.lanes
        assert rates is not None and lanes is not None
        rows = rates.join(lanes.select("site", "zone", usual="transit_days"), ["site", "zone"])
        slower = (pl.col("transit_days") - pl.col("usual")).fill_null(0).clip(0)
        lane = self._lanes.zones_of(rows).astype(np.int64) * self._lanes.served.shape[1] + rows["site"].to_numpy()
        return rows.with_columns(slower=slower, lane=lane).sort("lane", "cost", "slower", "up_to_weight", "service")

    @cached_property
    def card(self) -> tuple[Ints, Ints]:
        """By zone and site: where its bands start and end."""
        shape = self._lanes.served.shape
        lanes = self.bands["lane"].to_numpy() if self.applies else np.zeros(0, np.int64)
        bounds = np.searchsorted(lanes, np.arange(shape[0] * shape[1] + 1))
        return bounds[:-1].reshape(shape), bounds[1:].reshape(shape)

    def _each_band(self, zones: Ints, sites: Ints) -> Iterator[tuple[Flags, Ints, Ints, Ints]]:
        """From cheap to dear: which lanes have one more, and its row, top weight and days slower."""
        first, end = (table[zones, sites] for table in self.card)
        for step in range(int((end - first).max(initial=0))):
            band = np.minimum(first + step, self.bands.height - 1)
            top, slower = (self.bands[name].to_numpy()[band] for name in ("up_to_weight", "slower"))
            yield first + step < end, band, top, slower

    @cached_property
    def surely_carried(self) -> Ints:
        """By zone and site: the top weight however little time there is."""
        zones, sites = self._lanes.served.shape
        return self._heaviest_by_lane(np.arange(zones)[:, None], np.arange(sites)[None], 0)

    def _heaviest_by_lane(self, zones: Ints, sites: Ints, slack: Ints | int) -> Ints:
        """The top weight of the services that are at most `slack` days slower than the lane."""
        top = np.zeros(np.broadcast(zones, sites).shape, np.int64)
        for exists, _, weight, slower in self._each_band(zones, sites):
            top = np.maximum(top, weight * (exists & (slower <= slack)))
        return np.where(top > 0, top, ANY_WEIGHT)

    def heaviest(self, lines: Ints, sites: Ints, slack: Ints) -> Ints:
        return self._heaviest_by_lane(self._lanes.zone[lines], sites, slack)

    def choose(self, lines: Ints, sites: Ints, weights: Ints, slack: Ints) -> tuple[Ints, Ints]:
        """Each parcel's band or -1, and the days by which it must leave sooner for it.

        One that no service carries in time pays the cheapest that carries it at all, or else the top band.
        """
        chosen, sooner, best = np.full(len(lines), -1), np.zeros(len(lines), np.int32), np.full(len(lines), -1)
        for exists, band, top, slower in self._each_band(self._lanes.zone[lines], sites):
            in_time = (weights <= top) & (slower <= slack)
            rank = np.where(weights <= top, ANY_WEIGHT + in_time, top)
            better = exists & (rank > best)
            chosen[better], sooner[better], best[better] = band[better], (slower * in_time)[better], rank[better]
        return chosen, sooner

    def site_tables(self) -> Iterator[SiteTable]:
        top, weights = self.surely_carried, self.snapshot.skus["weight"].to_numpy()
        steps = np.unique(top)
        if (step := np.searchsorted(steps, weights)[self.arrays.item]).any():
            kinds, kind = np.unique(self._lanes.zone.astype(np.int64) * len(steps) + step, return_inverse=True)
            allowed = top[kinds // len(steps)] >= steps[kinds % len(steps), None]
            yield SiteTable(kind, allowed, "no service of the lane carries the unit in time", "has no rate for {sku}")

    def charges(self, packed: Packed) -> Iterator[Charge]:
        assert packed.runs is not None
        yield Charge(packed.runs.row, pick(self.bands["cost"].to_numpy(), packed.runs.band, 0), packed.runs.number)
