"""A solve that the app runs and then reviews."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import planner
from planner.choices import Objective
from planner.options import Options
from planner.pipeline.plan import Plan
from planner.progress import Progress
from planner.schema.snapshot import Snapshot


@dataclass(frozen=True)
class Job:
    title: str
    read: Callable[[], Snapshot]
    options: Options
    folder: Path
    force: bool = False
    raw_csv: bool = False
    previous: Plan | None = None

    @classmethod
    def again(cls, plan: Plan, folder: Path) -> "Job":
        """The same snapshot and options, continuing from the plan's decisions."""
        return cls("Planning again", lambda: plan.snapshot, plan.options, folder, False, plan.summary.raw_csv, plan)

    def run(self, report: Callable[[Progress], None], stop: threading.Event) -> Plan:
        """Blocks until the plan is written. Setting `stop` settles for the best plan so far."""
        started = time.monotonic()
        report(Progress("reading"))
        snapshot = self.read()
        report(Progress("preparing", seconds=time.monotonic() - started))
        plan = planner.solve(
            snapshot, self.options, previous=self.previous, on_progress=report, stop=stop, started=started
        )
        summary = plan.summary
        saved = summary.money_saved if self.options.objective is Objective.COST else summary.shipments_saved
        report(Progress("writing", float(saved or 0), seconds=summary.seconds, currency=summary.currency or ""))
        plan.write(self.folder, force=self.force, raw_csv=self.raw_csv)
        return plan
