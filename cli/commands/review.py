"""planner review"""

from pathlib import Path
from typing import Annotated

import typer

from cli.deciding import ReviewerOption
from cli.input_options import InputOptions, with_input_options
from cli.reviewing import ThemeName, ThemeOption, has_terminal, run_review
from planner.choices import Objective
from planner.errors import InputError

_SOLVING = "When given a snapshot"
_DEFAULT_PLAN = Path("plan")


@with_input_options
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
    time_limit: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Default: 60.", rich_help_panel=_SOLVING)
    ] = None,
    objective: Annotated[Objective | None, typer.Option(help="What to minimise.", rich_help_panel=_SOLVING)] = None,
    repair: Annotated[bool, typer.Option("--repair", help="First mend late orders.", rich_help_panel=_SOLVING)] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace a plan that has decisions.", rich_help_panel=_SOLVING)
    ] = False,
    *,
    inputs: InputOptions,
) -> None:
    """Review a plan in the terminal: approve, reject, export."""
    from planner.plan.plan import Plan

    given = {"time_limit": time_limit, "objective": objective, "repair": repair or None}
    overrides = {name: value for name, value in given.items() if value is not None}
    solving = bool(overrides or out or force or inputs.keywords())
    if source is None:
        here = solving or not (_DEFAULT_PLAN.exists() or _why_no_snapshot(Path(), inputs))
        source = Path() if here else _DEFAULT_PLAN

    if source.exists() and not _is_plan(source):
        if reason := _why_no_snapshot(source, inputs):
            raise InputError(f"{source} holds neither a plan nor a snapshot\n{reason}")
        from planner.options import Options
        from planner.plan.folder.write import check_writable
        from tui.model.job import Job

        folder, snapshot = out or _DEFAULT_PLAN, source
        options = Options().replace(**inputs.solve_defaults(source) | overrides)
        check_writable(folder, force)
        start: Plan | Job = Job("Planning", lambda: inputs.load(snapshot, quiet=True), options, folder, force)
    else:
        folder, start = source, Plan.open(source)
        if solving:
            raise InputError(f"{source} is a plan already; the options for solving go with a snapshot")
    if not has_terminal():
        raise InputError("the review needs a terminal. In a script, use planner solve, approve, reject and apply")
    run_review(start, folder, Path("applied"), theme, by)


def _is_plan(path: Path) -> bool:
    from planner.plan.folder.read import require_plan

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
