"""The result of each run, in a file of its own, so that any part can be run again."""

import os
import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

import psutil
from pydantic import BaseModel, Field

DEFAULT, IN_TURN, PUSH = "default", "in-turn", "push"
METHODS = {
    DEFAULT: "**Default**",
    "swap": "Order Swap",
    "heuristic": "Order Swap + SKU Exchange",
    "plain-cpsat": "Plain CP-SAT",
    "highs": "HiGHS",
}


@cache
def describe_machine() -> str:
    memory = psutil.virtual_memory().total / 2**30
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "ortools", "highspy", "polars"))
    return (
        f"{os.cpu_count()} cores ({platform.machine()}), {memory:.0f} GiB of memory, {platform.system()};"
        f" Python {platform.python_version()}, {packages}"
    )


class Run(BaseModel):
    """Savings are shipments, or money under the cost objective. A figure that the run did not give is None."""

    suite: str
    snapshot: str
    method: str
    signature: str = ""  # of the snapshot's content: two folders may share a name
    objective: str = "shipments"
    time_limit: float | None = None
    seconds: float
    peak_bytes: int
    failure: str | None = None
    orders: int | None = None
    before: float | None = None
    saved: float | None = None
    most_saved: float | None = None  # by the planner's own bound
    proven: bool = False
    orders_changed: int | None = None
    saved_in_small_changes: float | None = None
    curve: list[tuple[float, float]] = []  # seconds since the process began, and the saving by then
    bound_curve: list[tuple[float, float]] = []
    extra: dict[str, float] = {}  # what only its suite measures
    machine: str = Field(default_factory=describe_machine)
    at: datetime = Field(default_factory=lambda: datetime.now(UTC))

    @property
    def bound_key(self) -> tuple[str, str]:
        """Runs with the same key solve the same problem."""
        options = {"rules": self.snapshot, "stepwise": self.method}.get(self.suite, "")
        return self.signature + options, self.objective


class Results:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, run: Run) -> None:
        """Also drops the suite's runs on another snapshot of the same name, which do not compare with this one."""
        for old in self.of(run.suite):
            if old.snapshot == run.snapshot and old.signature != run.signature:
                self._path(old).unlink()
        self._path(run).parent.mkdir(parents=True, exist_ok=True)
        self._path(run).write_text(run.model_dump_json(), encoding="utf-8")

    def of(self, suite: str = "*") -> list[Run]:
        return [Run.model_validate_json(path.read_bytes()) for path in sorted(self._folder.glob(f"{suite}/*.json"))]

    def bounds(self) -> dict[tuple[str, str], float]:
        """The tightest limit on the saving that any run proved, by `bound_key`."""
        best: dict[tuple[str, str], float] = {}
        for run in self.of():
            if run.most_saved is not None:
                key = run.bound_key
                best[key] = min(best.get(key, run.most_saved), run.most_saved)
        return best

    def _path(self, run: Run) -> Path:
        return self._folder / run.suite / f"{run.snapshot}.{run.method}.json"
