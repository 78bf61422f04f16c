"""How each service gets from each site to an address: through which zone, and in how many days."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from planner.geography.distance import great_circle
from planner.geography.units import DISTANCE
from planner.geography.zones import NO_SERVICE, zone_name, zone_number
from planner.rules.network.charts import Charts
from planner.rules.network.services import TRANSIT_DAYS, ZONE_MILES, Service
from planner.schema.snapshot import Snapshot
from planner.vectors import Ints, codes

UNKNOWN = -1


class Route(NamedTuple):
    """Each by address and site, or UNKNOWN."""

    zone: Ints
    stated: Ints  # the days that a chart or the settings give
    assumed: Ints  # the days if nothing gives any


def points(table: pl.DataFrame | None) -> NDArray[np.float64]:
    """Latitude and longitude by row, NaN if unknown. One more row, for row -1, is nowhere."""
    found = np.full((1 if table is None else table.height + 1, 2), np.nan)
    if table is not None and "latitude" in table:
        found[:-1] = table.select("latitude", "longitude").to_numpy()
    return found


def _is_mapped(places: pl.DataFrame | None, sites: pl.DataFrame) -> bool:
    """On a map, what has no place stays where it is. That is too high a price if the shop's own country has none."""
    if places is None or not sites["latitude"].count():
        return False
    given = places.filter(pl.col("covered") | pl.col("postal_code").is_not_null())
    domestic = given.filter(pl.col("country").is_in(sites["country"].drop_nulls().implode()))
    return (domestic if domestic.height else given)["covered"].any()


