"""Splits a proof into independent parts, each of which can be rounded up and tightened by itself.

Drop the stock limits of every SKU that has no priced lot. Orders are then tied only by the priced SKUs that they share,
and each connected part is a problem of its own, whose least cost is a whole number.
"""

from typing import NamedTuple

import numpy as np

from planner.solver.bound.relaxation import ROUNDING_ERROR, Proof
from planner.solver.model.problem import Problem
from planner.solver.runtime.jit import Floats, Indices, entry, kernel


class Parts(NamedTuple):
    part_of: Indices  # by order
    bounds: Floats  # by part; whole numbers, whose sum no plan can beat
    unrounded: Floats

    def are_open(self, costs: Floats) -> np.ndarray:
        """By part: whether orders at these costs are above its bound."""
        return np.bincount(self.part_of, costs, len(self.bounds)) > self.bounds


@kernel
def _root(parent: Indices, order: int) -> int:
    while parent[order] != order:
        parent[order] = parent[parent[order]]
        order = parent[order]
    return order


@entry
def _connect(problem: Problem, resource_costs: Floats, buyer: Indices, parent: Indices) -> None:
    """Leaves each order's part, named by one of its orders, in `parent`; and an order of each priced SKU in `buyer`."""
    for line in problem.lines:
        if resource_costs[line.sku] > 0:
            if buyer[line.sku] < 0:
                buyer[line.sku] = line.order
            parent[_root(parent, line.order)] = _root(parent, buyer[line.sku])
    for order in range(len(parent)):
        parent[order] = _root(parent, order)


def split_proof(problem: Problem, proof: Proof) -> Parts:
    lots, orders = problem.lots, len(problem.orders) - 1
    if proof.prices[len(lots) :].any():  # a priced site ties every order
        return Parts(np.zeros(orders, np.int32), np.ceil([proof.bound]), np.array([proof.bound]))
    priced = np.flatnonzero(proof.prices)
    resource_costs = np.bincount(
        lots["sku"][priced], proof.prices[priced] * lots["capacity"][priced], len(problem.first_lot)
    )
    buyer, part_of = np.full(len(resource_costs), -1, np.int32), np.arange(orders, dtype=np.int32)
    _connect(problem, resource_costs.astype(float), buyer, part_of)
    paid = np.bincount(part_of, proof.proven, orders)
    resource_cost = np.bincount(part_of[buyer[buyer >= 0]], resource_costs[buyer >= 0], orders)
    error = (ROUNDING_ERROR + 3e-16 * orders) * (paid + resource_cost)  # these sums add one term at a time
    return Parts(part_of, np.ceil(paid - resource_cost - error), paid - resource_cost - error)
