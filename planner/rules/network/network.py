"""The one place that knows a lane. It is made from the snapshot alone."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
from numpy.typing import NDArray

from planner.geography.countries import customs_area
from planner.geography.distance import great_circle
from planner.rules.network.destinations import classify
from planner.rules.network.prices import price_lanes
from planner.rules.network.routes import Routes
from planner.rules.network.services import general_terms, services_of
from planner.schema.snapshot import Snapshot
from planner.vectors import Flags, Ints, codes

_NETWORKS: "WeakKeyDictionary[Snapshot, Network]" = WeakKeyDictionary()


def network_of(snapshot: Snapshot) -> "Network":
    """Made once for each snapshot."""
    if snapshot not in _NETWORKS:
        _NETWORKS[snapshot] = Network(snapshot)
    return _NETWORKS[snapshot]


class Network:
    """Orders with the same lane from every site are one destination. The tables are by destination and site.

    Destination 0 is nowhere, and has no lane. A snapshot with no costs and no places has only that one, and every site
    serves it. Money and weights are in millionths; costs have the surcharges, but no warehouse's `handling_cost`.

    Attributes:
        priced: Whether there are costs.
        mapped: Whether orders and sites are placed, so that there are distances.
        limited: Whether a lane can be missing.
        is_computed: Whether the lanes depend on more than plain `lanes` and `rates`, which is all that format 2 holds.
        by_label: Whether the orders name their own zones.
        assumed_zones: Whether some price goes by the usual distances, because nothing says where its zones are.
        destination: By line; the same for all lines of an order and `ship_to`.
        distances: The mean of a destination's addresses, or 0. The nearer of two sites has the smaller.
        bands: The cards, each from cheap to dear. `slower` is in days beyond the lane's `transit`.
        card_starts: Each card's first row of `bands`, then the number of rows.
        services: `[shipping]` itself, then the services of the rates.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        terms = general_terms(snapshot)
        self.currency: str | None = terms["currency"]
        self.weight_unit: str | None = terms["weight_unit"]
        self.length_unit: str | None = terms["length_unit"]
        self.distance_unit: str = terms["distance_unit"] or "mi"
        self.services = services_of(snapshot)
        self._routes = routes = Routes(snapshot, self.services, self.distance_unit)
        self.priced, self.mapped, self.limited = snapshot.lanes is not None, routes.mapped, routes.limited
        self.by_label, self.zone_names, self.assumed_zones = routes.by_label, routes.names, routes.assumed_zones
        self.destination, found, distances = classify(snapshot, routes, self.services)
        self._lane, site, distinct = _distinct_lanes(found)
        self._lanes, self.bands = price_lanes(snapshot, routes, self.services, terms["usual_service"], site, distinct)
        self.distances = distances if routes.sites else np.zeros(self._lane.shape, np.float32)
        cards = self.bands["card"].to_numpy()
        self.card_starts: Ints = np.searchsorted(cards, np.arange(cards.max(initial=-1) + 2))

        self.is_computed = _is_computed(snapshot)
        self._place = snapshot.lines.get_column("place", default=None)
        self._countries = [_countries(table) for table in (snapshot.places, snapshot.warehouses)]

    def table(self, values: pl.Expr) -> NDArray:
        """A column of the lanes, by destination and site."""
        return self._lanes.select(values).to_series().to_numpy()[self._lane]

    @cached_property
    def served(self) -> Flags:
        return self.table(pl.col("served"))

    @cached_property
    def zone(self) -> Ints:
        """Of the usual service: one of `zone_names`, or -1."""
        return self.table(pl.col("zone"))

    @cached_property
    def service(self) -> Ints:
        """The usual one, of `services`."""
        return self.table(pl.col("service"))

    @cached_property
    def transit(self) -> Ints:
        """The days of the usual service."""
        return self.table(pl.col("transit_days"))

    @cached_property
    def fixed_cost(self) -> Ints:
        """0 on a lane with a card."""
        return self.table(pl.col("fixed_cost"))

    @cached_property
    def cost_per_weight(self) -> Ints:
        return self.table(pl.col("cost_per_weight"))

    @cached_property
    def card(self) -> Ints:
        """-1 for none."""
        return self.table(pl.col("card"))

    @property
    def assumed_transit(self) -> bool:
        """Whether some lane has the usual days for its distance, because nothing gives its own."""
        return bool(self._lanes["assumed"].any())

    @cached_property
    def place(self) -> Ints:
        """By line: a row of `Snapshot.places`, or -1."""
        return np.full(len(self.destination), -1, np.int32) if self._place is None else codes(self._place)

    def points(self, lines: Ints | slice) -> NDArray[np.float64]:
        """Latitude and longitude, or NaN."""
        return self._routes.place_points[self.place[lines]]

    @property
    def site_points(self) -> NDArray[np.float64]:
        return self._routes.site_points[:-1]

    def distance(self, lines: Ints, sites: Ints) -> NDArray[np.float64]:
        """Exact, on the great circle. NaN where either end is not placed, or the site is -1."""
        return great_circle(self.points(lines), self._routes.site_points[sites], self.distance_unit)

    @cached_property
    def line_area(self) -> Ints:
        """Equal numbers, here and in `site_area`, are one customs area. -1 is unknown."""
        return np.append(self._areas[0], -1).astype(np.int32)[self.place]

    @property
    def site_area(self) -> Ints:
        return self._areas[1]

    @cached_property
    def _areas(self) -> list[Ints]:
        known = pl.concat(self._countries).unique().drop_nulls()
        areas = sorted(set(map(customs_area, known)))
        numbers = pl.Series([areas.index(customs_area(country)) for country in known], dtype=pl.Int32)
        return [codes(own.replace_strict(known, numbers, default=-1, return_dtype=pl.Int32)) for own in self._countries]


def _is_computed(snapshot: Snapshot) -> bool:
    for_all_sites = snapshot.rates is not None and snapshot.rates["site"].has_nulls()
    by_service = snapshot.restrictions is not None and "service" in snapshot.restrictions
    return for_all_sites or by_service or any(own is not None for own in (snapshot.places, snapshot.shipping))


def _countries(table: pl.DataFrame | None) -> pl.Series:
    unknown = pl.Series("country", dtype=pl.String).clear(0 if table is None else table.height)
    return unknown if table is None else table.get_column("country", default=unknown)


def _distinct_lanes(found: Ints) -> tuple[Ints, Ints, Ints]:
    """By destination and site, a lane; and by lane, its site and its routes. A table has at least one site."""
    if not found.shape[1]:
        found = np.full((len(found), 1, *found.shape[2:]), -1, found.dtype)
    lane, sites, distinct = np.zeros(found.shape[:2], np.int32), list[int](), []
    for site in range(found.shape[1]):
        rows = np.ascontiguousarray(found[:, site]).reshape(len(found), -1)
        _, first, number = np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), return_index=True, return_inverse=True)
        lane[:, site] = len(sites) + number
        sites += [site] * len(first)
        distinct.append(found[first, site])
    return lane, np.array(sites), np.concatenate(distinct)
