"""Runs one method on one snapshot, and turns what it left into a Run."""

import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from benchmarks.process import PLANNER, Usage, measure
from benchmarks.results import DEFAULT, IN_TURN, Results, Run
from benchmarks.snapshots import STANDARD, Recipe, Source, generated
from planner import Plan, load
from planner.choices import Objective
from planner.plan.measure.sizes import SMALL_CHANGE

GRACE_SECONDS = 30  # for a general solver to read the files, build its model and stop
GENERAL_SOLVERS = {"plain-cpsat": "cpsat", "highs": "highs"}


@dataclass(frozen=True)
class Bench:
    out: Path
    snapshots: list[str]
    methods: list[str]
    time_limit: float
    general_up_to: int  # orders
    memory_limit: int | None = None  # bytes, for a general solver
    scale: float = 1  # of the generated snapshots
    folders: dict[str, Path] = field(default_factory=dict)  # by name, in place of generated snapshots

    @property
    def results(self) -> Results:
        return Results(self.out / "results")

    def source(self, name: str, recipe: Recipe | None = None) -> Source:
        if name in self.folders:
            return Source(name, self.folders[name])
        return generated(name, recipe or STANDARD[name], self.scale, self.out / "snapshots")

    def count_orders(self, source: Source) -> int:
        known = (run.orders for run in self.results.of() if run.signature == source.signature and run.orders)
        return next(known, None) or load(source.folder).order_count

    def plan_folder(self, suite: str, source: Source, method: str = DEFAULT) -> Path:
        return self.out / "plans" / suite / f"{source.name}.{method}"

    def log(self, suite: str, snapshot: str, method: str) -> Path:
        return self.out / "logs" / suite / f"{snapshot}.{method}.log"

    def solve(
        self, suite: str, source: Source, *options: object, method: str = DEFAULT, time_limit: float | None = None
    ) -> Run:
        """`planner solve` with these options. `method` only names the run."""
        limit = self.time_limit if time_limit is None else time_limit
        folder = self.plan_folder(suite, source, method)
        shutil.rmtree(folder, ignore_errors=True)
        command = (*PLANNER, "solve", source.folder, "--out", folder, "--time-limit", limit, *options)
        usage = measure(command, self.log(suite, source.name, method), kill_after=2 * limit + 300)
        figures = {} if usage.failure else _plan_figures(Plan.open(folder))
        return _run(suite, source, method, limit, usage, figures)

    def solve_whole_model(self, suite: str, source: Source, method: str) -> Run:
        limit = self.time_limit
        command = (sys.executable, "-m", "benchmarks.general", GENERAL_SOLVERS[method], source.folder, limit)
        log = self.log(suite, source.name, method)
        usage = measure(command, log, kill_after=limit + GRACE_SECONDS, memory_limit=self.memory_limit)
        return _run(suite, source, method, limit, usage, _reported(usage) | {"orders": self.count_orders(source)})

    def route_in_turn(self, suite: str, source: Source) -> Run:
        """It makes its one pass, however long that takes."""
        command = (sys.executable, "-m", "benchmarks.in_turn", source.folder)
        usage = measure(command, self.log(suite, source.name, IN_TURN), kill_after=10 * self.time_limit + 300)
        return _run(suite, source, IN_TURN, None, usage, _reported(usage))


def _reported(usage: Usage) -> dict[str, Any]:
    return {name: value for _, entry in usage.reports for name, value in entry.items()}


def _run(suite: str, source: Source, method: str, limit: float | None, usage: Usage, figures: dict[str, Any]) -> Run:
    def curve(name: str) -> list[tuple[float, float]]:
        return [(round(at, 2), entry[name]) for at, entry in usage.reports if entry.get(name) is not None]

    return Run(
        suite=suite,
        snapshot=source.name,
        method=method,
        signature=source.signature,
        time_limit=limit,
        seconds=usage.seconds,
        peak_bytes=usage.peak_bytes,
        failure=usage.failure,
        curve=curve("saved"),
        bound_curve=curve("most_saved"),
        **figures,
    )


def _plan_figures(plan: Plan) -> dict[str, Any]:
    summary = plan.summary
    by_cost = plan.options.objective is Objective.COST
    levels: tuple[Any, ...] = (summary.shipments_before, summary.shipments_after, summary.lower_bound)
    before, after, least = (summary.cost_before, summary.cost_after, summary.cost_lower_bound) if by_cost else levels
    small = plan.changes.filter(pl.col("orders") <= SMALL_CHANGE)
    return {
        "objective": plan.options.objective.value,
        "orders": summary.orders,
        "before": before,
        "saved": before - after,
        "most_saved": before - least if least else None,
        "proven": summary.status == "optimal",
        "orders_changed": summary.orders_changed,
        "saved_in_small_changes": small["cost_saved" if by_cost else "shipments_saved"].sum(),
        "extra": summary.model_dump(include={"calls", "calls_for_parking"}, exclude_none=True),
    }
