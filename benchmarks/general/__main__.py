"""python -m benchmarks.general cpsat|highs SNAPSHOT SECONDS

Each better solution is reported at once, so that a run which is killed still counts.
"""

import sys
from importlib import import_module
from pathlib import Path

import numpy as np

import planner
from benchmarks.general.model import build_model
from benchmarks.trace import report


def main(solver: str, snapshot: str, seconds: str) -> None:
    """The solver gets all the seconds: reading the files and building the model are on top."""
    search = import_module(f"benchmarks.general.{solver}").search
    model = build_model(planner.load(Path(snapshot)))
    best = 0

    def found(values: np.ndarray) -> None:
        nonlocal best
        saved, orders_changed = model.judge(values)
        if saved > best:
            best = saved
            report(saved=saved, orders_changed=orders_changed)

    report(saved=0, orders_changed=0)
    report(proven=search(model, float(seconds), found))


if __name__ == "__main__":
    main(*sys.argv[1:])
