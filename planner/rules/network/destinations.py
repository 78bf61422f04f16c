"""Sorts the orders into classes: those of one class have the same lane from every site."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from planner.rules.network.refusals import refusals
from planner.rules.network.routes import UNKNOWN, Route, Routes
from planner.rules.network.services import Service
from planner.schema.snapshot import Snapshot
from planner.vectors import Ints, codes

# A class also agrees on the order of its nearest sites, so that the nearer of two wins a tie within one zone.
# Eight tells all the sites of a usual network apart.
NEAREST = 8
_BLOCK = 2**18  # pairs of address and site that are worked on at once


class Destinations(NamedTuple):
    of_line: Ints
    routes: Ints  # by class, site, service and field of `Route`
    distances: NDArray[np.float32]  # by class and site: the mean, or 0


def classify(snapshot: Snapshot, routes: Routes, services: list[Service]) -> Destinations:
    """Class 0 is nowhere. Where the orders name their zones, each zone with a price is a class, in use or not."""
    refusal, refused = refusals(snapshot, services)
    address, labels, places, refusing = _addresses(snapshot, routes, refusal)
    classes: dict[bytes, int] = {}
    of_address, found = np.zeros(len(labels), np.int32), list[Ints]()
    sums = np.zeros((0, routes.sites))
    step = _BLOCK // max(routes.sites, 1) + 1
    for block in (slice(start, start + step) for start in range(0, len(labels), step)):
        distances = routes.distances(places[block])
        own = np.array([routes.route(service, labels[block], places[block], distances) for service in services])
        own = own.astype(np.int32).transpose(2, 3, 0, 1)
        own[..., Route._fields.index("zone")][refused[refusing[block]]] = UNKNOWN
        nearest = np.argsort(distances, kind="stable")[:, :NEAREST]
        keys = np.concatenate([labels[block, None], nearest, own.reshape(len(own), -1)], axis=1, dtype=np.int32)
        for at, key in enumerate(keys):
            of_address[block.start + at] = number = classes.setdefault(key.tobytes(), len(classes))
            if number == len(found):
                found.append(own[at].copy())
        sums = np.pad(sums, ((0, len(classes) - len(sums)), (0, 0)))
        np.add.at(sums, of_address[block], np.nan_to_num(distances))
    means = (sums / np.bincount(of_address)[:, None]).astype(np.float32)
    return Destinations(of_address[address] if len(found) > 1 else np.zeros_like(refusal), np.array(found), means)


def _addresses(snapshot: Snapshot, routes: Routes, refusal: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Each line's address; and by address its zone, its place and its row of refusals. Address 0 has none of them."""
    lines, place_count = snapshot.lines, len(routes.place_points)
    zones = routes.priced_zones + 1 if routes.by_label else 1
    key = refusal.astype(np.int64) * (zones * place_count)
    if routes.by_label:
        key += (routes.numbers(lines["zone"]) + 1).clip(max=zones) % zones
    if routes.needs_places:
        key += (codes(lines["place"]).astype(np.int64) + 1) * zones
    keys = np.union1d(np.arange(zones), pl.Series(key).unique().to_numpy()) if routes.limited else np.zeros(1, int)
    rest, label = np.divmod(keys, zones)
    refusing, place = np.divmod(rest, place_count)
    return np.searchsorted(keys, key) if routes.limited else key, label - 1, place - 1, refusing
