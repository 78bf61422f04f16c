"""Lanes and costs in the solver's terms: whole multiples of one exact unit."""

from dataclasses import dataclass
from decimal import Decimal
from math import gcd

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.errors import InputError
from planner.snapshot.snapshot import MILLIONTHS, Snapshot
from planner.solver.problem import LANE


@dataclass(frozen=True)
class Tariff:
    lanes: np.ndarray  # LANE records by zone and site; zone 0 is for orders whose zone has no lane
    served: np.ndarray  # by zone and site
    zone_of_line: np.ndarray
    weights: np.ndarray  # by SKU; weight times a lane's rate is a cost
    unit: Decimal  # what a cost of 1 stands for: one shipment, or the largest amount that divides every cost
    scale: float  # what a typical parcel costs
    priced: bool


def tariff_of(snapshot: Snapshot, objective: Objective) -> Tariff:
    priced = objective is Objective.COST
    table, sites = snapshot.lanes, snapshot.warehouses.height
    if table is None:
        if priced:
            raise InputError("--objective cost needs lanes.csv, with the cost of a parcel by warehouse and zone")
        served = np.ones((1, max(sites, 1)), bool)
        zone_of_line = np.zeros(snapshot.lines.height, np.int32)
    else:
        zones = table["zone"].unique(maintain_order=True)
        code = pl.col("zone").replace_strict(zones, range(1, len(zones) + 1), default=0, return_dtype=pl.Int32)
        zone_of_line = snapshot.lines.select(code.fill_null(0)).to_series().to_numpy()
        at = table.select(code).to_series().to_numpy(), table["site"].to_numpy()
        served = np.zeros((len(zones) + 1, max(sites, 1)), bool)
        served[at] = True
    lanes = np.zeros(served.shape, LANE)
    lanes["fixed"] = 1
    lanes["open"][:, :sites] = served[:, :sites] & (snapshot.warehouses["status"] == "open").to_numpy()
    if table is not None:
        lanes["transit"][at] = table["transit_days"].fill_null(0).to_numpy()
    if table is None or not priced:
        return Tariff(lanes, served, zone_of_line, np.zeros(0), Decimal(1), 1.0, False)

    fixed, rate = np.zeros(served.shape, np.int64), np.zeros(served.shape, np.int64)
    fixed[at], rate[at] = table["fixed_cost"].to_numpy(), table["cost_per_weight"].to_numpy()
    fixed[:, :sites] += snapshot.warehouses["handling_cost"].to_numpy()
    weights = snapshot.skus["weight"].to_numpy()
    fixed_step, rate_step, weight_step = (int(np.gcd.reduce(values.ravel())) for values in (fixed, rate, weights))
    unit = gcd(fixed_step * MILLIONTHS, rate_step * weight_step) or 1
    lanes["fixed"] = fixed // (fixed_step or 1) * float(fixed_step * MILLIONTHS // unit)
    lanes["rate"] = rate // (rate_step or 1) * float(rate_step * weight_step // unit)
    weights = (weights // (weight_step or 1)).astype(float)
    typical = (lanes["fixed"] + lanes["rate"] * (np.median(weights) if len(weights) else 0))[served]
    scale = max(1.0, float(np.median(typical))) if len(typical) else 1.0
    return Tariff(lanes, served, zone_of_line, weights, Decimal(unit).scaleb(-12), scale, True)
