"""planner approve"""

from pathlib import Path
from typing import Annotated

import typer

from cli.deciding import ChangeOption, DryRunOption, PlanArgument, ReviewerOption, listed, open_decisions, report
from cli.diagnostics import warn
from planner.errors import InputError
from planner.text import counted


def approve(
    plan: PlanArgument = Path("plan"),
    everything: Annotated[bool, typer.Option("--all", help="Every change that is not rejected.")] = False,
    change: ChangeOption = None,
    overrule: Annotated[bool, typer.Option("--overrule", help="With --all: the rejected changes too.")] = False,
    by: ReviewerOption = None,
    dry_run: DryRunOption = False,
) -> None:
    """Approve changes, and the changes they need."""
    decisions, ids = open_decisions(plan, everything, change, by)
    if ids is not None and (refused := decisions.approve(ids, preview=True).refused):
        raise InputError(
            f"nothing was approved: change {listed(refused)} moves, or needs a change that moves, an order that is"
            " kept out. Let the order back in with `planner review`."
        )
    outcome = decisions.approve(ids, overrule=overrule or not everything, preview=dry_run)
    report(decisions, outcome, dry_run)
    if outcome.refused:
        why = "kept-out orders" if overrule or not everything else "rejections (--overrule includes them)"
        warn(f"left out {counted(len(outcome.refused), 'change')} because of {why}: {listed(outcome.refused)}")
