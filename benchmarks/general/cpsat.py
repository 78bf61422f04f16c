"""Plain CP-SAT on the whole model."""

import math
import os
from collections.abc import Callable

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.general.model import Model


def search(model: Model, seconds: float, found: Callable[[np.ndarray], None]) -> bool:
    """Report each better solution. Returns whether the last is proven optimal."""
    problem = cp_model.CpModel()
    proto, columns = problem.proto, range(len(model.upper))
    for upper in model.upper.tolist():
        proto.variables.add().domain.extend((0, upper))
    starts, variables, weights = (a.tolist() for a in (model.matrix.indptr, model.matrix.indices, model.matrix.data))
    for row, (lower, upper) in enumerate(zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)):
        linear = proto.constraints.add().linear
        linear.vars.extend(variables[starts[row] : starts[row + 1]])
        linear.coeffs.extend(weights[starts[row] : starts[row + 1]])
        linear.domain.extend((cp_model.INT_MIN if math.isinf(lower) else int(lower), upper))
    parcels = columns[model.picks.height :]
    proto.objective.vars.extend(list(parcels))
    proto.objective.coeffs.extend([1] * len(parcels))
    proto.solution_hint.vars.extend(list(columns))
    proto.solution_hint.values.extend(model.today.tolist())

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            found(np.array(list(self.response_proto.solution)))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = workers = min(os.cpu_count() or 1, 4)  # the planner's default
    if workers <= 2:
        solver.parameters.subsolvers.append("max_lp")  # the one full search that so few workers run
    status = solver.solve(problem, Reporter())
    if status in (cp_model.MODEL_INVALID, cp_model.INFEASIBLE):
        raise RuntimeError(f"CP-SAT says {solver.status_name(status)}")
    return bool(status == cp_model.OPTIMAL)
