"""The log of `watch` and `sync`: a line of JSON for each run on standard output, and words on standard error."""

from typing import TYPE_CHECKING

from cli.diagnostics import say, warn
from planner.progress import COMPILING, Progress
from planner.text import counted

if TYPE_CHECKING:
    from planner.pipeline.watch import Run


def announce(progress: Progress) -> None:
    if progress.stage == COMPILING:
        say("Compiling the solver, which happens once and is not part of the time limit.")


def log_run(run: "Run") -> None:
    print(run.to_json(), flush=True)
    if run.warning and run.summary:
        warn(f"run {run.number} went ahead although {run.warning}")
    if run.summary is None:
        warn(f"run {run.number} left the plan as it was: {run.error}")
        return
    summary = run.summary
    for note in (*run.assumed, *summary.notes):
        warn(note)
    problems = f" The data has {counted(summary.problems, 'problem')}." if summary.problems else ""
    carried = "" if summary.changes_carried is None else f", {summary.changes_carried:,} carried over"
    say(
        f"Run {run.number} at {run.at.astimezone():%H:%M:%S}: {summary.shipments_before:,} to"
        f" {summary.shipments_after:,} shipments in {counted(summary.changes, 'change')}{carried}.{problems}"
    )
