"""Lanes and costs in the solver's terms: whole multiples of one exact unit."""

from dataclasses import dataclass, replace
from decimal import Decimal
from math import gcd

import numpy as np

from planner.choices import Objective
from planner.errors import InputError
from planner.geography.distance import EARTH_RADIUS
from planner.rules.book import RuleBook
from planner.rules.priority import Priority
from planner.schema.snapshot import MILLIONTHS
from planner.solver.model.problem import BAND, LANE
from planner.solver.model.ties import TieBreak
from planner.solver.parameters import TIES
from planner.vectors import Flags, Ints


@dataclass(frozen=True)
class Tariff:
    lanes: np.ndarray  # LANE records by zone and site; zone 0 is for orders whose zone has no lane
    weights: np.ndarray  # by SKU; weight times a lane's rate is a cost
    unit: Decimal  # what a cost of 1 stands for: one shipment, or the largest amount that divides every cost
    scale: float  # what a typical parcel costs
    priced: bool
    zone: Ints  # by line
    bands: np.ndarray  # BAND records
    lot_costs: np.ndarray  # by lot, above its SKU's cheapest; empty if there are none
    ties: TieBreak | None = None

    def restricted(self, lines: Ints, choice: Ints, sites: Flags) -> "Tariff":
        """Each of these lines may use only the warehouses in row `choice` of `sites`: it gets a zone for that."""
        packed = np.ascontiguousarray(np.packbits(sites, axis=1))
        kind = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1][choice]
        _, first, new = np.unique(kind * len(self.lanes) + self.zone[lines], return_index=True, return_inverse=True)
        zone = self.zone.copy()
        zone[lines] = len(self.lanes) + new

        def extended(lanes: np.ndarray) -> np.ndarray:
            more = lanes[self.zone[lines[first]]]
            more["open"] &= sites[choice[first]]
            return np.concatenate([lanes, more], dtype=LANE)

        ties = self.ties and self.ties._replace(lanes=extended(self.ties.lanes))
        return replace(self, lanes=extended(self.lanes), zone=zone, ties=ties)


def tariff_of(book: RuleBook) -> Tariff:
    tariff = _by_parcels(book)
    tariff = _with_ties(book, _by_cost(book, tariff) if book.options.objective is Objective.COST else tariff)
    for table in book.site_tables:
        if table.kind is not None:
            tariff = tariff.restricted(np.arange(len(book.order)), table.kind, table.allowed)
    return tariff


def _by_parcels(book: RuleBook) -> Tariff:
    sites, network = book.sites, book.network
    lanes = np.zeros(network.served.shape, LANE)
    lanes["fixed"], lanes["pace"] = 1, book.transit.pace
    lanes["open"][:, :sites] = True
    for table in book.site_tables:
        if table.kind is None:
            lanes["open"][:, :sites] &= table.allowed[:, :sites]
    lanes["first_band"], lanes["end_band"] = book.rates.card
    lanes["sure_weight"], lanes["sure_volume"] = book.rates.surely_carried
    bands = np.ones(network.bands.height, BAND)
    bands["weight"], bands["slower"] = network.bands["up_to_weight"], network.bands["slower"]
    bands["volume"] = book.rates.band_volumes
    return Tariff(lanes, np.zeros(0), Decimal(1), 1.0, False, network.destination, bands, np.zeros(0))


