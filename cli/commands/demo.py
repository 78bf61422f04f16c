"""planner demo"""

from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli.commands.push import push
from cli.diagnostics import INTERRUPTED
from cli.interrupts import stop_on_signals
from cli.reviewing import ThemeName, ThemeOption, has_terminal, print_next_steps, run_review
from planner.errors import InputError
from planner.progress import QUICK_PLAN
from planner.text import counted, shell_word, visible

if TYPE_CHECKING:
    from planner.pipeline.plan import Plan
    from planner.schema.snapshot import Snapshot
    from tui.model.job import Job

_TAG = "simulated data"
_WORK = 0.3  # a few seconds. On a slow machine, making the sample would use up a time limit and leave no plan


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the sample and its plan go.")] = Path("planner-demo"),
    theme: ThemeOption = ThemeName.DARK,
    force: Annotated[bool, typer.Option("--force", help="Start afresh, although DIR has a plan.")] = False,
    shop: Annotated[
        bool, typer.Option("--shop", help="Pull the sample from a SQLite shop, and push what you approve.")
    ] = False,
) -> None:
    """Solve a simulated sample and open the review."""
    if shop:
        _show_the_loop(out / "shop", theme, force)
        return
    from planner.simulation.demo import write_sample

    sample, folder, applied = out / "snapshot", out / "plan", out / "applied"
    _review(_start(sample, lambda: write_sample(sample), folder, force, {}), folder, applied, theme)
    if not has_terminal():
        print_next_steps(folder, applied)
    print(f"The orders and stock in {visible(str(sample))} are simulated.")


def _show_the_loop(home: Path, theme: ThemeName, force: bool) -> None:
    """It runs in the shop's folder, as a user would. With no terminal to review on, it approves every change."""
    from planner.pipeline.plan import Plan
    from planner.simulation.demo_shop import DATABASE, OPTIONS, count_split_orders, open_shop

    home.mkdir(parents=True, exist_ok=True)
    print(f"In {visible(str(home))}, a simulated shop keeps its orders in {DATABASE}.")
    with chdir(home := home.resolve()):
        folder = Path("plan")
        _review(_start(home, open_shop, folder, force, OPTIONS), folder, Path("applied"), theme)
        if (folder / "summary.json").exists():
            decisions, before = Plan.open(folder).decisions, count_split_orders()
            if not has_terminal():
                decisions.approve(overrule=False)
            if decisions.approved():
                push(yes=not has_terminal())
                print(f"Split orders in {DATABASE}: {before:,} before, {count_split_orders():,} now.")
    print(f"To go on by hand:  cd {shell_word(home)}, then planner pull, solve snapshot, review and push.")


def _start(
    sample: Path, create: Callable[[], "Snapshot"], folder: Path, force: bool, options: dict[str, Any]
) -> "Plan | Job":
    """The plan of an earlier run, or a quick one while the solver is compiled, or else the solve to run."""
    from planner.options import Options
    from planner.pipeline.plan import Plan
    from planner.plan.storage.layout import SUMMARY
    from planner.plan.storage.write import check_writable
    from planner.simulation.demo import ORDERS, quick_plan
    from planner.solver import warm_up
    from tui.model.job import Job

    earlier = Plan.open(folder) if (folder / SUMMARY).exists() and not force else None
    provisional = earlier and QUICK_PLAN in earlier.summary.notes and earlier.decisions.log().is_empty()
    if earlier and earlier.summary.changes and not provisional:  # a run that was stopped at once has no changes
        return earlier
    if not (force or earlier) and any(own.suffix in (".csv", ".db", ".toml") for own in sample.glob("*")):
        raise InputError(f"{sample} already has files. Choose another folder with --out, or use --force")
    check_writable(folder, force)
    chosen = Options.model_validate({"work_limit": _WORK} | options)
    if not has_terminal() or warm_up.is_compiled():
        return Job(f"Planning {ORDERS:,} simulated orders", create, chosen, folder, force)
    plan = quick_plan(create(), chosen)
    plan.write(folder, force=force)
    warm_up.start_compiling()
    return plan


def _review(start: "Plan | Job", folder: Path, applied: Path, theme: ThemeName) -> None:
    from tui.model.job import Job

    if has_terminal():
        run_review(start, folder, applied, theme, None, _TAG)
    else:
        from cli.summary_view import print_summary

        summary = (_solve_unattended(start) if isinstance(start, Job) else start).summary
        print_summary(summary)
        print(f"{counted(summary.changes, 'change')} in {visible(str(folder))}.")


def _solve_unattended(job: "Job") -> "Plan":
    from cli.progress_view import showing_progress

    with stop_on_signals() as stop, showing_progress(money=False) as show:
        plan = job.run(show, stop)
    if stop.is_set():
        raise typer.Exit(INTERRUPTED)
    return plan
