"""`rates`: a parcel pays the cheapest row of its lane's card that carries it and keeps its promise."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from planner.rules.arrays import SnapshotArrays
from planner.rules.lanes import ZONE_ALIASES
from planner.rules.packed import Packed
from planner.rules.rule import Charge, Eligibility, Packing, SiteTable
from planner.rules.weight import ANY_WEIGHT, ParcelWeight, Size
from planner.schema.columns import Amount, Column, Id, TransitDays, Weight
from planner.vectors import Flags, Ints, classes, pick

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

    needs = (ParcelWeight,)

    def __init__(self, arrays: SnapshotArrays, weight: ParcelWeight) -> None:
        super().__init__(arrays)
        self._weight = weight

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

    @cached_property
    def band_volumes(self) -> Ints:
        """The most that each band carries: a parcel is billed as at least its volume over its service's divisor."""
        divisors = [service.dim_divisor for service in self.arrays.network.services]
        if not any(divisors):
            return np.full(self.bands.height, ANY_WEIGHT)
        rows = self.bands.select("up_to_weight", "service_index").iter_rows()
        volumes = (int(weight * divisor) if (divisor := divisors[at]) else ANY_WEIGHT for weight, at in rows)
        return np.array([min(volume, ANY_WEIGHT) for volume in volumes], np.int64)

    def _each_band(self, cards: Ints) -> Iterator[tuple[Flags, Ints, Size, Ints]]:
        """From cheap to dear: which cards have one more, and its row, what it carries and its days slower."""
        starts = self.arrays.network.card_starts
        first, end = starts[cards.clip(0)], starts[cards + 1]
        for step in range(int((end - first).max(initial=0))):
            band = np.minimum(first + step, self.bands.height - 1)
            top, slower = (self.bands[name].to_numpy()[band] for name in ("up_to_weight", "slower"))
            yield first + step < end, band, Size(top, self.band_volumes[band]), slower

    def _card_of(self, lines: Ints, sites: Ints) -> Ints:
        network = self.arrays.network
        return network.card[network.destination[lines], sites]

    @cached_property
    def _largest(self) -> tuple[Ints, Size]:
        """The days by which services are slower; and by card + 1 and each of those, the top band among the faster."""
        cards = np.arange(-1, len(self.arrays.network.card_starts) - 1)
        slacks = np.union1d(self.bands["slower"].to_numpy(), [0])
        weight, volume = np.zeros((2, len(cards), len(slacks)), np.int64)
        for exists, _, top, slower in self._each_band(cards[:, None]):
            larger = (top.weight > weight) | ((top.weight == weight) & (top.volume > volume))
            better = exists & larger & (slower <= slacks)
            weight, volume = np.where(better, top.weight, weight), np.where(better, top.volume, volume)
        return slacks, Size(*(np.where(weight > 0, own, ANY_WEIGHT) for own in (weight, volume)))

    @cached_property
    def surely_carried(self) -> Size:
        """By destination and site: the largest parcel however little or much time there is."""
        card = self.arrays.network.card + 1
        return Size(*(own.min(axis=1)[card] for own in self._largest[1]))

    def largest(self, lines: Ints, sites: Ints, slack: Ints) -> Size:
        """The parcel that the services carry which are at most `slack` days slower than the lane."""
        slacks, tops = self._largest
        at = self._card_of(lines, sites) + 1, np.searchsorted(slacks, slack, "right") - 1
        return Size(tops.weight[at], tops.volume[at])

    def choose(self, lines: Ints, sites: Ints, size: Size, slack: Ints) -> tuple[Ints, Ints]:
        """Each parcel's band or -1, and the carrier's days by which it must leave sooner for it.

        One that no service carries in time pays the cheapest that carries it at all, or else the top band.
        """
        cards, tops = self._card_of(lines, sites), (self.bands["up_to_weight"].to_numpy(), self.band_volumes)
        steps = (np.searchsorted(np.unique(top), own) for top, own in zip(tops, size, strict=True))
        kind, row = classes(cards, slack, *steps)  # parcels that the same bands carry are alike
        chosen, sooner = self._choose(cards[row], Size(size.weight[row], size.volume[row]), slack[row])
        return chosen[kind], sooner[kind]

    def _choose(self, cards: Ints, size: Size, slack: Ints) -> tuple[Ints, Ints]:
        chosen, sooner, best = np.full(len(cards), -1), np.zeros(len(cards), np.int32), np.full(len(cards), -1)
        for exists, band, top, slower in self._each_band(cards):
            carries = (size.weight <= top.weight) & (size.volume <= top.volume)
            in_time = carries & (slower <= slack)
            rank = np.where(carries, ANY_WEIGHT + in_time, top.weight)
            better = exists & (rank > best)
            chosen[better], sooner[better], best[better] = band[better], (slower * in_time)[better], rank[better]
        return chosen, sooner

    def site_tables(self) -> Iterator[SiteTable]:
        destination, units = self.arrays.network.destination, (self._weight.of_item, self._weight.volume_of_item)
        for top, each in zip(self.surely_carried, units, strict=True):
            steps = np.unique(top)
            if (step := np.searchsorted(steps, each)[self.arrays.item]).any():
                kind, line = classes(destination, step)
                allowed = top[destination[line]] >= np.append(steps, ANY_WEIGHT + 1)[step[line], None]
                message = "no service of the lane carries the unit in time"
                yield SiteTable(kind, allowed, message, "has no rate for {sku}")

    def charges(self, packed: Packed) -> Iterator[Charge]:
        assert packed.runs is not None
        yield Charge(packed.runs.row, pick(self.bands["cost"].to_numpy(), packed.runs.band, 0), packed.runs.number)
