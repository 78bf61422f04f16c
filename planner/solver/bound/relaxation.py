"""Lot prices, the lower bound that they prove, and the mix of patterns that goes with them."""

import copy
import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from planner.solver.bound.balance import balance
from planner.solver.bound.master import RESOURCE, new_master, set_up, stiffnesses, write_back
from planner.solver.bound.pool import Pool, extend, new_pool
from planner.solver.bound.pricing import PROVE, Pricing, find_floors, price_orders
from planner.solver.model.assignment import Assignment, all_picks
from planner.solver.model.features import Feature, features_of
from planner.solver.model.pattern import packing_buffer
from planner.solver.model.problem import Problem
from planner.solver.parameters import NODES, PRICES
from planner.solver.patterns.offers import new_subproblem
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Floats, as_bytes

ROUNDING_ERROR = 1e-10  # relative to the sums in the bound; docs/method.md shows that it is ample


def whole_sum(costs: Floats) -> float:
    """Of whole numbers: exact as long as floats are, and else a little low."""
    total = float(costs.sum())
    return total if total < 2**53 else total * (1 - ROUNDING_ERROR)


class Proof(NamedTuple):
    bound: float  # no plan costs less
    prices: Floats  # by resource
    proven: Floats  # by order: no pattern costs less at these prices


