"""planner watch"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli.diagnostics import warn
from cli.input_options import InputOptions, SnapshotArgument, with_input_options
from cli.interrupts import stop_on_signals
from cli.solve_options import SolveOptions, with_solve_options
from planner.progress import COMPILING, Progress
from planner.text import counted, visible

if TYPE_CHECKING:
    from planner.pipeline.watch import Run


def _whole(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="When an export is whole")


@with_input_options
@with_solve_options
def watch(
    snapshot: SnapshotArgument = Path(),
    out: Annotated[Path, typer.Option(metavar="PLAN", help="The plan folder to keep up to date.")] = Path("plan"),
    keep: Annotated[int, typer.Option(metavar="N", help="Earlier plans to record in PLAN/history.")] = 12,
    settle: Annotated[float, _whole("Once no file has changed for this long.", "SECONDS")] = 3,
    patience: Annotated[float, _whole("Or for this long, if it looks unfinished; inf for never.", "SECONDS")] = 30,
    ready_file: Annotated[Path | None, _whole("Instead: once the export job has written this file.", "FILE")] = None,
    *,
    solving: SolveOptions,
    inputs: InputOptions,
) -> None:
    """Plan again whenever the snapshot is replaced.

    Each plan keeps the valid changes and the decisions of the last. Standard output gets a line of JSON per run.
    """
    with stop_on_signals() as stop:
        from planner.pipeline.exports import Readiness
        from planner.pipeline.watch import Watch

        settings = solving.settings(snapshot, inputs)
        watching = Watch(
            snapshot,
            out,
            lambda: solving.settings(snapshot, inputs).options,
            inputs=settings.inputs.keywords(),
            readiness=Readiness(settle, patience, ready_file),
            keep=keep,
            raw_csv=settings.raw_csv,
            on_wait=lambda reason: _say(f"Waiting: {reason}."),
            on_progress=_announce,
        )
        watching.check()
        _say(f"Watching {snapshot}, and keeping the plan in {out}. Ctrl+C stops.")
        for run in watching.runs(stop):
            print(run.to_json(), flush=True)
            _describe(run)
        _say("Stopped.")


def _say(message: str) -> None:
    print(visible(message), file=sys.stderr, flush=True)


def _announce(progress: Progress) -> None:
    if progress.stage == COMPILING:
        _say("Compiling the solver, which happens once and is not part of the time limit.")


def _describe(run: "Run") -> None:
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
    _say(
        f"Run {run.number} at {run.at.astimezone():%H:%M:%S}: {summary.shipments_before:,} to"
        f" {summary.shipments_after:,} shipments in {counted(summary.changes, 'change')}{carried}.{problems}"
    )
