"""What a problem may have beyond the paper's. Each stage declares those that it supports, and gets no other problem."""

from enum import Flag, auto

import numpy as np

from planner.solver.model.problem import Problem
from planner.solver.parameters import SCHEDULE
from planner.solver.runtime.jit import Flags


class Feature(Flag):
    COSTS = auto()  # parcels differ in what they cost
    UNIT_COSTS = auto()  # and so do units, by the lot that they come from
    DETAILS = auto()  # patterns are packed by packing.py: by address, open days or weight
    NONLINEAR = auto()  # weights, whole lines, kits or daily limits: the paper's model is only a relaxation
    DAILY_LIMITS = auto()
    WEIGHTS = auto()
    NO_NEW_SPLITS = auto()
    MIN_SAVING = auto()
    FROZEN_ORDERS = auto()
    FREIGHT = auto()  # large baskets that pay by weight: to price one move takes long, and one unit changes little


ALL = ~Feature(0)
LINEAR = Feature.COSTS | Feature.UNIT_COSTS | Feature.DETAILS | Feature.NO_NEW_SPLITS  # the paper's model is exact
CARDED = Feature.COSTS | Feature.WEIGHTS  # a parcel's cost goes by its weight
LINEAR_IF_LIGHT = LINEAR | Feature.NONLINEAR | Feature.WEIGHTS  # for a stage that keeps to the `linear_orders`


def features_of(problem: Problem) -> Feature:
    settings = problem.settings[0]
    by_unit = settings["priced"] and any(
        values.any() for values in (problem.lanes["rate"], problem.lines["ships_alone"], problem.lots["cost"])
    )
    large = len(problem.lines) > SCHEDULE.large_basket * len(problem.orders)
    present = {
        Feature.COSTS: settings["priced"],
        Feature.UNIT_COSTS: by_unit,
        Feature.DETAILS: settings["detailed"],
        Feature.NONLINEAR: settings["nonlinear"],
        Feature.DAILY_LIMITS: settings["daily"],
        Feature.WEIGHTS: settings["weighs"],
        Feature.NO_NEW_SPLITS: settings["no_new_splits"],
        Feature.MIN_SAVING: settings["min_saving"],
        Feature.FROZEN_ORDERS: problem.orders["frozen"].any(),
        Feature.FREIGHT: settings["priced"] and settings["weighs"] and large,
    }
    return Feature(sum(feature.value for feature, has in present.items() if has))


def linear_orders(problem: Problem) -> Flags:
    """By order: whether the paper's model is exact. Where parcels are counted, weight matters only to a heavy order."""
    settings, details, starts = problem.settings[0], problem.details, problem.orders["first_line"][:-1]
    if not settings["nonlinear"] or settings["priced"] or settings["daily"] or not settings["weighs"]:
        return np.full(len(starts), not settings["nonlinear"])
    linear = (details["whole"] < 0) & (details["kit"] < 0) & (details["member"] == 0)
    weights = np.minimum(problem.lanes["sure_weight"], problem.sites["max_weight"])
    for name, limits in (("weight", weights), ("volume", problem.lanes["sure_volume"])):
        total = np.add.reduceat(details[name] * problem.lines["quantity"].astype(float), starts)
        linear &= total[problem.lines["order"]] < limits.min(axis=1)[problem.lines["zone"]]
    return np.logical_and.reduceat(linear, starts)
