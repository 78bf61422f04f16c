"""What `approve`, `reject` and `apply` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from planner.errors import InputError
from planner.text import counted

if TYPE_CHECKING:
    from planner.plan.decisions.decisions import Decisions, Outcome

PlanArgument = Annotated[Path, typer.Argument(help="The plan folder.", metavar="[PLAN]")]
ChangeOption = Annotated[
    list[str] | None,
    typer.Option("--change", metavar="N", help="A change id, or a list such as 3,7,10-20. May be repeated."),
]
ReviewerOption = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Who decides. Default: $PLANNER_REVIEWER, else your login.")
]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Say what would happen, and store nothing.")]


def open_decisions(
    folder: Path, everything: bool, changes: list[str] | None, reviewer: str | None
) -> tuple["Decisions", list[int] | None]:
    """The plan's decisions, and the change ids asked for (None: all)."""
    if everything == bool(changes):
        raise InputError("give either --all or --change N")
    from planner.pipeline.plan import Plan

    plan = Plan.open(folder)
    if reviewer:
        plan.decisions.reviewer = reviewer
    if not changes:
        return plan.decisions, None
    words = " ".join(changes).replace(",", " ").split() or [""]
    return plan.decisions, [change for word in words for change in _span(word, plan.summary.changes)]


def _span(word: str, count: int) -> range:
    ends = word.split("-")
    if len(ends) > 2 or not all(end.isdecimal() and len(end) < 20 for end in ends) or int(ends[0]) > int(ends[-1]):
        raise InputError(f"--change {word!r} is not a change id or a range such as 10-20")
    if int(ends[-1]) > count:
        raise InputError(f"there is no change {ends[-1]}: the plan has {counted(count, 'change')}")
    return range(int(ends[0]), int(ends[-1]) + 1)


def listed(ids: list[int]) -> str:
    return ", ".join(map(str, ids[:8])) + (f" and {len(ids) - 8:,} more" if len(ids) > 8 else "")


def report(decisions: "Decisions", outcome: "Outcome", dry_run: bool) -> None:
    done, why, other = ("Approved", "needed by those you named", "rejected")
    if outcome.verb == "reject":
        done, why, other = ("Rejected", "in need of those you named", "approved")
    print(f"{f'Would {outcome.verb}' if dry_run else done} {counted(len(outcome.changed), 'change')}.")
    if outcome.implied:
        print(f"  {len(outcome.implied):,} {why}: {listed(outcome.implied)}")
    if outcome.overturned:
        print(f"  {len(outcome.overturned):,} {other} until now: {listed(outcome.overturned)}")
    states = decisions.states()
    counts = ", ".join(f"{(states == word).sum():,} {word}" for word in ("approved", "rejected", "pending"))
    print(f"The plan has {counts}.")
