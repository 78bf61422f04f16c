"""What can be pushed now: the approved changes, checked against a fresh pull and salvaged."""

import tempfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import polars as pl

from planner.errors import InputError
from planner.execution.apply import apply_plan
from planner.plan.plan import VerifiedPlan
from planner.schema.snapshot import Snapshot
from planner.sources.pull import pull
from planner.sources.push.result import Round
from planner.sources.push.work import list_work
from planner.sources.shop import Shop
from planner.sources.tables import SOURCE_IDS


def prepare_round(shop: Shop, plan: VerifiedPlan, config_file: Path, barred: Collection[str]) -> Round:
    """The `barred` orders, by name, stay where they are."""
    assert plan.stored is not None
    plan_id = plan.stored.plan_id
    with tempfile.TemporaryDirectory(prefix="planner-push-") as folder:
        fresh, pulled = pull(shop, config_file, Path(folder))
    _check_same_shop(plan.snapshot, fresh)
    rules = dict(pulled.config["solve"])
    today = rules.pop("today")
    plan = plan.with_summary(options=plan.options.replace(**rules))
    locked = pl.col("locked") | pl.col("order_id").is_in(list(barred))
    shop.report("checking the approved changes")
    applied = apply_plan(plan, replace(fresh, lines=fresh.lines.with_columns(locked)), today, salvaging=True)
    return Round(list_work(applied, plan_id, pulled.locations), applied.counts(), applied.notes, pulled.leftovers)


def _ids(snapshot: Snapshot, column: str) -> pl.DataFrame:
    if snapshot.extras is None or SOURCE_IDS[column] not in snapshot.extras:
        raise InputError("the plan has no ids of the shop. Solve a snapshot that `planner pull` wrote.")
    return (
        pl.DataFrame({"name": snapshot.lines[column], "id": snapshot.extras[SOURCE_IDS[column]]}).drop_nulls().unique()
    )


def _check_same_shop(planned: Snapshot, fresh: Snapshot) -> None:
    """Changes are matched by name, so a name must still stand for the same thing."""
    for column in SOURCE_IDS if fresh.lines.height else ():
        both = _ids(planned, column).join(_ids(fresh, column), "name").filter(pl.col("id") != pl.col("id_right"))
        if both.height:
            raise InputError(
                f"{column} {both['name'][0]!r} has another id in the shop than in the plan: the plan is of another"
                " shop, or a name was given anew. Pull and solve again."
            )
