"""What can be pushed now: the approved changes, checked against a fresh pull and salvaged."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import polars as pl

from planner.execution.apply import Applied, apply_plan
from planner.plan.plan import VerifiedPlan
from planner.sources.change import Change
from planner.sources.push.carrier import Carrier, Listed
from planner.sources.push.result import Round
from planner.text import counted

_NO_MARKS = (
    "This [source] marks no orders, so the packers will not see which share a parcel. Give them merges.csv,"
    " or see docs/order-systems.md."
)


def prepare_round(carrier: Carrier, plan: VerifiedPlan, barred: Collection[str]) -> Round:
    """The `barred` orders, by name, stay where they are."""
    assert plan.stored is not None
    plan_id, fresh = plan.stored.plan_id, carrier.context.pull()
    rules = dict(fresh.pulled.config["solve"])
    today = rules.pop("today", None)
    rules |= {"now": now} if (now := fresh.snapshot.solve_table.get("now")) else {}
    plan = plan.with_summary(options=plan.options.replace(**rules | {"one_at_a_time": carrier.stepwise}))

    def list_without(orders: Collection[str]) -> tuple[Applied, Listed]:
        locked = pl.col("locked") | pl.col("order_id").is_in(list(orders))
        snapshot = replace(fresh.snapshot, lines=fresh.snapshot.lines.with_columns(locked))
        applied = apply_plan(plan, snapshot, today, salvaging=True, stepping=carrier.stepwise)
        return applied, carrier.list_work(plan.snapshot, fresh, applied, plan_id)

    applied, listed = list_without(barred)
    if left_out := listed.unfit:  # other changes may count on their stock, and would each be refused
        applied, listed = list_without({*barred, *left_out})
    left_out, work = left_out | listed.unfit, listed.work()
    notes = [
        f"Left out the change of {counted(orders, 'order')}: {reason}."
        for reason, orders in Counter(left_out.values()).items()
    ]
    if not carrier.marks_merges and any(change.merges for change in work):
        notes.append(_NO_MARKS)
        work = [_unmerged(change) for change in work if not all(step.stays for step in change.steps)]
    return Round(work, applied.counts(), [*applied.notes, *notes], fresh.pulled.leftovers, set(listed.unfit))


def _unmerged(change: Change) -> Change:
    return change.model_copy(update={"merges": [], "saves_by_merging": 0})
