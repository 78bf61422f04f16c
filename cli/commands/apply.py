"""planner apply"""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.deciding import PlanArgument, listed
from cli.diagnostics import warn
from cli.input_options import InputOptions, with_input_options
from planner.errors import InputError
from planner.text import counted, visible

if TYPE_CHECKING:
    from planner.execution.apply import Applied

_HINT = "--salvage keeps what it can of the skipped changes, within what was approved."


@with_input_options
def apply(
    plan: PlanArgument = Path("plan"),
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the files.")] = Path("applied"),
    snapshot: Annotated[
        Path | None, typer.Option(metavar="FRESH", help="A fresh export to check each change against.")
    ] = None,
    salvage: Annotated[bool, typer.Option("--salvage", help="Keep what can be kept of stale changes.")] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For the salvage.", show_default="10")
    ] = None,
    today: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Nothing leaves earlier.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files in DIR that apply did not write.")] = False,
    raw_csv: Annotated[bool, typer.Option("--raw-csv", help="No apostrophe before text such as =A1.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the counts as JSON.")] = False,
    *,
    inputs: InputOptions,
) -> None:
    """Write the approved changes, their steps, and the snapshot after them."""
    from planner.execution.output import check_output
    from planner.pipeline.plan import Plan

    if snapshot is None and inputs.keywords() and not (inputs.orders and inputs.stock):
        raise InputError("the input options describe a fresh export: add --snapshot, or both --orders and --stock")
    opened = Plan.open(plan)
    check_output(out, force)
    fresh = inputs.load(snapshot or Path()) if snapshot or inputs.orders else None
    if salvage and not _is_compiled():
        warn("the solver is not compiled yet. If there is anything to salvage, that takes about half a minute, once.")
    day = today.date() if today else None
    applied = opened.apply(out, fresh, today=day, force=force, raw_csv=raw_csv, salvage=salvage, time_limit=time_limit)
    for note in applied.notes:
        warn(note)
    if opened.summary.changes and not applied.changes.height + applied.skipped.height:
        warn("no change is approved. Approve some with `planner review` or `planner approve`.")
    if as_json and _could_salvage(applied):
        warn(_HINT)
    print(applied.to_json() if as_json else _describe(applied, out, opened.summary.currency or ""))


def _is_compiled() -> bool:
    from planner.solver.warm_up import is_compiled

    return is_compiled()


def _could_salvage(applied: "Applied") -> bool:
    return applied.salvaged is None and bool((applied.skipped["reason"] != "already_applied").any())


def _describe(applied: "Applied", out: Path, currency: str) -> str:
    from planner.analysis.wording import money, plainly

    counts = applied.counts()
    saving = counted(counts["shipments_saved"], "shipment")
    if "money_saved" in counts:
        saving += f" and {plainly(money(counts['money_saved'], currency))} in cost"
    lines = [
        f"Wrote {counted(counts['changes'], 'change')} to {visible(str(out))}:"
        f" {counted(counts['orders_changed'], 'order')}, saving {saving}."
    ]
    if counts.get("changes_salvaged"):
        lines.append(
            f"Salvaged {counted(counts['shipments_salvaged'], 'shipment')} of that from"
            f" {counted(counts['changes_salvaged'], 'stale change')}; see salvaged.csv."
        )
    if departing := counts.get("orders_departing"):
        lines.append(f"Not exactly as approved: {counted(departing, 'order')}, marked in the column as_approved.")
    if skipped := counts["skipped"]:
        reasons = ", ".join(f"{number:,} {reason.replace('_', ' ')}" for reason, number in skipped.items())
        lines.append(f"Skipped {counted(sum(skipped.values()), 'change')} ({reasons}); see skipped.csv.")
    if _could_salvage(applied):
        lines.append(_HINT)
    if counts["changes"]:
        stepwise = counts["changes"] - counts["changes_without_steps"]
        lines.append(f"steps.csv makes {stepwise:,} of them in {counted(counts['steps'], 'single-order step')}.")
    if counts["changes_without_steps"]:
        ids = listed(applied.atomic["change_id"].to_list())
        lines.append(
            f"The other {counts['changes_without_steps']:,} can only be done atomically: {ids}; see atomic.csv."
        )
    return "\n".join(lines)
