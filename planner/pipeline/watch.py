"""Plans again whenever there is a new snapshot."""

import json
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from math import inf
from pathlib import Path
from typing import Any, Literal, Protocol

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
from planner.redaction import redacted
from planner.schema.snapshot import Snapshot, assumed

POLL_SECONDS = 0.25
# The waits before an export is planned again whose plan could not be written, as while Excel holds one of its files.
# Each attempt is a whole solve, so they grow; the last one repeats.
RETRY_SECONDS = (5, 15, 30, 60)


class Feed(Protocol):
    """Where the snapshots come from. `Exports` explains the methods."""

    doubt: str | None

    def poll(self) -> bool: ...
    def read(self) -> Snapshot | None: ...
    def grown(self) -> Path | None: ...
    def put_back(self) -> None: ...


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
    push: dict[str, Any] | None = None  # under `sync`, the keys of `planner push --json`
    unwritten: bool = False  # it failed for the state of the plan folder, and not for that of the export

    def to_json(self) -> str:
        """One line. A planned run also has the keys of `summary.json`."""
        own: dict[str, Any] = {"run": self.number, "at": f"{self.at:%Y-%m-%dT%H:%M:%SZ}", "outcome": self.outcome}
        own |= {
            name: text for name, text in (("error", self.error), ("warning", self.warning), ("push", self.push)) if text
        }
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

    def runs(self, stop: threading.Event, feed: Feed | None = None) -> Iterator[Run]:
        """A Run per snapshot, by default per export, until `stop` is set. No error ends the watch."""
        exports = feed or Exports(self.source, self.inputs, self.readiness)
        last, told, failures, retry_at = None, None, 0, inf
        while not stop.is_set():
            if time.monotonic() >= retry_at:
                exports.put_back()
                retry_at = inf
            if not exports.poll():
                if self.on_wait and exports.doubt and exports.doubt != told:
                    self.on_wait(exports.doubt)
                told = exports.doubt
                stop.wait(POLL_SECONDS)
            elif run := self._run(exports, last, stop):
                last, told, failures = run, None, failures + 1 if run.unwritten else 0
                retry_at = time.monotonic() + RETRY_SECONDS[:failures][-1] if failures else inf
                yield run

    def check(self) -> None:
        """Raise InputError for what no export could put right."""
        if not (self.source.exists() or (self.source.suffix and self.source.parent.is_dir())):
            raise InputError(f"{self.source}: there is no such file or folder")
        self.check_out()

    def check_out(self) -> None:
        if self.keep < 0:
            raise InputError("the number of plans to keep must be 0 or more")
        check_writable(self.out, previous=self.out)
        self.previous()

    def previous(self) -> Plan | None:
        return Plan.open(self.out) if (self.out / DATABASE).exists() else None

    def _run(self, exports: Feed, last: Run | None, stop: threading.Event) -> Run | None:
        """None if the export changed while it was read, or the watch was stopped before planning began."""
        at, started, warning = datetime.now(UTC), time.monotonic(), exports.doubt

        def ended(outcome: Literal["planned", "failed", "discarded"], **details: Any) -> Run:
            seconds = round(time.monotonic() - started, 2)
            return Run(last.number + 1 if last else 1, at, seconds, outcome, warning=warning, **details)

        snapshot = None
        try:
            snapshot = exports.read()
            if snapshot is None or stop.is_set():
                return None
            previous = self.previous()
            plan = solve(
                snapshot, self.options(), previous=previous, on_progress=self.on_progress, stop=stop, started=started
            )
            # Never twice in a row: a queue that is only ever appended to must still get plans.
            if (grown := exports.grown()) and not (last and last.outcome == "discarded"):
                exports.put_back()
                return ended("discarded", error=f"{grown.name} was still being written")
            with recording(previous, self.keep):
                plan.write(self.out, raw_csv=self.raw_csv)
        except (Exception, PanicException) as error:  # a bug that one export meets must not cost the day's other plans
            by_system = isinstance(error, OSError) or isinstance(error.__context__, OSError)
            return ended("failed", error=describe_failure(), unwritten=by_system and snapshot is not None)
        return ended("planned", summary=plan.summary, assumed=tuple(assumed(snapshot.problems)))


def describe_failure() -> str:
    """Of the exception that is being handled: its message, or its traceback if it is a bug."""
    error = sys.exception()
    return redacted(str(error) if isinstance(error, PlannerError | OSError) else traceback.format_exc())
