"""What `review` and `demo` share: running the app, and what is said after it."""

import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.diagnostics import INTERRUPTED
from planner.text import counted, shell_word, visible

if TYPE_CHECKING:
    from planner.pipeline.plan import Plan
    from tui.model.job import Job


class ThemeName(StrEnum):
    DARK = "dark"
    LIGHT = "light"


ThemeOption = Annotated[ThemeName, typer.Option(envvar="PLANNER_THEME", help="The colours. NO_COLOR turns them off.")]


def has_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty()


def run_review(
    source: "Plan | Job", folder: Path, export_to: Path, theme: ThemeName, reviewer: str | None, tag: str = ""
) -> None:
    """Run the app on the plan in `folder`, then say where the review stands and how to go on."""
    from tui.app import ReviewApp, calm_collector

    app = ReviewApp(source, theme=theme.value, reviewer=reviewer, export_to=export_to, tag=tag)
    calm_collector()
    handlers = {
        number: signal.signal(number, lambda *_: app.call_later(app.action_quit))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        app.run()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if app.failure:
        raise app.failure
    if app.return_code:
        raise typer.Exit(app.return_code)
    if app.review:
        totals = app.review.totals
        print(
            f"{counted(app.review.plan.summary.changes, 'change')} in {visible(str(folder))}:"
            f" {totals.approved:,} approved, {totals.rejected:,} rejected, {totals.pending:,} undecided."
        )
        to_do, pulled = bool(totals.approved or totals.pending), app.review.plan.options.for_push
        print_next_steps(folder, export_to, review=bool(totals.pending), apply=to_do and not pulled)
        if to_do and pulled:
            print(f"Push:    planner push {shell_word(folder)}")
    if app.interrupted:
        raise typer.Exit(INTERRUPTED)


def print_next_steps(folder: Path, export_to: Path, *, review: bool = True, apply: bool = True) -> None:
    if review:
        print(f"Review:  planner review {shell_word(folder)}")
    if apply:
        print(f"Apply:   planner apply {shell_word(folder)} --out {shell_word(export_to)}")
