"""Jobs that give the paper's own model to CP-SAT: for a whole tiny snapshot, or for the parts of a larger one."""

from collections import Counter

import numpy as np

from planner.solver.improve.cpsat.enumerated import EnumeratedModel, count_patterns
from planner.solver.improve.cpsat.exact import ExactModel, FewestChanges, IsolatedModel
from planner.solver.model.assignment import adopt
from planner.solver.parameters import EXACT
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import Indices
from planner.solver.schedule.jobs import SLICE, Finish, Job, run_program
from planner.solver.schedule.state import State


def _cells_by_order(state: State) -> np.ndarray:
    problem = state.problem
    return np.add.reduceat(np.diff(problem.first_lot)[problem.lines["sku"]], problem.orders["first_line"][:-1])


class Whole:
    """Every order that may move, for the least cost and then the fewest orders changed. It can end the search."""

    name = "CP-SAT"

    def __init__(self, state: State) -> None:
        self._state = state

    def prepare(self, budget: Budget) -> Job | None:
        state, frozen = self._state, self._state.problem.orders["frozen"][:-1]
        if not 0 < _cells_by_order(state)[~frozen].sum() <= EXACT.most_cells:
            state.settled = bool(frozen.all())
            return None
        orders = np.flatnonzero(~frozen).astype(np.int32)
        nonlinear = state.problem.settings["nonlinear"][0]
        if nonlinear and count_patterns(state.problem, orders) > EXACT.most_patterns:
            return None
        model = (EnumeratedModel if nonlinear else FewestChanges)(state.problem, state.assignment, orders, state.proof)

        def job(budget: Budget) -> Finish:
            answer = run_program(model.program, budget, SLICE / 2, presolve=True)

            def finish() -> None:
                adopt(state.problem, state.assignment, model.picks_for(answer))
                if not frozen.any():
                    state.prove(model.least_cost(answer))
                state.settled = answer.optimal

            return finish

        return job


class OpenParts:
    """The parts of the proof where the plan is above the bound: the smallest first, and with more work each time.

    Turn by turn, a part is solved alone, which raises its bound, and as a neighbourhood, which improves the plan.
    """

    name = "CP-SAT"

    def __init__(self, state: State) -> None:
        self._state, self._cells = state, _cells_by_order(state)
        self._tries: Counter[bytes] = Counter()

    def prepare(self, budget: Budget) -> Job | None:
        state, parts = self._state, self._state.parts
        settings = state.problem.settings[0]
        if parts is None or state.problem.orders["frozen"].any() or settings["min_saving"] or settings["nonlinear"]:
            return None
        count = len(parts.bounds)
        cells = np.bincount(parts.part_of, self._cells, count)
        is_open = (np.bincount(parts.part_of, state.assignment.orders["cost"], count) > parts.bounds) & (
            cells <= EXACT.most_cells
        )
        candidates = np.flatnonzero(is_open)
        members: dict[int, Indices] = {
            part: np.flatnonzero(parts.part_of == part).astype(np.int32)
            for part in budget.rng.permutation(candidates)[:10].tolist()
        }
        if not members:
            return None
        part = min(members, key=lambda part: (self._tries[members[part].tobytes()], cells[part]))
        tries = self._tries[members[part].tobytes()]
        self._tries[members[part].tobytes()] += 1
        isolated = tries % 2 == 0
        model = (IsolatedModel if isolated else ExactModel)(state.problem, state.assignment, members[part], state.proof)

        def job(budget: Budget) -> Finish:
            answer = run_program(model.program, budget, SLICE * 2 ** min(3, tries // 2), presolve=True)

            def finish() -> None:
                adopt(state.problem, state.assignment, model.picks_for(answer))
                if isolated:
                    parts.bounds[part] = max(parts.bounds[part], model.least_cost(answer))
                    state.prove(parts.bounds.sum())

            return finish

        return job