class Relaxation:
    """`proof` is the best so far. A method may be cut short at any point, and it still holds."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        """Proves the bound with no prices. The other methods need `start_from`."""
        self.problem, self.scale = problem, float(problem.settings["scale"][0])
        floors, proven = np.zeros((2, len(problem.orders) - 1))
        count = len(problem.lots) + len(problem.limits)
        prices, resources, packing = np.zeros(count), np.zeros(count, RESOURCE), packing_buffer(problem)
        nodes = NODES.large if Feature.FREIGHT in features_of(problem) else NODES.pricing
        first_pick, cut_short = np.empty(0, np.int32), np.zeros(len(floors), bool)
        self.pricing = Pricing(
            problem.current, first_pick, floors, floors, cut_short, proven, prices, resources, packing, nodes
        )
        with budget.meter() as meter:
            find_floors(problem, new_subproblem(problem), self.pricing, meter)
        self.proof = Proof(whole_sum(floors), np.zeros(count), floors.copy())
        self.latest = self.proof.bound  # at the last prices, which may be worse than the best
        self.pool = new_pool(problem, 0, 0)
        self.brief_rounds = 0  # still to come, in which the prices move only a little
        self._exploring_nodes = min(nodes, NODES.exploring) if Feature.NONLINEAR in features_of(problem) else nodes
        self.round_ticks = 0  # the work of a round, once one is measured
        self._tilt, self._stiffer = np.zeros(len(problem.limits)), np.ones(len(problem.limits))

    def start_from(self, assignment: Assignment) -> None:
        """Take this assignment for the orders outside the pool, which is still empty."""
        start, resources = all_picks(assignment), self.pricing.resources
        first_pick = np.append(0, np.bincount(self.problem.lines["order"][start["line"]]).cumsum()).astype(np.int32)
        resources["spare"], resources["mark"] = np.append(assignment.stock["free"], assignment.room), -1
        resources["stiffness"] = stiffnesses(self.problem)
        cost = assignment.orders["cost"].copy()
        self.pricing = self.pricing._replace(start=start, first_pick=first_pick, start_cost=cost)

    def orders_changed(self) -> int:
        """By the pool's mix."""
        columns = self.pool.columns[: self.pool.sizes["columns"][0]]
        return int(columns["weight"].sum(where=columns["changed"]))

    def fork(self, *, copy_pool: bool = False) -> "Relaxation":
        """A copy that another thread can take on. Without `copy_pool`, its first step must be `price`."""
        fork, pricing = copy.copy(self), self.pricing
        if copy_pool:
            fork.pool = new_pool(self.problem, *self.pool.sizes[0].tolist()[1:])
            extend(fork.pool, self.pool)
        fork.pricing = pricing._replace(
            proven=pricing.proven.copy(),
            prices=pricing.prices.copy(),
            packing=packing_buffer(self.problem),
            resources=as_bytes(pricing.resources).copy().view(RESOURCE),
        )
        return fork

    def price(self, aim: int, budget: Budget) -> None:
        """Bring the orders' cheapest patterns into the pool, and keep the bound if it is better."""
        edges = np.linspace(0, len(self.problem.orders) - 1, budget.threads + 1).astype(int).tolist()
        shards = [partial(self._price_range, first, end, aim) for first, end in pairwise(edges)]
        self.pool, *later = budget.together(shards)
        for pool in later:
            extend(self.pool, pool)
        self.latest = self._bound()
        if self.latest > self.proof.bound:
            self.proof = Proof(self.latest, self.pricing.prices.copy(), self.pricing.proven.copy())

    def _price_range(self, first: int, end: int, aim: int, budget: Budget) -> Pool:
        problem, (_, columns, picks) = self.problem, self.pool.sizes[0].tolist()
        nodes = self.pricing.nodes if aim == PROVE else self._exploring_nodes
        subproblem, pricing = (
            new_subproblem(problem),
            self.pricing._replace(packing=packing_buffer(problem), nodes=nodes),
        )
        # Each range may add its part of the allowance, and the first range's pool has room for all of them.
        more_picks = 5 * (len(pricing.start) + len(subproblem.picks))
        pool = new_pool(problem, columns + 3 * len(problem.orders), picks + more_picks)
        allowance = more_picks * (end - first) // max(1, len(problem.orders) - 1)
        with budget.meter() as meter:
            price_orders(problem, subproblem, self.pool, pool, pricing, first, end, aim, allowance, meter)
        return pool

    def balance(self, sweeps: int, change_cost: float, biases: Sequence[float], budget: Budget) -> None:
        """Improve the mix and the prices, with `sweeps` sweeps at each rounding_bias (in parcels)."""
        problem, pool, pricing = self.problem, self.pool, self.pricing
        master, touched = new_master(problem, pool), np.empty(4 * len(pricing.packing), np.int32)
        with budget.meter() as meter:
            set_up(problem, pool, master, pricing.resources, pricing.prices, change_cost, pricing.packing)
            for rounding_bias in biases:
                balance(master, sweeps, rounding_bias * self.scale, 1e-5 * self.scale, touched, meter)
            write_back(problem, pool, master, pricing.resources, pricing.prices, pricing.packing)
            meter["work"] += 10 * int(pool.sizes["picks"][0]) + len(pricing.prices)
        self._adapt_limits()

    def tighten(self, budget: Budget) -> None:
        """One round towards the best bound: with no regard for the orders changed."""
        self.price(PROVE, budget)
        if not budget.over:
            self.end_round(2 * PRICES.sweeps, 0.0, budget)

    def end_round(self, sweeps: int, change_cost: float, budget: Budget) -> None:
        self.brief_rounds -= 1
        self.balance(PRICES.brief_sweeps if self.brief_rounds >= 0 else sweeps, change_cost, [0.0], budget)

    def _adapt_limits(self) -> None:
        """Stiffen a site that stays out of balance the same way. When most are full, their prices must go far."""
        first = len(self.problem.lots)
        limits, priced = self.pricing.resources[first:], self.pricing.prices[first:] > 0
        tilt = np.where((limits["spare"] < -2) | (priced & (limits["spare"] > 2)), np.sign(limits["spare"]), 0)
        factors = np.where(tilt * self._tilt > 0, PRICES.stiffer, PRICES.softer)
        stiffer = np.clip(self._stiffer * factors, 1, PRICES.most_stiffer)
        limits["stiffness"] *= stiffer / self._stiffer
        self._tilt, self._stiffer = tilt, stiffer

    def _bound(self) -> float:
        problem, prices = self.problem, self.pricing.prices
        priced = np.flatnonzero(prices[: len(problem.lots)] > 0)
        lots = prices[priced] * problem.lots["capacity"][priced]
        resource_cost = math.fsum(np.append(lots, prices[len(problem.lots) :] * problem.limits["capacity"]))
        paid = float(self.pricing.proven.sum())
        return paid - resource_cost - ROUNDING_ERROR * (paid + resource_cost)
