"""planner demo"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.diagnostics import INTERRUPTED
from cli.interrupts import stop_on_signals
from cli.reviewing import ThemeName, ThemeOption, has_terminal, print_next_steps, run_review
from planner.errors import InputError
from planner.progress import QUICK_PLAN
from planner.text import counted, visible

if TYPE_CHECKING:
    from planner.pipeline.plan import Plan
    from tui.model.job import Job

_TAG = "simulated data"


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the sample and its plan go.")] = Path("planner-demo"),
    theme: ThemeOption = ThemeName.DARK,
    force: Annotated[bool, typer.Option("--force", help="Start afresh, although DIR has a plan.")] = False,
) -> None:
    """Solve a simulated sample and open the review."""
    from planner.options import Options
    from planner.pipeline.plan import Plan
    from planner.plan.storage.layout import SUMMARY
    from planner.plan.storage.write import check_writable
    from planner.simulation.demo import ORDERS, quick_plan, write_sample
    from planner.solver import warm_up
    from tui.model.job import Job

    sample, folder, applied = out / "snapshot", out / "plan", out / "applied"
    earlier = Plan.open(folder) if (folder / SUMMARY).exists() and not force else None
    provisional = earlier and QUICK_PLAN in earlier.summary.notes and earlier.decisions.log().is_empty()
    if earlier and earlier.summary.changes and not provisional:  # a run that was stopped at once has no changes
        start: Plan | Job = earlier
    else:
        if not (force or earlier) and any(sample.glob("*.csv")):
            raise InputError(f"{sample} already has files. Choose another folder with --out, or use --force")
        check_writable(folder, force)
        options = Options.model_validate({"time_limit": 5})
        start = Job(f"Planning {ORDERS:,} simulated orders", lambda: write_sample(sample), options, folder, force)
        if has_terminal() and not warm_up.is_compiled():
            start = quick_plan(write_sample(sample), options)
            start.write(folder, force=force)
            warm_up.start_compiling()

    if has_terminal():
        run_review(start, folder, applied, theme, None, _TAG)
    else:
        summary = (_solve_unattended(start) if isinstance(start, Job) else start).summary
        print(
            f"{counted(summary.changes, 'change')} in {visible(str(folder))}:"
            f" {summary.shipments_before:,} shipments become {summary.shipments_after:,}."
        )
        print_next_steps(folder, applied)
    print(f"The orders and stock in {visible(str(sample))} are simulated.")


def _solve_unattended(job: "Job") -> "Plan":
    from cli.progress_view import showing_progress

    with stop_on_signals() as stop, showing_progress(money=False) as show:
        plan = job.run(show, stop)
    if stop.is_set():
        raise typer.Exit(INTERRUPTED)
    return plan