def _by_cost(book: RuleBook, counting: Tariff) -> Tariff:
    snapshot, sites, network, served = book.snapshot, book.sites, book.network, book.network.served
    lanes, bands, postage = counting.lanes.copy(), counting.bands.copy(), network.bands["cost"].to_numpy()
    if snapshot.lanes is None:
        raise InputError(
            "--objective cost needs lanes.csv or rates.csv, with the cost of a parcel by warehouse and zone"
        )

    handling, rate = np.zeros(served.shape, np.int64), network.cost_per_weight
    handling[:, :sites] = snapshot.warehouses["handling_cost"].to_numpy()
    fixed = network.fixed_cost + handling
    carded = lanes["first_band"] < lanes["end_band"]
    fixed[carded] += postage[lanes["first_band"][carded]]
    weights = snapshot.skus["weight"].to_numpy()
    by_unit = book.unit_cost.of_lot - book.unit_cost.least[book.lot_item] if book.unit_cost.applies else postage[:0]
    fixed_step, rate_step, weight_step = (
        int(np.gcd.reduce(values))
        for values in (np.concatenate([fixed.ravel(), postage, by_unit]), rate.ravel(), weights)
    )
    unit = gcd(fixed_step * MILLIONTHS, rate_step * weight_step) or 1
    lanes["fixed"] = fixed // (fixed_step or 1) * float(fixed_step * MILLIONTHS // unit)
    lanes["handling"] = handling * carded // (fixed_step or 1) * float(fixed_step * MILLIONTHS // unit)
    bands["cost"] = postage // (fixed_step or 1) * float(fixed_step * MILLIONTHS // unit)
    lanes["rate"] = rate // (rate_step or 1) * float(rate_step * weight_step // unit)
    weights = (weights // (weight_step or 1)).astype(float)
    typical = (lanes["fixed"] + lanes["rate"] * (np.median(weights) if len(weights) else 0))[served]
    scale = max(1.0, float(np.median(typical))) if len(typical) else 1.0
    lot_costs = by_unit // (fixed_step or 1) * float(fixed_step * MILLIONTHS // unit)
    return Tariff(lanes, weights, Decimal(unit).scaleb(-12), scale, True, network.destination, bands, lot_costs)


def _with_ties(book: RuleBook, tariff: Tariff) -> Tariff:
    """Ties go by postage, or else by distance, and then by `priority`. Plain `lanes` and `rates` alone break none."""
    network, rank = book.network, book[Priority].rank
    by_postage = not tariff.priced and network.priced and (network.is_computed or rank.any() or book.unit_cost.applies)
    by_distance = not tariff.priced and not by_postage and network.mapped
    if not (by_postage or by_distance or rank.any()):
        return tariff
    lanes, bands, lot_costs, weights = tariff.lanes.copy(), tariff.bands.copy(), tariff.lot_costs, tariff.weights
    by_parcel = np.zeros(lanes.shape)  # in what a typical parcel pays
    by_parcel[:, : book.sites] = TIES.priority * rank / max(1, rank.max(initial=0))
    if by_distance:
        by_parcel += network.distances / (TIES.miles * EARTH_RADIUS[network.distance_unit] / EARTH_RADIUS["mi"])
    postage = _by_cost(book, tariff) if by_postage else None
    by_unit = by_parcel.max(initial=0) + (_dearest_unit(book, postage) if postage else 0.0)
    dearest_order = np.bincount(book.order, book.quantity * by_unit).max(initial=TIES.priority)
    fine = min(tariff.scale if tariff.priced else TIES.fine, TIES.most / dearest_order)
    if postage:
        for name in ("fixed", "rate", "handling"):
            lanes[name] += postage.lanes[name] * fine / postage.scale
        bands["cost"] += postage.bands["cost"] * fine / postage.scale
        lot_costs, weights = postage.lot_costs * fine / postage.scale, postage.weights
    lanes["fixed"] += fine * by_parcel
    lanes["handling"] += fine * by_parcel
    return replace(tariff, weights=weights, ties=TieBreak(lanes, bands, lot_costs, fine))


def _dearest_unit(book: RuleBook, postage: Tariff) -> np.ndarray:
    """By line: more than one of its units can cost, in what a typical parcel pays."""
    parcel = sum(costs.max(initial=0) for costs in (postage.lanes["fixed"], postage.bands["cost"], postage.lot_costs))
    return np.asarray(parcel + postage.lanes["rate"].max(initial=0) * postage.weights[book.item]) / postage.scale
