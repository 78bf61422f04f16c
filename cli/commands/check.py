"""planner check"""

import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.input_options import InputOptions, SnapshotArgument, problem_counts, with_input_options
from planner.text import counted, visible

if TYPE_CHECKING:
    from planner.schema.snapshot import Snapshot
    from planner.snapshot.load import Examined
    from planner.snapshot.table import Table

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
    snapshot = examined.snapshot
    for name, table in examined.tables.items():
        _section(
            f"{table.file} (profile: {table.profile})", [*_column_lines(name, table), *_account_lines(name, table)]
        )
    if notes := [note for note in snapshot.notes if not re.search(r": (left out|locked) ", note)]:  # in the account
        _section("Notes", notes)
    if snapshot.problems.height:
        _section("Problems", _problem_lines(snapshot, every))
    counts = [(snapshot.order_count, "order"), (snapshot.lines.height, "line"), (snapshot.skus.height, "SKU")]
    counts += [(snapshot.lots.height, "lot"), (snapshot.warehouses.height, "warehouse")]
    counts += [] if snapshot.lanes is None or snapshot.lanes.is_empty() else [(snapshot.lanes.height, "lane")]
    print(f"{', '.join(counted(*count) for count in counts)}.")
    print(f"Can be planned, with {problem_counts(snapshot)}." if snapshot.problems.height else "No problems.")


def _column_lines(name: str, table: "Table") -> list[str]:
    from rich.cells import cell_len

    unused = "not read, but carried through" if name == "orders" else "not read"
    meanings = [(visible(header), meaning or unused) for header, meaning in table.meanings.items()]
    width = min(max((cell_len(header) for header, _ in meanings), default=0), 40)
    return [f"{header}{' ' * (width - cell_len(header))}  -> {meaning}" for header, meaning in meanings]


def _account_lines(name: str, table: "Table") -> list[str]:
    """What was read, each difference with its reason, and what is planned."""
    account = table.account
    if not account.entries:
        return []
    signs = ["", *"+" * (len(account.entries) - 1), "", *[""] * len(account.locked)]
    locked = [entry._replace(reason=f"of these {entry.reason}") for entry in account.locked]
    cells = [("rows", "units", "")] + [
        (f"{rows:{sign},}" if rows or not sign else "", f"{units.normalize():{sign},f}", reason)
        for (reason, rows, units), sign in zip([*account.entries, account.total, *locked], signs, strict=True)
    ]
    if name not in ("orders", "stock"):
        cells = [(rows, "", reason) for rows, _, reason in cells]
    widths = [max(len(row[column]) for row in cells) for column in (0, 1)]
    return ["", *(f"{rows:>{widths[0]}}  {units:>{widths[1]}}  {reason}".rstrip() for rows, units, reason in cells)]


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
        print(f"  {_printable(line)}".rstrip())
    print()


def _printable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return visible(text).encode(encoding, "backslashreplace").decode(encoding)
