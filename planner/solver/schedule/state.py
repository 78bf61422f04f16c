"""The best plan so far, what is proven about it, and which stage gained what."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from planner.solver.bound.parts import Parts, split_proof
from planner.solver.bound.pricing import list_regrets
from planner.solver.bound.relaxation import ROUNDING_ERROR, Proof, Relaxation, whole_sum
from planner.solver.changes.changes import Changes
from planner.solver.changes.difference import absorb
from planner.solver.model.assignment import Assignment, adopt, new_assignment, total_cost
from planner.solver.model.features import Feature, features_of
from planner.solver.model.problem import Picks, Problem
from planner.solver.parameters import SCHEDULE
from planner.solver.runtime.jit import Floats, Indices


@dataclass
class StageLog:
    """All runs of one stage. Savings are what it added, in parcels and in the problem's cost."""

    seconds: float = 0.0
    parcels: int = 0
    cost: float = 0.0


@dataclass(frozen=True)
class Result:
    """What a stage has found."""

    plan: Assignment | None = None  # to replace the plan, which has not changed since the stage copied it
    candidate: Assignment | None = None  # the plan takes each part of it that is better
    picks: Picks | None = None  # the plan takes all of them or none
    edit: Callable[[Assignment], None] | None = None  # a search in the plan itself, too short to pay for a copy
    relaxation: Relaxation | None = None
    bound: float | None = None  # no plan costs less
    floor: tuple[int, float] | None = None  # an order, and the least that it costs at any prices
    part_bounds: tuple[Parts, Floats] | None = None  # the least that each of these parts costs
    settled: bool = False
    learn: Callable[[], None] | None = None  # the stage's own bookkeeping, which comes first and on one thread


@dataclass(frozen=True)
class Solution:
    """All that leaves the solver. Amounts are in the problem's unit of cost."""

    changes: Changes
    expected: Floats  # by order: the parcels that its look-ahead move should save later; empty without look-ahead
    most_saved: int | None  # by any plan, as proven
    prices: Floats  # by lot: what one more unit would save
    repair_cut_short: bool
    log: dict[str, StageLog]  # by the names that are shown
    notes: list[str]


class State:
    """Another thread may read `stage`, `cost`, `bound` and `to_change` at any time."""

    relaxation: Relaxation  # of `problem`, once a proof is taken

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
        self.enough_saved = math.inf  # a saving at which it may end too
        self.stops_by_itself = True  # once the gap is negligible and has stopped closing
        features = features_of(problem)  # the other two keep a plan far from even the best bound
        self._hides_wide_gap = features & (Feature.COSTS | Feature.MIN_SAVING | Feature.FROZEN_ORDERS) == Feature.COSTS
        self.repair_cut_short = False
        self.failures: dict[str, Exception] = {}  # by stage
        self.stage, self.log = "starting", dict[str, StageLog]()
        self.cost, self.changed = self.current_cost, 0
        self.changing = 0  # the orders that a rounding on its way is expected to change
        self._parcels = int(problem.orders["parcels"].sum())

    @property
    def to_change(self) -> int:
        return max(self.changed, self.changing)

    @property
    def optimal(self) -> bool:
        return self.bound is not None and self.cost <= self.bound

    @property
    def finished(self) -> bool:
        return self.optimal or self.settled or self.within_gap or self.current_cost - self.cost >= self.enough_saved

    @property
    def within_gap(self) -> bool:
        return self.bound is not None and self.gap() <= self.good_enough

    @property
    def most_saved(self) -> int | None:
        """None while the bound says nothing: in money, the first ones suppose that stock never runs out."""
        if self._hides_wide_gap and not self.finished and self.gap() > SCHEDULE.useless_gap:
            return None
        inexact = 1e-11 * self.current_cost if self.current_cost > 2**52 else 0  # floats hold smaller sums exactly
        return None if self.bound is None else int(self.current_cost - self.bound + inexact)

    def solution(self, changes: Changes, expected: Floats) -> Solution:
        prices, notes = self.proof.prices[: len(self.problem.lots)], self.failure_notes()
        prices = np.where(prices > 1e-6 * self.scale, prices, 0)
        return Solution(changes, expected, self.most_saved, prices, self.repair_cut_short, self.log, notes)

    def gap(self) -> float:
        """The share of the most that could be saved which is not saved yet."""
        bound = self.bound or 0.0
        return (self.cost - bound) / max(self.scale, self.current_cost - bound, self.cost - bound)

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound or 0.0, float(math.ceil(bound)))

    def take(self, result: Result) -> None:
        if result.learn:
            result.learn()
        if result.plan is not None:
            self.assignment = result.plan
        if result.candidate is not None:
            absorb(self.problem, self.assignment, result.candidate)
        if result.picks is not None:
            adopt(self.problem, self.assignment, result.picks)
        if result.edit:
            result.edit(self.assignment)
        if result.relaxation:
            self.take_proof(result.relaxation)
        if result.bound is not None:
            self.prove(result.bound)
        if result.floor:
            self._raise_floor(*result.floor)
        if result.part_bounds:
            parts, bounds = result.part_bounds
            self.prove(np.maximum(parts.bounds, np.ceil(bounds), out=parts.bounds).sum())
        self.settled |= result.settled

    def take_proof(self, relaxation: Relaxation) -> None:
        """Prices guide the search if they belong to its problem, and prove a bound if they belong to the whole one."""
        proof = relaxation.proof
        if relaxation.problem is self.problem:
            self.relaxation = relaxation
        guides = relaxation.problem is self.problem and proof is not self.proof and proof.bound >= self.proof.bound
        if guides:
            self.proof, self.parts = proof, None
        if relaxation.problem is self.whole:
            self.prove(proof.bound)
            if guides and proof.prices.any():
                self.parts = split_proof(self.problem, proof)
                self.prove(self.parts.bounds.sum())

    def _raise_floor(self, order: int, floor: float) -> None:
        """No order costs less than its floor at any prices, so the proof may count that for it."""
        floors = self.relaxation.pricing.floors
        floors[order] = max(floors[order], floor)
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
