"""An order with many lines and very many warehouses is a set cover, which the search for its pattern cannot finish.

CP-SAT solves it alone with all the stock, which proves a floor under its cost and gives a pattern for the plan.
"""

from collections import Counter
from functools import partial

import numpy as np

from planner.solver.improve.cpsat.cover import CoverModel
from planner.solver.improve.cpsat.exact import ExactModel, IsolatedModel
from planner.solver.model.assignment import adopt, clone, movable, picks_of, standing
from planner.solver.model.features import LINEAR, Feature
from planner.solver.parameters import EXACT
from planner.solver.runtime.budget import Budget
from planner.solver.schedule.stage import SLICE, Job, Stage, run_program
from planner.solver.schedule.state import Result, State


class Covering(Stage):
    name, shown_as, supports = "set cover", "CP-SAT", LINEAR | Feature.FROZEN_ORDERS

    def __init__(self, state: State) -> None:
        self.state, self._tries = state, Counter[int]()
        hard = state.relaxation.pricing.cut_short & movable(state.problem)
        self._open = set(np.flatnonzero(hard & (state.whole is state.problem)).tolist())

    def prepare(self, budget: Budget) -> Job | None:
        """The order that is furthest above its floor goes first, and gets more work each time that it comes back."""
        state, floors = self.state, self.state.relaxation.pricing.floors
        costs = state.assignment.orders["cost"]
        if not (waiting := [order for order in sorted(self._open) if costs[order] > floors[order]]):
            return None
        order = max(waiting, key=lambda order: (costs[order] - floors[order]) / 4.0 ** self._tries[order])
        work = min(EXACT.cover_slices * SLICE * 2 ** self._tries[order], budget.left() / 2)
        self._open.remove(order)
        self._tries[order] += 1
        orders = np.array([order], np.int32)
        problem, assignment, proof = state.problem, clone(state.assignment), state.proof

        def job(budget: Budget) -> Result:
            cover = CoverModel(problem, assignment, order)
            alone = cover if cover.exact else IsolatedModel(problem, assignment, orders, proof)
            answer = run_program(alone.program, budget, work)
            picks = alone.picks_for(answer)
            held, before = picks_of(assignment, orders), standing(assignment)
            adopt(problem, assignment, picks)
            if standing(assignment) == before and not np.array_equal(picks, held):  # other orders hold some of that
                beside_others = ExactModel(problem, assignment, orders, proof)
                picks = beside_others.picks_for(run_program(beside_others.program, budget, work / 2))
            reopen = None if answer.optimal else partial(self._open.add, order)
            return Result(picks=picks, floor=(order, alone.least_cost(answer)), learn=reopen)

        return job
