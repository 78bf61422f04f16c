"""The steps of approved changes, in the shop's own ids."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.errors import InputError
from planner.execution.apply import Applied
from planner.plan.dependencies.ledger import tabulate
from planner.plan.dependencies.needs import hand_over
from planner.schema.snapshot import Snapshot
from planner.sources.change import Change, Holdings, Step, describe_move, holdings
from planner.sources.tables import SOURCE_IDS, SOURCE_LINE

_WORDS = ("quantity", "sku", "source", "target", "new_ship_by")


def list_work(applied: Applied, plan_id: str, locations: Mapping[str, str]) -> list[Change]:
    """In the order of the steps. `applied` was checked against a snapshot that was pulled from a shop."""
    if applied.steps.is_empty():
        return []
    book, steps = applied.columns, applied.steps
    snapshot, needs = book.snapshot, defaultdict(set)
    assert snapshot.extras is not None
    handovers = hand_over(tabulate(book, steps.with_columns(change_id="step"))).filter(pl.col("giver") > 0)
    for taker, giver in handovers.select("change_id", "giver").iter_rows():
        needs[taker].add(giver)

    ids = snapshot.extras.select(line=SOURCE_LINE, order=SOURCE_IDS["order_id"])
    lines = ids.with_columns(snapshot.lines.select("order_id", "sku", "warehouse", "quantity", "ship_by"))
    now: dict[str, Holdings] = defaultdict(list)
    days: dict[str, dict[str, date]] = defaultdict(dict)  # by order and line
    for line in lines[book.lines_of(np.unique(book.order[steps["line"].to_numpy()]))].iter_rows(named=True):
        now[line["order"]].append((line["line"], locations[line["warehouse"]], line["quantity"]))
        days[line["order"]] |= {line["line"]: line["ship_by"]} if line["ship_by"] else {}

    sites = snapshot.lots["warehouse"]
    rows = lines[steps["line"]].with_columns(
        *steps.select("step", "change_id", "approved_change_id", "quantity", "new_ship_by"),
        source=sites.gather(steps["from_lot"]),
        target=sites.gather(steps["to_lot"]),
    )
    figures = {row["change_id"]: row for row in applied.changes.iter_rows(named=True)}
    changes: dict[int, Change] = {}
    for moves in rows.rows_by_key("step", named=True, include_key=True).values():
        first = moves[0]
        number, order, before = first["change_id"], first["order"], holdings(now[first["order"]])
        shifts = [
            (move["line"], locations[move[side]], sign * move["quantity"])
            for move in moves
            for side, sign in (("source", -1), ("target", 1))
        ]
        now[order] = holdings([*before, *shifts])
        dated = sorted((move for move in moves if move["new_ship_by"]), key=lambda move: move["new_ship_by"])
        days_before = days[order]
        days[order] = days_before | {move["line"]: move["new_ship_by"] for move in reversed(dated)}
        text = ", ".join(describe_move(*(move[key] for key in _WORDS)) for move in moves)
        if number not in changes:
            divisible = figures[number]["kind"] == "saving" and book.options.objective is Objective.SHIPMENTS
            saves = figures[number]["shipments_saved"]
            changes[number] = Change(
                plan=plan_id, number=number, approved=[], steps=[], saves=saves, divisible=divisible
            )
        change = changes[number]
        change.approved = sorted({*change.approved, first["approved_change_id"]})
        change.steps.append(
            Step(
                number=first["step"],
                order=order,
                name=first["order_id"],
                text=text,
                before=before,
                after=now[order],
                needs=sorted(needs[first["step"]]),
                days_before=days_before if dated else {},
                days_after=days[order] if dated else {},
            )
        )
    return list(changes.values())


def check_same_shop(planned: Snapshot, fresh: Snapshot) -> None:
    """Changes are matched by name, so a name must still stand for the same thing."""
    for column in SOURCE_IDS if fresh.lines.height else ():
        both = _ids(planned, column).join(_ids(fresh, column), "name").filter(pl.col("id") != pl.col("id_right"))
        if both.height:
            raise InputError(
                f"{column} {both['name'][0]!r} has another id in the shop than in the plan: the plan is of another"
                " shop, or a name was given anew. Pull and solve again."
            )


def _ids(snapshot: Snapshot, column: str) -> pl.DataFrame:
    if snapshot.extras is None or SOURCE_IDS[column] not in snapshot.extras:
        raise InputError("the plan has no ids of the shop. Solve a snapshot that `planner pull` wrote.")
    return (
        pl.DataFrame({"name": snapshot.lines[column], "id": snapshot.extras[SOURCE_IDS[column]]}).drop_nulls().unique()
    )
