"""`rates`: a parcel pays the cheapest row of its lane's card that carries its weight and keeps its promise."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from planner.rules.lanes import ZONE_ALIASES
from planner.rules.packed import Packed
from planner.rules.rule import Charge, Eligibility, Packing, SiteTable
from planner.rules.weight import ANY_WEIGHT
from planner.schema.columns import Amount, Column, Id, TransitDays, Weight
from planner.vectors import Flags, Ints, pick

_UNIT_ALIASES = ("weight units, weight uom, unit of weight, variant weight unit, gewichtseinheit",)


class Rates(Eligibility, Packing):
    columns = (
        Column("rates", "zone", Id, aliases=ZONE_ALIASES, required=True),
        Column("rates", "up_to_weight", Weight, aliases=("max weight, weight to, weight not over",), required=True),
        Column("rates", "cost", Amount, aliases=("price, rate",), required=True),
        Column("rates", "service", Id, aliases=("service level, shipping method",)),
        Column("rates", "transit_days", TransitDays, aliases=("days in transit",)),
        Column("rates", "weight_unit", Id, "Of up_to_weight: g, kg, oz or lb.", _UNIT_ALIASES),
        Column("skus", "weight_unit", Id, "Of this row's weight: g, kg, oz or lb.", _UNIT_ALIASES),
    )

    @property
    def applies(self) -> bool:
        return self.snapshot.rates is not None and self.snapshot.rates.height > 0

    @property
    def bands(self) -> pl.DataFrame:
        return self.arrays.network.bands

    @cached_property
    def card(self) -> tuple[Ints, Ints]:
        """By destination and site: where its bands start and end."""
        card, starts = self.arrays.network.card, self.arrays.network.card_starts
        return starts[card.clip(0)], starts[card + 1]

    def _each_band(self, cards: Ints) -> Iterator[tuple[Flags, Ints, Ints, Ints]]:
        """From cheap to dear: which cards have one more, and its row, top weight and days slower."""
        starts = self.arrays.network.card_starts
        first, end = starts[cards.clip(0)], starts[cards + 1]
        for step in range(int((end - first).max(initial=0))):
            band = np.minimum(first + step, self.bands.height - 1)
            top, slower = (self.bands[name].to_numpy()[band] for name in ("up_to_weight", "slower"))
            yield first + step < end, band, top, slower

    def _card_of(self, lines: Ints, sites: Ints) -> Ints:
        network = self.arrays.network
        return network.card[network.destination[lines], sites]

    @cached_property
    def surely_carried(self) -> Ints:
        """By destination and site: the top weight however little time there is."""
        network = self.arrays.network
        return self._heaviest(np.arange(-1, len(network.card_starts) - 1), 0)[network.card + 1]

    def _heaviest(self, cards: Ints, slack: Ints | int) -> Ints:
        """The top weight of the services that are at most `slack` days slower than the lane."""
        top = np.zeros(len(cards), np.int64)
        for exists, _, weight, slower in self._each_band(cards):
            top = np.maximum(top, weight * (exists & (slower <= slack)))
        return np.where(top > 0, top, ANY_WEIGHT)

    def heaviest(self, lines: Ints, sites: Ints, slack: Ints) -> Ints:
        return self._heaviest(self._card_of(lines, sites), slack)

    def choose(self, lines: Ints, sites: Ints, weights: Ints, slack: Ints) -> tuple[Ints, Ints]:
        """Each parcel's band or -1, and the days by which it must leave sooner for it.

        One that no service carries in time pays the cheapest that carries it at all, or else the top band.
        """
        chosen, sooner, best = np.full(len(lines), -1), np.zeros(len(lines), np.int32), np.full(len(lines), -1)
        for exists, band, top, slower in self._each_band(self._card_of(lines, sites)):
            in_time = (weights <= top) & (slower <= slack)
            rank = np.where(weights <= top, ANY_WEIGHT + in_time, top)
            better = exists & (rank > best)
            chosen[better], sooner[better], best[better] = band[better], (slower * in_time)[better], rank[better]
        return chosen, sooner

    def site_tables(self) -> Iterator[SiteTable]:
        top, weights = self.surely_carried, self.snapshot.skus["weight"].to_numpy()
        steps = np.unique(top)
        if (step := np.searchsorted(steps, weights)[self.arrays.item]).any():
            destination = self.arrays.network.destination.astype(np.int64)
            kinds, kind = np.unique(destination * len(steps) + step, return_inverse=True)
            allowed = top[kinds // len(steps)] >= steps[kinds % len(steps), None]
            yield SiteTable(kind, allowed, "no service of the lane carries the unit in time", "has no rate for {sku}")

    def charges(self, packed: Packed) -> Iterator[Charge]:
        assert packed.runs is not None
        yield Charge(packed.runs.row, pick(self.bands["cost"].to_numpy(), packed.runs.band, 0), packed.runs.number)
