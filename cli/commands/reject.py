"""planner reject"""

from pathlib import Path
from typing import Annotated

import typer

from cli.deciding import ChangeOption, DryRunOption, PlanArgument, ReviewerOption, open_decisions, report


def reject(
    plan: PlanArgument = Path("plan"),
    everything: Annotated[bool, typer.Option("--all", help="Every change, approved ones too.")] = False,
    change: ChangeOption = None,
    by: ReviewerOption = None,
    dry_run: DryRunOption = False,
) -> None:
    """Reject changes, and the changes that need them."""
    decisions, ids = open_decisions(plan, everything, change, by)
    report(decisions, decisions.reject(ids, preview=dry_run), dry_run)
