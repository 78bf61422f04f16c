"""Plans again whenever a snapshot is replaced."""

import json
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from polars.exceptions import PanicException

from planner.errors import InputError, PlannerError
from planner.options import Options
from planner.pipeline.exports import Exports, Readiness
from planner.pipeline.history import recording
from planner.pipeline.plan import Plan
from planner.pipeline.solve import solve
from planner.plan.decisions.store import DATABASE
from planner.plan.model.summary import Summary
from planner.plan.storage.write import check_writable
from planner.progress import Progress
from planner.snapshot.snapshot import assumed

POLL_SECONDS = 0.25


@dataclass(frozen=True)
class Run:
    """What became of one export. Unless it was planned, the folder still holds the plan before."""

    number: int
    at: datetime
    seconds: float
    outcome: Literal["planned", "failed", "discarded"]
    summary: Summary | None = None
    error: str | None = None
    warning: str | None = None  # why the export may not have been whole
    assumed: tuple[str, ...] = ()  # in reading it

    def to_json(self) -> str:
        """One line. A planned run also has the keys of `summary.json`."""
        own = {"run": self.number, "at": f"{self.at:%Y-%m-%dT%H:%M:%SZ}", "outcome": self.outcome}
        own |= {name: text for name, text in (("error", self.error), ("warning", self.warning)) if text}
        if self.summary is None:
            return json.dumps(own | {"seconds": self.seconds})
        summary = self.summary.model_copy(update={"seconds": self.seconds})
        return f"{json.dumps(own)[:-1]}, {summary.to_json(None)[1:]}"  # joined as text, which keeps money exact


@dataclass(frozen=True)
class Watch:
    """Each plan continues the one in `out`, and takes its place."""

    source: Path
    out: Path
    options: Callable[[], Options]  # asked before each run, as planner.toml may have changed
    inputs: Mapping[str, Any] = field(default_factory=dict)  # keywords of `load`
    readiness: Readiness = field(default_factory=Readiness)
    keep: int = 12  # records of earlier plans
    raw_csv: bool = False
    on_wait: Callable[[str], None] | None = None  # hears why a new export is not read yet
    on_progress: Callable[[Progress], None] | None = None

    def runs(self, stop: threading.Event) -> Iterator[Run]:
        """A Run per export, until `stop` is set. No error ends the watch."""
        exports = Exports(self.source, self.inputs, self.readiness)
        last, told = None, None
        while not stop.is_set():
            if not exports.poll():
                if self.on_wait and exports.doubt and exports.doubt != told:
                    self.on_wait(exports.doubt)
                told = exports.doubt
                stop.wait(POLL_SECONDS)
            elif run := self._run(exports, last, stop):
                last, told = run, None
                yield run

    def check(self) -> None:
        """Raise InputError for what no export could put right."""
        if not (self.source.exists() or (self.source.suffix and self.source.parent.is_dir())):
            raise InputError(f"{self.source}: there is no such file or folder")
        if self.keep < 0:
            raise InputError("the number of plans to keep must be 0 or more")
        check_writable(self.out, previous=self.out)
        self._previous()

    def _previous(self) -> Plan | None:
        return Plan.open(self.out) if (self.out / DATABASE).exists() else None

    def _run(self, exports: Exports, last: Run | None, stop: threading.Event) -> Run | None:
        """None if the export changed while it was read, or the watch was stopped before planning began."""
        at, started, warning = datetime.now(UTC), time.monotonic(), exports.doubt

        def ended(outcome: Literal["planned", "failed", "discarded"], **details: Any) -> Run:
            seconds = round(time.monotonic() - started, 2)
            return Run(last.number + 1 if last else 1, at, seconds, outcome, warning=warning, **details)

        try:
            snapshot = exports.read()
            if snapshot is None or stop.is_set():
                return None
            previous = self._previous()
            plan = solve(
                snapshot, self.options(), previous=previous, on_progress=self.on_progress, stop=stop, started=started
            )
            # Never twice in a row: a queue that is only ever appended to must still get plans.
            if (grown := exports.grown()) and not (last and last.outcome == "discarded"):
                exports.put_back()
                return ended("discarded", error=f"{grown.name} was still being written")
            with recording(previous, self.keep):
                plan.write(self.out, raw_csv=self.raw_csv)
        except (PlannerError, OSError) as error:
            return ended("failed", error=str(error))
        except (Exception, PanicException):  # a bug that one export meets must not cost the rest of the day's plans
            return ended("failed", error=traceback.format_exc())
        return ended("planned", summary=plan.summary, assumed=tuple(assumed(snapshot.problems)))
