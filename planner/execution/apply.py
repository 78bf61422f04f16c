"""Decides which approved changes can be made now."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.errors import InputError
from planner.execution.output import write_output
from planner.execution.rebase import ALREADY_APPLIED, Rebased, rebase
from planner.execution.salvaged import Effort, Salvaged
from planner.execution.sheets import list_sheets
from planner.execution.steps.stepwise import Stepped, find_steps
from planner.execution.tables import ids_of, in_changes, orders_of
from planner.plan.dependencies.ledger import Balance, renumber, tabulate
from planner.plan.measure.match import find_orders
from planner.plan.model.summary import exact_json
from planner.plan.model.tables import STEPS
from planner.plan.plan import VerifiedPlan
from planner.plan.verify.check import check
from planner.plan.verify.rules import FAULTS
from planner.plan.verify.steps import verify_steps
from planner.rules.book import RuleBook
from planner.schema.snapshot import Snapshot

_GAVE_WAY = "other approved orders save more with its stock"
_CUT_SHORT = "The salvage ran out of time. With a longer time limit, it may keep far more."
SALVAGE_SECONDS = 10.0  # the default limit, unless checking the changes took longer
# Seconds that a salvage keeps back, to verify its moves, find their steps and write them. An order of many lines waits
# many rounds for its steps, so it counts by the square of its lines.
_FIXED_SECONDS, _SECONDS_PER_SQUARE = 0.8, 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Applied:
    """The approved changes that hold, under the plan's own change ids, and then the changes that a salvage made.

    Attributes:
        changes: Their figures, on the snapshot that they were checked against.
        moves: A row for each move, as in `Plan.moves`. A salvage adds `approved_change_id` and `as_approved`.
        skipped: The approved changes that were left out: `change_id`, `reason`, `order_id`, `message`.
        steps: The moves as single-order steps.
        atomic: The changes that are not in `steps`: `change_id`, `reason`, `message`.
        salvaged: After a salvage, the approved changes that were kept in part or in another way: the columns of
            `skipped`, with `orders_approved`, `orders_moved` and `orders_departing`. Otherwise None.
        notes: Warnings, a sentence each.
        floor_proven: After a salvage, whether it is proven that no more is saved by letting each order move exactly
            as approved or stay. It is False where the time ran out first.
    """

    columns: RuleBook  # of the snapshot that they were checked against
    changes: pl.DataFrame
    moves: pl.DataFrame
    skipped: pl.DataFrame
    steps: pl.DataFrame
    atomic: pl.DataFrame
    salvaged: pl.DataFrame | None = None
    notes: Sequence[str] = ()
    floor_proven: bool | None = None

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
            **self._salvage_counts(),
        }

    def _salvage_counts(self) -> dict[str, int]:
        if self.salvaged is None:
            return {}
        new = self.moves.filter(pl.col("change_id") != pl.col("approved_change_id"))
        return {
            "changes_salvaged": self.salvaged.height,
            "shipments_salvaged": int(self.changes.join(new, "change_id", "semi")["shipments_saved"].sum()),
            "orders_departing": int(self.salvaged["orders_departing"].sum()),
            "floor_proven": bool(self.floor_proven),
        }

    def to_json(self) -> str:
        return exact_json(self.counts())

    def write(self, out: Path | str, *, force: bool = False, raw_csv: bool = False) -> None:
        """Write the files of docs/applying.md, all or nothing. Replacing files that are not its own takes `force`."""
        sheets = list_sheets(self.columns, self.changes, self.moves, self.steps)
        sheets |= {"skipped.csv": lambda: self.skipped, "atomic.csv": lambda: self.atomic}
        if (salvaged := self.salvaged) is not None:
            sheets["salvaged.csv"] = lambda: salvaged
        write_output(Path(out), sheets, force=force, raw_csv=raw_csv)

    def __repr__(self) -> str:
        return f"Applied({self.changes.height} changes, {self.skipped.height} skipped)"


def apply_plan(
    plan: VerifiedPlan,
    fresh: Snapshot | None = None,
    today: date | None = None,
    *,
    approved: list[int] | None = None,
    salvaging: bool = False,
    time_limit: float | None = None,
    stepping: bool = True,
) -> Applied:
    """`approved` takes the place of the stored decisions, for a plan that is not written.

    Without `stepping` no steps are looked for, as a transaction needs none.
    """
    started, snapshot = time.monotonic(), plan.snapshot if fresh is None else fresh
    if plan.options.objective is Objective.COST and snapshot.lanes is None:
        raise InputError("the plan minimises cost, so the fresh snapshot needs its lanes.csv too")
    if time_limit is not None and not (salvaging and 0 <= time_limit < float("inf")):
        raise InputError("the time limit is for a salvage, and is a number of seconds from 0")
    as_planned = fresh is None and today is None
    book = plan.book if as_planned else RuleBook(snapshot, plan.options.replace(today=today) if today else plan.options)
    approved = plan.decisions.approved() if approved is None else approved
    found = rebase(plan, approved, book, own_snapshot=fresh is None)
    skipped = _skip(plan, approved, book, found)
    moves, saved = found.moves.join(skipped, "change_id", "anti", maintain_order="left"), Salvaged()
    if salvaging and (stale := skipped.filter(pl.col("reason") != ALREADY_APPLIED)["change_id"].to_list()):
        limit = max(SALVAGE_SECONDS, time.monotonic() - started) if time_limit is None else time_limit
        saved = _salvage(plan, book, stale, found, moves, limit, patient=time_limit is None)
        moves = pl.concat([moves.filter(~in_changes(saved.displaced)), saved.moves])
        gave_way = [(change, "gave_way", None, _GAVE_WAY) for change in saved.displaced]
        skipped = pl.concat([skipped, pl.DataFrame(gave_way, FAULTS, orient="row")]).sort("change_id")

    if not stepping:
        stepped = Stepped(STEPS.to_frame(), ids_of(moves), {})
    elif plan.options.one_at_a_time:
        stepped = _promised_steps(plan, book, moves, as_planned=as_planned)
        moves = moves.filter((pl.col("change_id") <= plan.changes.height) | in_changes(stepped.made))
    else:
        stepped = find_steps(book, moves)
    if stepping:
        verify_steps(book, renumber(moves, stepped.made), stepped.in_turn())

    details, _, changes = check(book, moves)
    applied = Applied(book, changes, details, skipped, stepped.steps, _without_steps(changes, stepped))
    return _with_origins(applied, plan, saved) if salvaging else applied


def _salvage(
    plan: VerifiedPlan,
    book: RuleBook,
    stale: list[int],
    found: Rebased,
    made: pl.DataFrame,
    limit: float,
    *,
    patient: bool,
) -> Salvaged:
    """Loading the solver counts against the limit. As in a solve, a first run's compiling does not.

    If a slow or busy machine cuts it short, a `patient` one starts again, and takes the limit as work and not as time.
    """
    started = time.monotonic()
    from planner.execution.salvage import salvage  # only here, so that a review or a plain apply starts quickly
    from planner.solver import warm_up

    started += warm_up.get_ready()
    lines = np.bincount(orders_of(book, found.wanted.filter(in_changes(stale))))
    kept_back = min(_FIXED_SECONDS + _SECONDS_PER_SQUARE * int(lines @ lines), limit / 2)
    saved = salvage(plan, book, stale, found.wanted, made, Effort(limit - kept_back - (time.monotonic() - started)))
    if saved.cut_short and patient:
        saved = salvage(plan, book, stale, found.wanted, made, Effort(limit - kept_back, repeatable=True))
    return saved._replace(notes=[*saved.notes, _CUT_SHORT]) if saved.cut_short else saved


def _with_origins(applied: Applied, plan: VerifiedPlan, saved: Salvaged) -> Applied:
    """Name the approved change of each move and step, and set the salvaged changes apart from the skipped ones."""
    origins = saved.origins.join(applied.changes, "change_id", "semi").drop("change_id")
    marks = (pl.coalesce("approved_change_id", "change_id"), pl.col("as_approved").fill_null(True))
    moves = applied.moves.join(origins, "order", "left", maintain_order="left").with_columns(marks)
    steps = applied.steps.with_columns(order=orders_of(applied.columns, applied.steps))
    steps = steps.join(origins, "order", "left", maintain_order="left").with_columns(marks).drop("order")
    counts = origins.group_by(change_id="approved_change_id").agg(
        orders_moved=pl.len(), orders_departing=(~pl.col("as_approved")).sum()
    )
    counts = plan.changes.select("change_id", orders_approved="orders").join(counts, "change_id")
    salvaged = applied.skipped.join(counts, "change_id", maintain_order="left")
    skipped = applied.skipped.join(counts, "change_id", "anti", maintain_order="left")
    return replace(
        applied,
        moves=moves,
        steps=steps,
        skipped=skipped,
        salvaged=salvaged,
        notes=saved.notes,
        floor_proven=saved.proven,
    )


def _skip(plan: VerifiedPlan, approved: list[int], book: RuleBook, found: Rebased) -> pl.DataFrame:
    """The stale changes, those whose stock is gone, and those that need any of them."""
    stock, left_out = Balance(tabulate(book, found.moves)), set(found.stale["change_id"])
    failed = left_out - found.harmless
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
    return pl.concat([found.stale, pl.DataFrame(rows, FAULTS, orient="row")]).sort("change_id")


def _promised_steps(plan: VerifiedPlan, book: RuleBook, moves: pl.DataFrame, *, as_planned: bool) -> Stepped:
    """The plan's own steps, which hold for any approved set, or new ones if the queue or the held orders differ."""
    held = find_orders(book, pl.Series(list(plan.decisions.held() if plan.stored else ()), dtype=pl.String))
    steps = plan.table("steps").filter(in_changes(ids_of(moves)))
    if as_planned and not np.isin(orders_of(book, steps), held).any():
        return Stepped(steps.with_columns(pl.col("step").rank("dense").cast(pl.Int32)), ids_of(moves), {})
    return find_steps(book, moves, held[held >= 0])


def _without_steps(changes: pl.DataFrame, stepped: Stepped) -> pl.DataFrame:
    cycle = in_changes(stepped.atomic)
    return changes.filter(~in_changes(stepped.made)).select(
        "change_id",
        reason=pl.when(cycle).then(pl.lit("atomic")).otherwise(pl.lit("needs_atomic")),
        message=pl.when(cycle)
        .then(pl.lit("its orders swap stock, and there is too little to park on: move them together"))
        .otherwise(pl.lit("it takes stock that only a change with no steps frees")),
    )
