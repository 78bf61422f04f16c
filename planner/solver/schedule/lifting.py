"""Raises the bound where the prices fall short of it: in small clusters of orders that the relaxation splits in halves.

Take some orders, and the SKUs that only they want. Drop those SKUs' prices, and have CP-SAT keep to their stock
instead, with every other lot at its price. No other order is affected, so what the cluster's least cost rises by is
added to the bound, and clusters that share no order add up.
"""

import heapq

import numpy as np

from planner.solver.bound.parts import Parts
from planner.solver.bound.relaxation import Proof
from planner.solver.improve.cpsat.exact import ClusterModel
from planner.solver.model.features import LINEAR_IF_LIGHT, Feature, linear_orders
from planner.solver.parameters import EXACT, SCHEDULE
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Indices
from planner.solver.schedule.stage import SLICE, Job, Stage, run_program
from planner.solver.schedule.state import Result, State


class Lifting(Stage):
    name, shown_as, supports = "lifting", "CP-SAT", LINEAR_IF_LIGHT | Feature.MIN_SAVING

    def __init__(self, state: State) -> None:
        self.state, self._linear = state, linear_orders(state.problem)
        self._parts: Parts | None = None  # that the clusters so far belong to
        self._waiting: list[tuple[int, int]] = []  # size and first order of the clusters to try, from the end
        self._taken: set[int] = set()
        self._unrounded = np.zeros(0)  # by part: its bound with the clusters that are taken
        self._sizes: tuple[int, ...] = ()  # for the next start
        self._sku = state.problem.lines["sku"].copy()
        self._buyers = state.problem.lines["order"][np.argsort(self._sku, kind="stable")]
        self._first_buyer = np.append(0, np.bincount(self._sku, minlength=len(state.problem.first_lot)).cumsum())

    def prepare(self, budget: Budget) -> Job | None:
        state, parts, proof = self.state, self.state.parts, self.state.proof
        if parts is None or not self._linear.any() or state.gap() > SCHEDULE.wide_gap:
            return None
        if parts is not self._parts:
            self._parts, self._sizes, self._waiting = parts, EXACT.cluster_sizes, []
        if not self._waiting and self._sizes:  # a small cluster can stand in the way of a better one, so start afresh
            self._taken, self._unrounded = set(), parts.unrounded.copy()
            seeds = budget.rng.permutation(self._seeds(parts, proof)).tolist()
            self._waiting = [(size, seed) for size in reversed(self._sizes) for seed in seeds]
            self._sizes = self._sizes[1:]
        taken, unrounded, clusters = self._taken, self._unrounded, list[tuple[list[int], float, ClusterModel]]()
        while self._waiting and sum(len(orders) for orders, _, _ in clusters) < EXACT.cluster_batch:
            size, seed = self._waiting.pop()
            if seed not in taken and (orders := self._grow(parts, proof, seed, size)):
                taken.update(orders)
                clusters.append((orders, *self._model(proof, np.array(orders, np.int32))))
        if not clusters:
            return None

        def job(budget: Budget) -> Result:
            answers = [run_program(model.program, budget, SLICE / 2) for _, _, model in clusters]

            def add_up() -> None:
                for (orders, before, model), answer in zip(clusters, answers, strict=True):
                    if (rise := model.least_cost(answer) - before - 1e-6 * state.scale) > 0.02 * state.scale:
                        unrounded[parts.part_of[orders[0]]] += rise
                    else:
                        taken.difference_update(orders)

            return Result(learn=add_up, part_bounds=(parts, unrounded))

        return job

    def _seeds(self, parts: Parts, proof: Proof) -> Indices:
        """Orders that overpay, or want a priced lot that is idle, in the parts that are still open."""
        state, lots = self.state, self.state.problem.lots
        idle = (proof.prices[: len(lots)] > 0.05 * state.scale) & (state.assignment.stock["free"] > 0)
        seeds = np.union1d(state.overpaying(0.05 * state.scale), self._buyers[self._first_buyer[lots["sku"][idle]]])
        return seeds[parts.are_open(state.assignment.orders["cost"])[parts.part_of[seeds]]]

    def _skus_of(self, order: int) -> list[int]:
        first_line = self.state.problem.orders["first_line"]
        return list(self._sku[first_line[order] : first_line[order + 1]].tolist())

    def _grow(self, parts: Parts, proof: Proof, seed: int, size: int) -> list[int]:
        """The nearest orders of the seed's part, by way of priced SKUs that few orders want."""
        first_lot, orders, seen, cells = self.state.problem.first_lot, set[int](), set[int](), 0
        queue = [(0.0, seed)]
        while queue and len(orders) < size:
            distance, order = heapq.heappop(queue)
            if order in orders or order in self._taken or parts.part_of[order] != parts.part_of[seed]:
                continue
            if not self._linear[order]:
                continue
            skus = self._skus_of(order)
            cells += sum(int(first_lot[sku + 1] - first_lot[sku]) for sku in skus)
            if cells > EXACT.cluster_cells:
                break
            orders.add(order)
            for sku in sorted(set(skus) - seen):
                seen.add(sku)
                buyers = self._buyers[self._first_buyer[sku] : self._first_buyer[sku + 1]]
                if len(buyers) <= size:
                    priced = proof.prices[first_lot[sku] : first_lot[sku + 1]].max() > 0.01 * self.state.scale
                    for buyer in buyers.tolist():
                        heapq.heappush(queue, (distance + (1 if priced else 4) + len(buyers) / 8, buyer))
        return sorted(orders)

    def _model(self, proof: Proof, orders: Indices) -> tuple[float, ClusterModel]:
        """What the cluster adds to the bound now, and the model that says what it could."""
        problem = self.state.problem
        skus, counts = np.unique([sku for order in orders for sku in self._skus_of(order)], return_counts=True)
        inner = skus[counts == self._first_buyer[skus + 1] - self._first_buyer[skus]].tolist()
        lots = [lot for sku in inner for lot in range(problem.first_lot[sku], problem.first_lot[sku + 1])]
        before = proof.proven[orders].sum() - proof.prices[lots] @ problem.lots["capacity"][lots]
        model = ClusterModel(problem, self.state.assignment, orders, proof, set(lots))
        return float(before), model
