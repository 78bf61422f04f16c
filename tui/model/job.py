"""A solve that the app runs and then reviews."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import planner
from planner.options import Options
from planner.plan.plan import Plan
from planner.progress import Progress
from planner.snapshot.snapshot import Snapshot


@dataclass(frozen=True)
class Job:
    title: str
    read: Callable[[], Snapshot]
    options: Options
    folder: Path
    force: bool = False
    previous: Plan | None = None

    @classmethod
    def again(cls, plan: Plan, folder: Path) -> "Job":
        """The same snapshot and options, continuing from the plan's decisions."""
        return cls("Planning again", lambda: plan.snapshot, plan.options, folder, previous=plan)

    def run(self, report: Callable[[Progress], None], stop: threading.Event) -> Plan:
        """Blocks until the plan is written. Setting `stop` settles for the best plan so far."""
        started = time.monotonic()
        report(Progress("reading"))
        snapshot = self.read()
        report(Progress("starting", seconds=time.monotonic() - started))
        plan = planner.solve(snapshot, self.options, previous=self.previous, on_progress=report, stop=stop)
        report(Progress("writing", seconds=time.monotonic() - started))
        plan.write(self.folder, force=self.force, raw_csv=bool(self.previous and self.previous.summary.raw_csv))
        return plan
