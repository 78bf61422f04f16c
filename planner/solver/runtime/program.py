"""An integer programme for CP-SAT, with a value hinted for every variable.

It is written straight to the solver's own model class: `ortools.sat.python.cp_model` would load pandas, which takes
longer than solving a small snapshot.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from ortools.sat.python import cp_model_helper as sat

from planner.solver.runtime.meter import TICKS, Meter

INFINITY = 2**62


@dataclass(frozen=True)
class Answer:
    values: np.ndarray  # the hint, unless something better was found
    bound: int | None
    optimal: bool


class Program:
    def __init__(self) -> None:
        self.model = sat.CpModelProto()
        self.hint: list[int] = []
        self.costs: list[int] = []
        self._solver = sat.SolveWrapper()

    def variable(self, upper: int, cost: int, hint: int) -> int:
        self.model.variables.add().domain.extend((0, upper))
        self.hint.append(hint)
        self.costs.append(cost)
        return len(self.hint) - 1

    def exactly_one(self, variables: Sequence[int]) -> None:
        self.model.constraints.add().exactly_one.literals.extend(variables)

    def between(self, low: int, variables: Sequence[int], weights: Sequence[int], high: int) -> None:
        linear = self.model.constraints.add().linear
        linear.vars.extend(variables)
        linear.coeffs.extend(weights)
        linear.domain.extend((low, high))

    def solve(self, meter: Meter, seed: int, *, presolve: bool) -> Answer:
        """Minimise on one thread, for the work that the meter has left."""
        self.model.objective.vars.extend([index for index, cost in enumerate(self.costs) if cost])
        self.model.objective.coeffs.extend([cost for cost in self.costs if cost])
        self.model.solution_hint.vars.extend(range(len(self.hint)))
        self.model.solution_hint.values.extend(self.hint)
        parameters = sat.SatParameters()
        parameters.num_workers, parameters.random_seed, parameters.catch_sigint_signal = 1, seed, False
        parameters.linearization_level = 2
        parameters.max_deterministic_time = max(0, int(meter["limit"][0] - meter["work"][0])) / TICKS
        parameters.cp_model_presolve = presolve
        parameters.cp_model_probing_level = parameters.symmetry_level = 0
        parameters.add_lp_constraints_lazily = False
        self._solver.set_parameters(parameters)
        response = self._solver.solve(self.model)
        meter["work"] += int(response.deterministic_time * TICKS) + 2000 * len(self.hint)
        values = np.array(self.hint, np.int64)
        if response.status == sat.CpSolverStatus.UNKNOWN:
            return Answer(values, None, False)
        if response.status not in (sat.CpSolverStatus.OPTIMAL, sat.CpSolverStatus.FEASIBLE):
            raise RuntimeError(f"CP-SAT ended with {response.status} on a feasible model: {response.solution_info}")
        found = np.array(list(response.solution), np.int64)
        if np.dot(found - values, np.array(self.costs, np.int64)) < 0:
            values = found
        return Answer(values, response.inner_objective_lower_bound, response.status == sat.CpSolverStatus.OPTIMAL)

    def stop(self) -> None:
        """From another thread."""
        self._solver.stop_search()
