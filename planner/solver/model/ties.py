"""A second set of costs, which decides between plans that are equally good by the objective.

It adds far less than one unit to an order's cost, so a difference that is rounded is the objective's own.
"""

from typing import NamedTuple

import numpy as np

from planner.solver.model.pattern import count_current
from planner.solver.model.problem import Problem
from planner.solver.parameters import TIES
from planner.solver.runtime.jit import Floats, as_bytes


class TieBreak(NamedTuple):
    """The objective's costs with that addition."""

    lanes: np.ndarray
    bands: np.ndarray
    lot_costs: Floats  # of the first lots
    fine: float  # what a typical parcel's postage adds


def breaking_ties(problem: Problem, ties: TieBreak | None) -> Problem:
    """The same problem at those costs."""
    if ties is None:
        return problem
    settings, lots = problem.settings.copy(), problem.lots
    if len(ties.lot_costs):
        lots = lots.copy()
        lots["cost"][: len(ties.lot_costs)] = ties.lot_costs
    if not (settings["priced"] or settings["min_saving"]):
        settings["change_cost"] = TIES.change_cost * ties.fine
    settings["priced"], settings["breaks_ties"], settings["fine"] = True, True, ties.fine
    orders = as_bytes(problem.orders).copy().view(problem.orders.dtype)
    finer = problem._replace(orders=orders, lots=lots, lanes=ties.lanes, bands=ties.bands, settings=settings)
    count_current(finer)
    for name in ("parcels", "max_parcels", "most_parcels"):  # a repair may have raised them
        orders[name] = problem.orders[name]
    return finer