class Routes:
    """A zone comes from the site's chart, else from the order's `zone` or the distance. Zones are numbered here."""

    def __init__(self, snapshot: Snapshot, services: list[Service], unit: str) -> None:
        places, zones, rates = snapshot.places, snapshot.zones, snapshot.rates
        self.unit, self.sites = unit, snapshot.warehouses.height
        self.place_points, self.site_points = points(places), points(snapshot.warehouses)
        self.mapped = _is_mapped(places, snapshot.warehouses)
        self._charts = None if zones is None or places is None else Charts(zones, places)
        self.needs_places = self.mapped or self._charts is not None
        self.limited = self.needs_places or snapshot.lanes is not None
        self._usual_distances = [float(miles * DISTANCE.factor("mi", unit)) for miles in ZONE_MILES]

        priced = [table["zone"].unique(maintain_order=True) for table in (snapshot.lanes, rates) if table is not None]
        labels = [label for own in priced for label in own]
        self.by_label = snapshot.lanes is not None and self._labels_hold(snapshot, labels, services)
        self._exact = self.by_label and zones is None and not (rates is not None and rates["site"].has_nulls())
        self._numbers: dict[str, int] = {}
        for label in labels:
            self._number(label)
        self.priced_zones = len(self._numbers)  # these come first
        if zones is not None:
            for label in zones["zone"].unique(maintain_order=True):
                self._number(label)
            self._chart_zone = np.append(self.numbers(zones["zone"]), UNKNOWN)
            self._chart_days = np.append(codes(zones["transit_days"]), UNKNOWN)
            self._chart_is_own = np.append(zones["service"].is_not_null().to_numpy(), False)
        self._by_distance = {service.name: self._distance_zones(service, snapshot) for service in services}
        self.names, self.assumed_zones = list(self._numbers), self._assumes_zones(snapshot, services)
        self._rank = np.array([*(zone_number(name) or 0 for name in self.names), 0])  # from 1, or 0

    def _labels_hold(self, snapshot: Snapshot, priced: list[str], services: list[Service]) -> bool:
        """On a map, the orders' own zones hold if they have prices, unless zones by distance are set and priced."""
        if not self.mapped:
            return True
        if any(service.zone_distances for service in services) and any(map(zone_number, priced)):
            return False
        return not set(map(zone_name, priced)).isdisjoint(map(zone_name, snapshot.lines["zone"].drop_nulls().unique()))

    def _assumes_zones(self, snapshot: Snapshot, services: list[Service]) -> bool:
        """Whether some price goes by the usual distances, for want of a chart or distances of the user's own."""
        if snapshot.lanes is None or self.by_label:
            return False
        priced = {None} if snapshot.rates is None else set(snapshot.rates["service"].unique())
        placed = np.flatnonzero(~np.isnan(self.site_points[:, 0])).tolist()
        return any(
            self._charts is None or self._charts.rows(service.name, site, np.zeros(0, int)) is None
            for service in services
            if service.name in priced and not service.zone_distances
            for site in placed
        )

    def _name(self, label: str) -> str:
        return label if self._exact else zone_name(label)

    def _number(self, label: str) -> int:
        if label == NO_SERVICE and not self._exact:
            return UNKNOWN
        return self._numbers.setdefault(self._name(label), len(self._numbers))

    def numbers(self, labels: pl.Series) -> Ints:
        """UNKNOWN for a blank, and for a zone that no card or chart has."""
        distinct = labels.unique().drop_nulls()
        found = pl.Series([self._numbers.get(self._name(label), UNKNOWN) for label in distinct], dtype=pl.Int32)
        return codes(labels.replace_strict(distinct, found, default=UNKNOWN, return_dtype=pl.Int32))

    def _distance_zones(self, service: Service, snapshot: Snapshot) -> Ints:
        """From near to far. A card may begin at zone 2, which then takes in zone 1, or number its zones from 202."""
        rates = snapshot.rates
        card = [] if rates is None else list(rates.filter(pl.col("service").eq_missing(service.name))["zone"].unique())
        on_card = {number: label for label in sorted(card, reverse=True) if (number := zone_number(label))}
        count = len(service.zone_distances or ZONE_MILES) + 1 if self.mapped and not self.by_label else 0
        wanted = (max(number, min(on_card, default=1)) for number in range(1, count + 1))
        return np.array([self._number(on_card.get(number, str(number))) for number in wanted], np.int32)

    def distances(self, places: Ints) -> NDArray[np.float64]:
        """By place and site."""
        return great_circle(self.place_points[places, None], self.site_points[None, :-1], self.unit)

    def route(self, service: Service, labels: Ints, places: Ints, distances: NDArray[np.float64]) -> Route:
        """A rank is the number of a zone from near to far, by which the lists of days go. 0 is unknown."""
        placed = ~np.isnan(distances)
        rank = usual_rank = np.where(placed, np.searchsorted(self._usual_distances, distances) + 1, 0)
        if service.zone_distances:
            rank = np.where(placed, np.searchsorted(service.zone_distances, distances) + 1, 0)
        zone = np.repeat(labels[:, None], self.sites, axis=1)
        if len(by_distance := self._by_distance[service.name]):
            zone = np.where(placed, by_distance[rank - 1], UNKNOWN)
        elif not (service.zone_distances and self.mapped):
            rank = np.where(self._rank[zone] > 0, self._rank[zone], rank)
        if self._charts is None:
            return Route(zone, _by_rank(service.transit_days, rank), _by_rank(TRANSIT_DAYS, usual_rank))

        row = np.full(zone.shape, UNKNOWN)
        for site in range(self.sites):
            if (found := self._charts.rows(service.name, site, places)) is not None:
                row[:, site] = found
                if not service.zone_distances:  # which else hold for the codes that the chart leaves out
                    zone[:, site] = UNKNOWN
        zone = np.where(row < 0, zone, self._chart_zone[row])
        numbered = (row >= 0) & (self._rank[zone] > 0)
        rank, usual_rank = (np.where(numbered, self._rank[zone], own) for own in (rank, usual_rank))
        charted = (self._chart_days[row] >= 0) & (self._chart_is_own[row] | (not service.has_own_days))
        stated = np.where(charted, self._chart_days[row], _by_rank(service.transit_days, rank))
        return Route(zone, stated, _by_rank(TRANSIT_DAYS, usual_rank))


def _by_rank(days: Sequence[int] | None, rank: Ints) -> Ints:
    """The last figure holds for all zones beyond it, and a single one wherever the parcel goes."""
    if days is None or len(days) == 1:
        return np.full(rank.shape, days[0] if days else UNKNOWN)
    return np.array([UNKNOWN, *days])[np.minimum(rank, len(days))]
