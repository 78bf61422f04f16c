"""`planner solve`"""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from cli.diagnostics import INTERRUPTED, warn
from cli.input_options import InputOptions, SnapshotArgument, with_input_options
from cli.interrupts import stop_on_signals
from cli.reviewing import print_next_steps
from cli.solve_options import AHEAD, MOST_USED, OUTPUT, SolveOptions, with_solve_options
from planner.choices import Objective
from planner.progress import Progress


def _option(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


@with_input_options
@with_solve_options
def solve(
    snapshot: SnapshotArgument = Path(),
    out: Annotated[Path, _option(MOST_USED, "The plan folder to write.", metavar="PLAN")] = Path("plan"),
    *,
    solving: SolveOptions,
    previous: Annotated[
        Path | None, _option(OUTPUT, "Keep this plan's valid changes and decisions.", metavar="PLAN")
    ] = None,
    force: Annotated[bool, _option(OUTPUT, "Replace a plan that has decisions.", "--force")] = False,
    as_json: Annotated[bool, _option(OUTPUT, "Print the summary as JSON, and nothing else.", "--json")] = False,
    history: Annotated[Path | None, _option(AHEAD, "Earlier orders, to learn from.", metavar="FILE")] = None,
    inputs: InputOptions,
) -> None:
    """Re-plan a snapshot and write a verified plan.

    Most plans need no option. Those that you always give can go in planner.toml.
    """
    started = time.monotonic()
    with stop_on_signals() as stop:
        from cli.progress_view import showing_progress
        from cli.summary_view import print_summary
        from planner.pipeline.plan import Plan
        from planner.pipeline.solve import solve as find_plan
        from planner.plan.storage.write import check_writable

        options, inputs, raw_csv = solving.settings(snapshot, inputs)
        check_writable(out, force, previous)
        earlier = Plan.open(previous) if previous else None
        with showing_progress(money=options.objective is Objective.COST) as show:
            show(Progress("reading", seconds=time.monotonic() - started))
            loaded = inputs.load(snapshot)
            plan = find_plan(
                loaded, options, previous=earlier, history=history, on_progress=show, stop=stop, started=started
            )
            show(Progress("writing", seconds=plan.summary.seconds))
            plan.write(out, force=force, raw_csv=raw_csv)

        for note in plan.summary.notes:
            warn(note)
        if as_json:
            print(plan.summary.to_json())
        else:
            print_summary(plan.summary)
            if plan.summary.changes:
                print_next_steps(out, Path("applied"), apply=False)
    if stop.is_set():
        raise typer.Exit(INTERRUPTED)
