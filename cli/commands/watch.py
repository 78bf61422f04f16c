"""planner watch"""

from pathlib import Path
from typing import Annotated, Any

import typer

from cli.diagnostics import say
from cli.input_options import InputOptions, SnapshotArgument, with_input_options
from cli.interrupts import stop_on_signals
from cli.run_view import announce, log_run
from cli.solve_options import SolveOptions, with_solve_options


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
            on_wait=lambda reason: say(f"Waiting: {reason}."),
            on_progress=announce,
        )
        watching.check()
        say(f"Watching {snapshot}, and keeping the plan in {out}. Ctrl+C stops.")
        for run in watching.runs(stop):
            log_run(run)
        say("Stopped.")
