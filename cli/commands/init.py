"""planner init"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.diagnostics import warn
from cli.input_options import InputOptions, with_input_options
from cli.reviewing import ThemeName, ThemeOption, has_terminal, run_review
from cli.solve_options import SolveOptions
from planner.errors import InputError
from planner.text import shell_word, visible

if TYPE_CHECKING:
    from planner.onboarding.reading import Reading

_PLAN = Path("plan")


@with_input_options
def init(
    folder: Annotated[Path, typer.Argument(help="The folder with your export.", metavar="[DIR]")] = Path(),
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Accept the suggestions. Needs no terminal.")] = False,
    theme: ThemeOption = ThemeName.DARK,
    *,
    inputs: InputOptions,
) -> None:
    """Go through your first export, and write its planner.toml."""
    from planner.onboarding.setup import Setup

    setup, solve = Setup(folder, inputs.keywords()), False
    if yes:
        reading = setup.read()
        if reading.totals is None:
            raise InputError(_faults(reading))
        written = setup.write(reading)
    elif not has_terminal():
        raise InputError("init asks its questions in a terminal. In a script, add --yes")
    else:
        from tui.init.app import InitApp

        app = InitApp(setup, theme.value)
        if isinstance(outcome := app.run(), Exception):
            raise outcome
        if outcome is None:
            print("Nothing was written.")
            raise typer.Exit(app.return_code or 0)
        reading, written, solve = outcome

    _describe(reading, wishes=yes)
    print(f"Wrote {visible(' and '.join(map(str, written)))}." if written else "planner.toml is up to date.")
    if solve:
        _solve(setup.folder, theme)
    else:
        print(f"Plan:    planner solve {shell_word(setup.folder)}")


def _faults(reading: "Reading") -> str:
    from planner.onboarding.items import State

    return "\n".join(reading.faults or [item.explanation for item in reading.having(State.FAULT)])


def _describe(reading: "Reading", wishes: bool) -> None:
    from planner.onboarding.items import State

    assert reading.totals is not None
    lines = [f"{item.name}: {item.taken_for}" for item in reading.items if item.table == "file"]
    lines.append(
        ", ".join(f"{name.lower()} {figure:,}" for name, figure in reading.totals.figures.items()).capitalize()
    )
    lines += [f"  {line}" for line in (*reading.totals.left_out, *reading.totals.problems)]
    lines += [f"{item.name}: {item.explanation}" for item in reading.having(State.WISH) if wishes]
    print(*map(visible, lines), sep="\n", flush=True)
    for item in reading.having(State.DOUBT):
        if not item.is_news:
            warn(item.explanation if item.table in ("", "file") else f"{item.table}: {item.explanation}")


def _solve(folder: Path, theme: ThemeName) -> None:
    from planner.plan.storage.write import check_writable
    from tui.model.job import Job

    options, inputs, raw_csv = SolveOptions().settings(folder, InputOptions())
    check_writable(_PLAN)
    job = Job("Planning", lambda: inputs.load(folder, quiet=True), options, _PLAN, False, raw_csv)
    run_review(job, _PLAN, Path("applied"), theme, None)
