"""Decides which approved changes can be made now."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.errors import InputError
from planner.execution.output import write_output
from planner.execution.rebase import ALREADY_APPLIED, rebase
from planner.execution.sheets import list_sheets
from planner.execution.steps.stepwise import Stepped, find_steps
from planner.plan.dependencies.ledger import Balance, renumber, tabulate
from planner.plan.dependencies.needs import hand_over, list_needs
from planner.plan.measure.effects import measure
from planner.plan.measure.match import find_orders
from planner.plan.measure.units import spell_out
from planner.plan.model.summary import exact_json
from planner.plan.plan import VerifiedPlan
from planner.plan.verify.rules import FAULTS
from planner.plan.verify.steps import verify_steps
from planner.plan.verify.verify import verify_changes
from planner.rules.book import RuleBook
from planner.snapshot.snapshot import Snapshot


@dataclass(frozen=True, eq=False, repr=False)
class Applied:
    """The approved changes that hold, under the plan's own change ids.

    Attributes:
        changes: Their figures, on the snapshot that they were checked against.
        moves: A row for each move, as in `Plan.moves`.
        skipped: The approved changes that were left out: `change_id`, `reason`, `order_id`, `message`.
        steps: The moves as single-order steps.
        atomic: The changes that are not in `steps`: `change_id`, `reason`, `message`.
    """

    columns: RuleBook  # of the snapshot that they were checked against
    changes: pl.DataFrame
    moves: pl.DataFrame
    skipped: pl.DataFrame
    steps: pl.DataFrame
    atomic: pl.DataFrame

    @property
    def shipments_saved(self) -> int:
        return int(self.changes["shipments_saved"].sum())

    def counts(self) -> dict[str, Any]:
        """The figures that `planner apply --json` prints."""
        money = self.changes["cost_saved"].drop_nulls()
        return {
            "changes": self.changes.height,
            "orders_changed": int(self.changes["orders"].sum()),
            "shipments_saved": self.shipments_saved,
            **({"money_saved": money.sum()} if len(money) else {}),
            "skipped": dict(self.skipped.group_by("reason").len().sort("reason").iter_rows()),
            "steps": self.steps["step"].n_unique(),
            "changes_without_steps": self.atomic.height,
        }

    def to_json(self) -> str:
        return exact_json(self.counts())

    def write(self, out: Path | str, *, force: bool = False, raw_csv: bool = False) -> None:
        """Write the files of docs/applying.md, all or nothing. Replacing files that are not its own takes `force`."""
        sheets = list_sheets(self.columns, self.changes, self.moves, self.steps)
        sheets |= {"skipped.csv": lambda: self.skipped, "atomic.csv": lambda: self.atomic}
        write_output(Path(out), sheets, force=force, raw_csv=raw_csv)

    def __repr__(self) -> str:
        return f"Applied({self.changes.height} changes, {self.skipped.height} skipped)"


def apply_plan(plan: VerifiedPlan, fresh: Snapshot | None = None, today: date | None = None) -> Applied:
    snapshot = plan.snapshot if fresh is None else fresh
    if plan.options.objective is Objective.COST and snapshot.lanes is None:
        raise InputError("the plan minimises cost, so the fresh snapshot needs its lanes.csv too")
    book = RuleBook(snapshot, plan.options.replace(today=today) if today else plan.options)
    approved = plan.decisions.approved()
    moves, stale = rebase(plan, approved, book, own_snapshot=fresh is None)
    skipped = _skip(plan, approved, book, moves, stale)
    moves = moves.join(skipped, "change_id", "anti", maintain_order="left")

    details, effects = spell_out(snapshot, moves), measure(book, moves)
    handovers = hand_over(tabulate(book, moves))
    changes = effects.changes.with_columns(list_needs(handovers, effects.changes["change_id"]))
    verify_changes(book, details, effects, changes, handovers)

    ids = changes["change_id"].to_list()
    if plan.options.one_at_a_time:
        stepped = _promised_steps(plan, book, moves, ids, as_planned=fresh is None and today is None)
    else:
        stepped = find_steps(book, moves)
    verify_steps(book, renumber(moves, stepped.made), stepped.steps)
    steps = stepped.steps.with_columns(
        change_id=pl.Series(stepped.made, dtype=pl.Int32).gather(stepped.steps["change_id"] - 1)
    )
    return Applied(book, changes, details, skipped, steps, _without_steps(changes, stepped))


def _skip(
    plan: VerifiedPlan, approved: list[int], book: RuleBook, moves: pl.DataFrame, stale: pl.DataFrame
) -> pl.DataFrame:
    """The stale changes, those whose stock is gone, and those that need any of them."""
    stock, left_out = Balance(tabulate(book, moves)), set(stale["change_id"])
    failed = set(stale.filter(pl.col("reason") != ALREADY_APPLIED)["change_id"])
    all_needs = plan.changes["needs"].gather([change - 1 for change in approved]).to_list()
    rows = []
    for change, needs in zip(approved, all_needs, strict=True):
        if change in left_out:
            continue
        if not failed.isdisjoint(needs):
            rows.append(
                (change, "needs_skipped", None, f"it needs change {min(failed & set(needs))}, which is skipped")
            )
        elif (lacking := stock.make(change)) is not None:
            name, reason = book.resources.describe(lacking)
            rows.append((change, reason, None, f"too little of {name} is free"))
        else:
            continue
        failed.add(change)
    return pl.concat([stale, pl.DataFrame(rows, FAULTS, orient="row")]).sort("change_id")


def _promised_steps(
    plan: VerifiedPlan, book: RuleBook, moves: pl.DataFrame, ids: list[int], *, as_planned: bool
) -> Stepped:
    """The plan's own steps, which hold for any approved set, or new ones if the queue or the held orders differ."""
    held = find_orders(book, pl.Series(list(plan.decisions.held()), dtype=pl.String))
    steps = plan.table("steps").filter(pl.col("change_id").is_in(ids))
    if as_planned and not np.isin(book.order[steps["line"].to_numpy()], held).any():
        return Stepped(steps.with_columns(pl.col("step", "change_id").rank("dense").cast(pl.Int32)), ids, {})
    return find_steps(book, moves, held[held >= 0])


def _without_steps(changes: pl.DataFrame, stepped: Stepped) -> pl.DataFrame:
    cycle = pl.col("change_id").is_in(list(stepped.atomic))
    return changes.filter(~pl.col("change_id").is_in(stepped.made)).select(
        "change_id",
        reason=pl.when(cycle).then(pl.lit("atomic")).otherwise(pl.lit("needs_atomic")),
        message=pl.when(cycle)
        .then(pl.lit("its orders swap stock, and there is too little to park on: move them together"))
        .otherwise(pl.lit("it takes stock that only a change with no steps frees")),
    )
