"""planner check"""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.input_options import InputOptions, SnapshotArgument, problem_counts, with_input_options
from planner.text import counted, visible

if TYPE_CHECKING:
    from planner.snapshot.load import Examined
    from planner.snapshot.snapshot import Snapshot

PROBLEMS_SHOWN = 5  # of each kind


@with_input_options
def check(
    snapshot: SnapshotArgument = Path(),
    plan: Annotated[Path | None, typer.Option(metavar="PLAN", help="Verify this plan against the snapshot.")] = None,
    every: Annotated[bool, typer.Option("--all", help="List every problem, not a few of each kind.")] = False,
    schema: Annotated[bool, typer.Option("--schema", help="Print the JSON Schema of a snapshot, and stop.")] = False,
    *,
    inputs: InputOptions,
) -> None:
    """Validate a snapshot and show how it was understood, or verify a plan against it."""
    if schema:
        from planner.snapshot.models import Instance

        print(json.dumps(Instance.model_json_schema(), indent=2))
    elif plan is None:
        from planner.snapshot.load import examine

        _describe(examine(snapshot, **inputs.keywords()), every)
    else:
        from planner.plan.audit import audit

        summary = audit(inputs.load(snapshot), plan)
        print(
            f"The plan holds: {counted(summary.shipments_before, 'shipment')} before, "
            f"{summary.shipments_after:,} after, {counted(summary.orders_changed, 'order')} changed."
        )


def _describe(examined: "Examined", every: bool) -> None:
    from rich.cells import cell_len

    snapshot = examined.snapshot
    for file, meanings in examined.meanings.items():
        headers = [visible(header) for header in meanings]
        width = min(max(map(cell_len, headers), default=0), 40)
        _section(file, [
            f"{header}{' ' * (width - cell_len(header))}  -> {meaning}"
            for header, meaning in zip(headers, meanings.values(), strict=True)
        ])  # fmt: skip
    if snapshot.notes:
        _section("Notes", list(snapshot.notes))
    if snapshot.problems.height:
        _section("Problems", _problem_lines(snapshot, every))
    counts = [(snapshot.order_count, "order"), (snapshot.lines.height, "line"), (snapshot.skus.height, "SKU")]
    counts += [(snapshot.lots.height, "lot"), (snapshot.warehouses.height, "warehouse")]
    counts += [] if snapshot.lanes is None else [(snapshot.lanes.height, "lane")]
    print(f"{', '.join(counted(*count) for count in counts)}.")
    print(f"Can be planned, with {problem_counts(snapshot)}." if snapshot.problems.height else "No problems.")


def _problem_lines(snapshot: "Snapshot", every: bool) -> list[str]:
    from planner.snapshot.load import described

    lines = []
    for (kind,), problems in snapshot.problems.group_by("kind", maintain_order=True):
        shown = problems if every else problems.head(PROBLEMS_SHOWN)
        for problem in shown.iter_rows(named=True):
            place = problem["file"] + (f", row {problem['row']}" if problem["row"] else "")
            lines.append(f"{kind}: {place}: {described(problem)}")
        if problems.height > shown.height:
            lines.append(f"{kind}: {problems.height - shown.height:,} more; --all lists them")
    return lines


def _section(title: str, lines: list[str]) -> None:
    typer.secho(_printable(title), bold=True)
    for line in lines:
        print(f"  {_printable(line)}")
    print()


def _printable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return visible(text).encode(encoding, "backslashreplace").decode(encoding)
