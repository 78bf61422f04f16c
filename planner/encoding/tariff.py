"""Lanes and costs in the solver's terms: whole multiples of one exact unit."""

from dataclasses import dataclass, replace
from decimal import Decimal
from math import gcd

import numpy as np

from planner.choices import Objective
from planner.errors import InputError
from planner.rules.book import RuleBook
from planner.schema.snapshot import MILLIONTHS
from planner.solver.model.problem import BAND, LANE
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

    def restricted(self, lines: Ints, choice: Ints, sites: Flags) -> "Tariff":
        """Each of these lines may use only the warehouses in row `choice` of `sites`: it gets a zone for that."""
        packed = np.ascontiguousarray(np.packbits(sites, axis=1))
        kind = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1][choice]
        _, first, new = np.unique(kind * len(self.lanes) + self.zone[lines], return_index=True, return_inverse=True)
        lanes, zone = self.lanes[self.zone[lines[first]]], self.zone.copy()
        lanes["open"] &= sites[choice[first]]
        zone[lines] = len(self.lanes) + new
        return replace(self, lanes=np.concatenate([self.lanes, lanes], dtype=LANE), zone=zone)


def tariff_of(book: RuleBook) -> Tariff:
    tariff = _unrestricted(book)
    for table in book.site_tables:
        if table.kind is not None:
            tariff = tariff.restricted(np.arange(len(book.order)), table.kind, table.allowed)
    return tariff


def _unrestricted(book: RuleBook) -> Tariff:
    snapshot, sites, network, served = book.snapshot, book.sites, book.network, book.network.served
    lanes = np.zeros(served.shape, LANE)
    lanes["fixed"], lanes["pace"] = 1, book.transit.pace
    lanes["open"][:, :sites] = True
    for table in book.site_tables:
        if table.kind is None:
            lanes["open"][:, :sites] &= table.allowed[:, :sites]
    lanes["first_band"], lanes["end_band"] = book.rates.card
    lanes["sure_weight"], lanes["sure_volume"] = book.rates.surely_carried
    bands, postage = np.ones(network.bands.height, BAND), network.bands["cost"].to_numpy()
    bands["weight"], bands["slower"] = network.bands["up_to_weight"], network.bands["slower"]
    bands["volume"] = book.rates.band_volumes
    if book.options.objective is not Objective.COST:
        return Tariff(lanes, np.zeros(0), Decimal(1), 1.0, False, network.destination, bands, np.zeros(0))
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
