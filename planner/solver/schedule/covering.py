"""An order with many lines and very many warehouses is a set cover, which the search for its pattern cannot finish.

CP-SAT solves it alone with all the stock, which proves a floor under its cost and gives a pattern for the plan.
"""

from collections import Counter

import numpy as np

from planner.solver.bound.relaxation import Relaxation
from planner.solver.improve.cpsat.cover import CoverModel
from planner.solver.improve.cpsat.exact import ExactModel, IsolatedModel
from planner.solver.model.assignment import adopt, clone, picks_of, standing
from planner.solver.parameters import EXACT
from planner.solver.runtime.budget import Budget
from planner.solver.schedule.jobs import SLICE, Finish, Job, run_program
from planner.solver.schedule.state import State


class Covering:
    name = "CP-SAT"

    def __init__(self, state: State, relaxation: Relaxation) -> None:
        self._state, self._relaxation, self._tries = state, relaxation, Counter[int]()
        problem, settings = state.problem, state.problem.settings[0]
        usable = state.whole is problem and not (settings["nonlinear"] or settings["min_saving"])
        hard = relaxation.pricing.cut_short & ~problem.orders["may_violate"][:-1] & ~problem.orders["frozen"][:-1]
        self._open = set(np.flatnonzero(hard * usable).tolist())

    def prepare(self, budget: Budget) -> Job | None:
        """The order that is furthest above its floor goes first, and gets more work each time that it comes back."""
        state, floors = self._state, self._relaxation.pricing.floors
        costs = state.assignment.orders["cost"]
        if not (waiting := [order for order in sorted(self._open) if costs[order] > floors[order]]):
            return None
        order = max(waiting, key=lambda order: (costs[order] - floors[order]) / 4.0 ** self._tries[order])
        work = min(EXACT.cover_slices * SLICE * 2 ** self._tries[order], budget.left() / 2)
        self._open.remove(order)
        self._tries[order] += 1
        orders = np.array([order], np.int32)
        problem, assignment, proof = state.problem, clone(state.assignment), state.proof

        def job(budget: Budget) -> Finish:
            cover = CoverModel(problem, assignment, order)
            alone = cover if cover.exact else IsolatedModel(problem, assignment, orders, proof)
            answer = run_program(alone.program, budget, work, presolve=True)
            picks = alone.picks_for(answer)
            held, before = picks_of(assignment, orders), standing(assignment)
            adopt(problem, assignment, picks)
            if standing(assignment) == before and not np.array_equal(picks, held):  # other orders hold some of that
                beside_others = ExactModel(problem, assignment, orders, proof)
                picks = beside_others.picks_for(run_program(beside_others.program, budget, work / 2, presolve=True))

            def finish() -> None:
                adopt(state.problem, state.assignment, picks)
                floors[order] = max(floors[order], alone.least_cost(answer))
                state.raise_floors(floors)
                if not answer.optimal:
                    self._open.add(order)

            return finish

        return job
