"""planner sync"""

from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from cli.diagnostics import UNFINISHED, say, warn
from cli.input_options import InputOptions
from cli.interrupts import stop_on_signals
from cli.push_view import outcome
from cli.run_view import announce, log_run
from cli.solve_options import SolveOptions, with_solve_options
from cli.sourcing import CONFIG, ConfigOption
from planner.choices import Policy
from planner.durations import seconds_in


@with_solve_options
def sync(
    every: Annotated[str, typer.Option(metavar="TIME", help="From the start of one run to the next.")] = "10m",
    out: Annotated[Path, typer.Option(metavar="PLAN", help="The plan folder to keep up to date.")] = Path("plan"),
    snapshot: Annotated[Path, typer.Option(metavar="DIR", help="The folder to pull into.")] = Path("snapshot"),
    config: ConfigOption = CONFIG,
    auto_approve: Annotated[
        Policy | None, typer.Option(metavar="POLICY", help="Approve without a planner: no-new-splits or all.")
    ] = None,
    max_orders: Annotated[int, typer.Option(min=0, metavar="N", help="The policy's cap on orders in a run.")] = 200,
    runs: Annotated[int | None, typer.Option(min=1, metavar="N", help="End after so many runs.")] = None,
    keep: Annotated[int, typer.Option(min=0, metavar="N", help="Earlier plans to record in PLAN/history.")] = 12,
    *,
    solving: SolveOptions,
) -> None:
    """Pull, solve and push, again and again.

    Only approved changes are pushed. Standard output gets a line of JSON per run.
    """
    with stop_on_signals() as stop:
        from planner.pipeline.sync import Sync
        from planner.pipeline.watch import Watch

        settings = solving.settings(config, InputOptions())
        watch = Watch(
            snapshot,
            out,
            lambda: solving.settings(snapshot, InputOptions()).options,
            inputs=settings.inputs.keywords(),
            keep=keep,
            raw_csv=settings.raw_csv,
            on_progress=announce,
        )
        syncing, finished = Sync(watch, config, seconds_in(every, "--every"), auto_approve, max_orders), True
        if caveat := syncing.check(settings.options):
            warn(caveat)
        policy = f" and what the policy {auto_approve} allows" if auto_approve else ""
        say(f"Every {every}: pulling, keeping the plan in {out}, and pushing what is approved{policy}. Ctrl+C stops.")
        for run in islice(syncing.runs(stop), runs):
            log_run(run)
            push = run.push or {}
            for note in (*push.get("attention", ()), *filter(None, [push.get("error")])):
                warn(note)
            for line in outcome(push) if push.get("planned", {}).get("changes") else ():
                say(line)
            finished = push.get("finished", False)
        say("Stopped.")
    if not (finished or stop.is_set()):
        raise typer.Exit(UNFINISHED)
