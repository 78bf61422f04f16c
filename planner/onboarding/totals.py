"""The figures of a snapshot that a user can compare with their own system."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from planner.analysis.shapes import measure_orders
from planner.schema.snapshot import Snapshot
from planner.snapshot.load import described
from planner.snapshot.table import Table
from planner.text import counted

WARNINGS = ("assumed", "guessed")  # the kinds of problem that are about the reading, and not about a row


class Totals(NamedTuple):
    figures: dict[str, int]  # by their names
    left_out: list[str]  # what was not planned or may not move, and why
    problems: list[str]  # one of each kind


def count_totals(snapshot: Snapshot, tables: Mapping[str, Table]) -> Totals:
    lines, problems = snapshot.lines, snapshot.problems
    figures = {
        "Open orders": snapshot.order_count,
        "Units": int(lines["quantity"].sum()),
        "Free stock": int(snapshot.lots["free"].sum()),
        "Split orders": int((measure_orders(snapshot)["shipments"] > 1).sum()),
        "Short lines": int(problems["kind"].is_in(["short", "missing_sku"]).sum()),
    }
    others = problems.filter(~pl.col("kind").is_in(WARNINGS)).group_by("kind", maintain_order=True)
    examples = [f"{rows.height:,} {kind}, as {described(rows.row(0, named=True))}" for (kind,), rows in others]
    return Totals(figures, [line for name in ("orders", "stock") for line in _left_out(name, tables[name])], examples)


def _left_out(name: str, table: Table) -> Iterator[str]:
    for reason, rows, units in (*table.account.entries[1:], *table.account.locked):
        amounts = [counted(abs(rows), "row")] * bool(rows) + [
            f"{abs(units).normalize():,f} unit{'s' * (abs(units) != 1)}"
        ]
        yield f"{name}: {', '.join(amounts)} {reason}"
