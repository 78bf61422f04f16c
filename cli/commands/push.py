"""planner push"""

import json
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.deciding import PlanArgument
from cli.diagnostics import INTERRUPTED, say, warn
from cli.interrupts import stop_on_signals
from cli.push_view import left_out, outcome, preview
from cli.sourcing import CONFIG, ConfigOption, using_source
from planner.errors import InputError, SourceError
from planner.text import counted, visible

if TYPE_CHECKING:
    from planner.sources.push.result import Result


def push(
    plan: PlanArgument = Path("plan"),
    config: ConfigOption = CONFIG,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List every move, and change nothing.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Carry the approved changes out in your order system."""
    from planner.pipeline.plan import Plan
    from planner.sources.push.push import Push

    stop = threading.Event()
    with using_source(config) as (source, status), ExitStack() as signals:

        def confirm(result: "Result") -> bool:
            signals.close()  # until something is being moved, Ctrl+C ends the command at once
            status.clear()
            for line in preview(result, everything=False) if result.work else (*result.attention(), _EARLIER):
                say(line)
            agreed = yes or _ask()
            signals.enter_context(stop_on_signals(stop))
            return agreed

        def show(result: "Result") -> None:
            saved = counted(sum(record.saved for record in result.records), "parcel")
            number = result.rounds[-1].begun if result.rounds else 0
            which = f"change {number:,} of {len(result.work):,}" if result.work else "the unfinished change"
            status.show(f"Pushing {which}, {saved} saved")

        result = Push(source, Plan.open(plan), config, confirm, show, stop).run(dry_run=dry_run)

    for note in (*result.attention(), *result.notes):
        warn(note)
    print(json.dumps(result.counts(), indent=2) if as_json else "\n".join(map(visible, _describe(result))))
    if result.stopped and not result.error and (stop.is_set() or not result.needs_a_look):
        raise typer.Exit(INTERRUPTED if stop.is_set() else 0)
    if not result.finished:
        raise SourceError(f"{result.error}\nRun the push again to go on." if result.error else _LOOK)


_EARLIER = "An earlier push stopped in the middle of a change. That is finished first, or taken back if not approved."
_LOOK = "some orders could not be put right. Look at those named above in the shop."


def _ask() -> bool:
    if not sys.stdin.isatty():
        raise InputError("a push changes the shop, and there is no terminal to ask on. Pass --yes, or --dry-run.")
    print("Change the shop? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _describe(result: "Result") -> list[str]:
    counts = result.counts()
    if result.dry_run and not result.error:
        return [*preview(result, everything=True), "This was a dry run. Nothing was changed."]
    skipped = [] if counts["planned"]["changes"] else list(left_out(counts))
    return [*skipped, *(outcome(counts) if result.records or result.saved_in_all else ["Nothing was changed."])]
