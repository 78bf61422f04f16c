"""HiGHS on the whole model. Its library clashes with the copy inside OR-Tools, so the two never share a process."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from benchmarks.general.model import Model


def search(model: Model, seconds: float, found: Callable[[np.ndarray], None]) -> bool:
    """Report each better solution. Returns whether the last is proven optimal. Picks are continuous, as in §2."""
    rows, columns = model.matrix.shape
    is_parcel = np.arange(columns) >= model.picks.height
    solver: Any = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.passModel(
        columns, rows, model.matrix.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0,
        is_parcel.astype(float), np.zeros(columns), model.upper.astype(float),
        model.row_lower, model.row_upper.astype(float),
        model.matrix.indptr.astype(np.int32), model.matrix.indices.astype(np.int32), model.matrix.data.astype(float),
        is_parcel.astype(np.int32),
    )  # fmt: skip
    solver.setSolution(columns, np.arange(columns, dtype=np.int32), model.today.astype(float))
    solver.setOptionValue("mip_rel_gap", 0.0)  # the default gap is a large part of the saving
    solver.setOptionValue("time_limit", seconds)
    solver.cbMipImprovingSolution.subscribe(lambda event: found(np.array(event.data_out.mip_solution)))
    solver.run()
    status = solver.getModelStatus()
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise RuntimeError(f"HiGHS says {solver.modelStatusToString(status)}")
    if (solution := solver.getSolution()).value_valid:
        found(np.array(solution.col_value))
    return bool(status == highspy.HighsModelStatus.kOptimal)
