"""The best plan so far, what is proven about it, and which stage gained what."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from planner.solver.bound.parts import Parts, split_proof
from planner.solver.bound.pricing import list_regrets
from planner.solver.bound.relaxation import ROUNDING_ERROR, Proof, Relaxation, whole_sum
from planner.solver.model.assignment import new_assignment, total_cost
from planner.solver.model.problem import Picks, Problem
from planner.solver.runtime.jit import Floats, Indices


@dataclass
class StageLog:
    """All runs of one stage. Savings are what it added, in parcels and in the problem's cost."""

    seconds: float = 0.0
    parcels: int = 0
    cost: float = 0.0


class State:
    """Another thread may read `stage`, `cost`, `bound` and `changed` at any time."""

    def __init__(self, problem: Problem, start: Picks) -> None:
        self.problem, self.scale = problem, float(problem.settings["scale"][0])
        self.whole = problem  # what the bound is about; after a partial repair, `problem` is narrower
        self.assignment = new_assignment(problem, start)
        self.current_cost = float(problem.orders["cost"].sum())
        self.proof = Proof(0.0, np.zeros(len(problem.lots) + len(problem.limits)), np.zeros(len(problem.orders) - 1))
        self.bound: float | None = None  # a whole number, as every cost is
        self.parts: Parts | None = None  # of `proof`
        self.settled = False  # nothing better can be found, whether or not the bound shows it
        self.good_enough = 0.0  # a gap at which the search may end
        self.stops_by_itself = True  # once the gap is negligible and has stopped closing
        self.repair_cut_short = False
        self.expected = np.zeros(0)  # by order: the parcels that its look-ahead move should save later
        self.failures: dict[str, Exception] = {}  # by stage
        self.stage, self.log = "starting", dict[str, StageLog]()
        self.cost, self.changed = self.current_cost, 0
        self._parcels = int(problem.orders["parcels"].sum())

    @property
    def optimal(self) -> bool:
        return self.bound is not None and self.cost <= self.bound

    @property
    def finished(self) -> bool:
        return self.optimal or self.settled or self.within_gap

    @property
    def within_gap(self) -> bool:
        return self.bound is not None and self.gap() <= self.good_enough

    def gap(self) -> float:
        """The share of the most that could be saved which is not saved yet."""
        bound = self.bound or 0.0
        return (self.cost - bound) / max(self.scale, self.current_cost - bound, self.cost - bound)

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound or 0.0, float(math.ceil(bound)))

    def take_proof(self, relaxation: Relaxation) -> None:
        """Prices guide the search if they belong to its problem, and prove a bound if they belong to the whole one."""
        proof = relaxation.proof
        guides = relaxation.problem is self.problem and proof is not self.proof and proof.bound >= self.proof.bound
        if guides:
            self.proof, self.parts = proof, None
        if relaxation.problem is self.whole:
            self.prove(proof.bound)
            if guides and proof.prices.any():
                self.parts = split_proof(self.problem, proof)
                self.prove(self.parts.bounds.sum())

    def raise_floors(self, floors: Floats) -> None:
        """No order costs less than its floor at any prices, so the proof may count that for it."""
        proven = np.maximum(self.proof.proven, floors)
        rise = float((proven - self.proof.proven).sum())
        self.proof, self.parts = Proof(self.proof.bound + rise * (1 - ROUNDING_ERROR), self.proof.prices, proven), None
        self.prove(max(self.proof.bound, whole_sum(floors)))

    def overpaying(self, least: float, floors: Floats | None = None) -> Indices:
        """The orders that pay `least` more than they must at the proof's prices, or cost more than their `floors`."""
        regrets = np.empty(len(self.assignment.orders))
        list_regrets(self.problem, self.assignment, self.proof.prices, self.proof.proven, regrets)
        chosen = regrets > least
        if floors is not None:
            chosen |= (self.assignment.orders["cost"] > floors + least) & ~self.problem.orders["frozen"][:-1]
        return np.flatnonzero(chosen).astype(np.int32)

    @contextmanager
    def during(self, stage: str) -> Iterator[None]:
        self.stage, started = stage, time.monotonic()
        yield
        self.credit(stage, time.monotonic() - started)

    @contextmanager
    def surviving(self, stage: str | None = None) -> Iterator[None]:
        """Note an error, and go on. The plan is feasible between attempts, and the verifier has the last word."""
        try:
            yield
        except Exception as error:
            self.failures.setdefault(stage or self.stage, error)

    def failure_notes(self) -> list[str]:
        return [
            f"The stage {stage!r} failed ({type(error).__name__}: {error}). The plan is the best found without it."
            for stage, error in self.failures.items()
        ]

    def credit(self, stage: str, seconds: float) -> None:
        """Put down to a stage what the plan has gained since the last call."""
        cost, parcels = total_cost(self.assignment), int(self.assignment.orders["parcels"].sum())
        log = self.log.setdefault(stage, StageLog())
        log.seconds += seconds
        log.cost += self.cost - cost
        log.parcels += self._parcels - parcels
        self.cost, self._parcels, self.changed = cost, parcels, int(self.assignment.orders["changed"].sum())
