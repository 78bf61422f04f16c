"""Stages that give an exact model to CP-SAT: of a whole tiny snapshot, or of the parts of a larger one."""

from collections import Counter

import numpy as np

from planner.solver.improve.cpsat.enumerated import EnumeratedModel, count_patterns
from planner.solver.improve.cpsat.exact import ExactModel, FewestChanges, IsolatedModel
from planner.solver.model.features import LINEAR, LINEAR_IF_LIGHT, Feature, linear_orders
from planner.solver.model.problem import Problem
from planner.solver.parameters import EXACT
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Indices
from planner.solver.schedule.stage import SLICE, Job, Stage, run_program
from planner.solver.schedule.state import Result, State


def _cells_by_order(problem: Problem) -> np.ndarray:
    return np.add.reduceat(np.diff(problem.first_lot)[problem.lines["sku"]], problem.orders["first_line"][:-1])


class Whole(Stage):
    """Every order that may move, for the least cost and then the fewest orders changed. It can end the search."""

    name, shown_as = "whole model", "CP-SAT"
    supports = LINEAR | Feature.MIN_SAVING | Feature.FROZEN_ORDERS

    def prepare(self, budget: Budget) -> Job | None:
        frozen = self.state.problem.orders["frozen"][:-1]
        if frozen.all():
            return lambda _: Result(settled=True)
        fits = _cells_by_order(self.state.problem)[~frozen].sum() <= EXACT.most_cells
        if not (model := fits and self._model(np.flatnonzero(~frozen).astype(np.int32))):
            return None

        def job(budget: Budget) -> Result:
            answer = run_program(model.program, budget, SLICE / 2)
            bound = None if frozen.any() else model.least_cost(answer)
            return Result(picks=model.picks_for(answer), bound=bound, settled=answer.optimal)

        return job

    def _model(self, orders: Indices) -> ExactModel | None:
        return FewestChanges(self.state.problem, self.state.assignment, orders, self.state.proof)


class AllPatterns(Whole):
    name, supports = "all patterns", Stage.supports

    def _model(self, orders: Indices) -> ExactModel | None:
        if count_patterns(self.state.problem, orders) > EXACT.most_patterns:
            return None
        return EnumeratedModel(self.state.problem, self.state.assignment, orders, self.state.proof)


class OpenParts(Stage):
    """The parts of the proof where the plan is above the bound: the smallest first, and with more work each time.

    Turn by turn, a part is solved alone, which raises its bound, and as a neighbourhood, which improves the plan.
    """

    name, shown_as, supports = "open parts", "CP-SAT", LINEAR_IF_LIGHT

    def __init__(self, state: State) -> None:
        self.state, self._cells, self._tries = state, _cells_by_order(state.problem), Counter[bytes]()
        self._cells[~linear_orders(state.problem)] = EXACT.most_cells + 1  # which rules out their parts

    def prepare(self, budget: Budget) -> Job | None:
        state, parts = self.state, self.state.parts
        if parts is None:
            return None
        cells = np.bincount(parts.part_of, self._cells, len(parts.bounds))
        candidates = np.flatnonzero(parts.are_open(state.assignment.orders["cost"]) & (cells <= EXACT.most_cells))
        drawn = budget.rng.permutation(candidates)[:10].tolist()
        if not (members := {part: np.flatnonzero(parts.part_of == part).astype(np.int32) for part in drawn}):
            return None
        part = min(members, key=lambda part: (self._tries[members[part].tobytes()], cells[part]))
        tries = self._tries[members[part].tobytes()]
        self._tries[members[part].tobytes()] += 1
        isolated = tries % 2 == 0
        model = (IsolatedModel if isolated else ExactModel)(state.problem, state.assignment, members[part], state.proof)

        def job(budget: Budget) -> Result:
            answer, bounds = run_program(model.program, budget, SLICE * 2 ** min(3, tries // 2)), parts.unrounded.copy()
            if isolated:
                bounds[part] = model.least_cost(answer)
            return Result(picks=model.picks_for(answer), part_bounds=(parts, bounds))

        return job
