"""planner review"""

from pathlib import Path
from typing import Annotated

import typer

from cli.deciding import ReviewerOption
from cli.input_options import InputOptions, with_input_options
from cli.reviewing import ThemeName, ThemeOption, has_terminal, run_review
from cli.solve_options import SolveOptions, with_solve_options
from planner.errors import InputError

_SOLVING = "When given a snapshot"
_DEFAULT_PLAN = Path("plan")


@with_input_options
@with_solve_options
def review(
    source: Annotated[
        Path | None, typer.Argument(help="The plan folder, or a snapshot to solve first.", metavar="[PLAN]")
    ] = None,
    theme: ThemeOption = ThemeName.DARK,
    by: ReviewerOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PLAN", help="Where to write the plan. Default: plan.", rich_help_panel=_SOLVING),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace a plan that has decisions.", rich_help_panel=_SOLVING)
    ] = False,
    *,
    solving: SolveOptions,
    inputs: InputOptions,
) -> None:
    """Review a plan in the terminal: approve, reject, export. A snapshot is solved first."""
    from planner.pipeline.plan import Plan

    must_solve = bool(solving != SolveOptions() or out or force or inputs.keywords())
    if source is None:
        here = must_solve or not (_DEFAULT_PLAN.exists() or _why_no_snapshot(Path(), inputs))
        source = Path() if here else _DEFAULT_PLAN

    if source.exists() and not _is_plan(source):
        if reason := _why_no_snapshot(source, inputs):
            raise InputError(f"{source} holds neither a plan nor a snapshot\n{reason}")
        from planner.plan.storage.write import check_writable
        from tui.model.job import Job

        folder, snapshot = out or _DEFAULT_PLAN, source
        options, inputs, raw_csv = solving.settings(source, inputs)
        check_writable(folder, force)
        start: Plan | Job = Job("Planning", lambda: inputs.load(snapshot, quiet=True), options, folder, force, raw_csv)
    else:
        folder, start = source, Plan.open(source)
        if must_solve:
            raise InputError(f"{source} is a plan already; the options for solving go with a snapshot")
    if not has_terminal():
        raise InputError("the review needs a terminal. In a script, use planner solve, approve, reject and apply")
    run_review(start, folder, Path("applied"), theme, by)


def _is_plan(path: Path) -> bool:
    from planner.plan.storage.read import require_plan

    try:
        require_plan(path)
    except InputError:
        return False
    return True


def _why_no_snapshot(path: Path, inputs: InputOptions) -> str | None:
    try:
        inputs.files(path)
    except InputError as error:
        return str(error)
    return None
