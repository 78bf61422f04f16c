"""The steps of approved changes, in the shop's own ids."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.errors import InputError
from planner.execution.apply import Applied
from planner.plan.dependencies.ledger import tabulate
from planner.plan.dependencies.needs import hand_over
from planner.plan.measure.units import joins
from planner.schema.snapshot import Snapshot
from planner.sources.change import Change, Holdings, Step, describe_move, holdings
from planner.sources.merging import find_merging
from planner.sources.tables import SOURCE_IDS, SOURCE_LINE

_WORDS = ("quantity", "sku", "source", "target", "new_ship_by")


def list_work(applied: Applied, plan_id: str, locations: Mapping[str, str]) -> list[Change]:
    """In the order of the steps. `applied` was checked against a snapshot that was pulled from a shop."""
    if applied.changes.is_empty():
        return []
    book, steps = applied.columns, applied.steps
    snapshot, needs = book.snapshot, defaultdict(set)
    assert snapshot.extras is not None
    handovers = hand_over(tabulate(book, steps.with_columns(change_id="step"))).filter(pl.col("giver") > 0)
    for taker, giver in handovers.select("change_id", "giver").iter_rows():
        needs[taker].add(giver)

    ids = snapshot.extras.select(line=SOURCE_LINE, order=SOURCE_IDS["order_id"])
    lines = ids.with_columns(snapshot.lines.select("order_id", "sku", "warehouse", "quantity", "ship_by"))
    staying = _staying(applied)
    involved = np.unique(book.order[np.concatenate([steps["line"].to_numpy(), staying["line"].to_numpy()])])
    now: dict[str, Holdings] = defaultdict(list)
    days: dict[str, dict[str, date]] = defaultdict(dict)  # by order and line
    for line in lines[book.lines_of(involved)].iter_rows(named=True):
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

    def add(row: Mapping[str, Any], step: Step) -> None:
        if (number := row["change_id"]) not in changes:
            divisible = figures[number]["kind"] == "saving" and book.options.objective is Objective.SHIPMENTS
            saves = figures[number]["shipments_saved"]
            changes[number] = Change(
                plan=plan_id, number=number, approved=[], steps=[], saves=saves, divisible=divisible
            )
        change = changes[number]
        change.approved = sorted({*change.approved, row["approved_change_id"]})
        change.steps.append(step)

    # An order that only joins a merge is looked at first, so that nothing moves for one that has left meanwhile.
    partners = defaultdict(list)
    for place, row in enumerate(lines[staying["line"]].with_columns(staying.drop("line")).iter_rows(named=True), 1):
        order, name, held = row["order"], row["order_id"], holdings(now[row["order"]])
        add(row, Step(number=-place, order=order, name=name, text="", before=held, after=held, needs=[], stays=True))
        partners[row["change_id"]].append(-place)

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
        add(
            first,
            Step(
                number=first["step"],
                order=order,
                name=first["order_id"],
                text=text,
                before=before,
                after=now[order],
                needs=sorted([*needs[first["step"]], *partners[number]]),
                days_before=days_before if dated else {},
                days_after=days[order] if dated else {},
            ),
        )
    merging = find_merging(applied)
    in_turn = sorted(changes.values(), key=lambda change: max(change.steps[-1].number, 0))
    return [merging[change.number].added_to(change) for change in in_turn]


def _staying(applied: Applied) -> pl.DataFrame:
    """A row for each order that only joins a merge, in a change that can be made in steps."""
    moves = applied.moves.with_columns(stays=joins(applied.columns, applied.moves))
    moves = moves.filter(pl.col("stays").all().over("order"), pl.col("order").is_first_distinct())
    moves = moves.join(applied.atomic, "change_id", "anti", maintain_order="left")
    return moves.select("change_id", "approved_change_id", "line")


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
