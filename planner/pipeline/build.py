"""Turns a search's moves into a verified plan."""

from decimal import Decimal, localcontext
from math import floor
from typing import Any

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.errors import InputError
from planner.execution.carry import Carried
from planner.execution.replan import Replanner
from planner.execution.salvaged import Effort
from planner.execution.steps.forgone import count_calls, find_forgone
from planner.execution.steps.rounds import make_stepwise
from planner.pipeline.plan import Plan
from planner.plan.dependencies.needs import lists_by_change
from planner.plan.measure.effects import Effects, first_assignments
from planner.plan.measure.figures import count_figures, tally_today
from planner.plan.measure.merges import list_merges
from planner.plan.measure.tally import EXACT
from planner.plan.measure.units import sorted_moves
from planner.plan.model.result import MOVES, SearchResult
from planner.plan.model.summary import DAY_RULES, Summary
from planner.plan.model.tables import CHANGE_FIGURES, CHANGES, LOOK_AHEAD, STEPS
from planner.plan.verify.check import check
from planner.plan.verify.verify import verify_bound, verify_form, verify_moves
from planner.rules.addressees import compared_headers
from planner.rules.book import RuleBook
from planner.threads import Threads

_COLUMNS_OF_FORMAT_3 = {"pinned", "together", "ship_after", "deliver_by", "holidays", "unit_cost"}


def build_plan(
    book: RuleBook, search: SearchResult, *, carried: Carried | None = None, effort: Effort | None = None
) -> Plan:
    """Work out the changes, their needs and the figures. Raises VerificationError if the moves break a rule.

    Under `one_at_a_time`, changes that have no steps are left out, and the `effort` goes into finding others. With
    `carried`, approved changes come first.
    """
    snapshot, options = book.snapshot, book.options
    if options.objective is Objective.COST and snapshot.lanes is None:
        raise InputError("the cost objective needs lanes.csv")
    notes = [*search.notes, *book.breaches()]
    moves, steps = search.moves.select(MOVES.names()).cast(MOVES), None
    of_steps: dict[str, Any] = {}
    stopped_by = search.stopped_by
    verify_form(book, moves)
    moves = sorted_moves(book, moves)
    if carried is not None:
        moves = carried.approved_first(book, moves)
        notes += carried.notes
    if options.one_at_a_time:
        verify_moves(book, moves)  # also those that will have no steps
        held = carried.held.to_numpy() if carried else np.empty(0, np.int32)
        replanner = Replanner(book, effort) if effort else None
        found = make_stepwise(book, moves, search.placements, held, replanner)
        moves, steps, of_steps = found.moves, found.steps, count_calls(book, found)
        if replanner:
            of_steps |= find_forgone(replanner, found, search.placements, held)
            notes += replanner.notes
            stopped_by = replanner.limit() if found.cut_short else stopped_by
    with Threads(1) as aside:  # on a large queue, each of the two takes seconds
        today = aside.submit(lambda: tally_today(book, first_assignments(book, moves, search.placements)))
        details, effects, changes = check(book, moves, search.placements, steps)
    orders, figures = count_figures(book, today.result(), effects)
    changes = _list_changes(changes, effects, details, orders)

    succession = None
    if carried is not None:
        earlier = carried.earlier_ids(moves)
        succession, figures["changes_carried"] = carried.succession(book, earlier), int((earlier > 0).sum())
    if options.look_ahead:
        expected = pl.concat([search.expected, *([carried.expected(book)] if carried else [])])
        changes = _with_estimates(changes, effects, expected)
        figures["look_ahead_changes"] = changes.filter(kind=LOOK_AHEAD).height
        figures["expected_gain"] = round(float(changes["expected_gain"].sum()), 3)
    figures |= of_steps | _bound(book, figures, search.most_saved)
    figures["format_version"] = _oldest_format(book)
    figures["unread_columns"] = _unread_columns(book) or None
    figures["day_rules"] = DAY_RULES
    summary = Summary(**figures, stopped_by=stopped_by, stages=search.stages, notes=notes, options=options)
    verify_bound(summary)
    tables = {
        "changes": changes,
        "moves": details,
        "orders": orders,
        "steps": STEPS.to_frame() if steps is None else steps,
    }
    tables |= {"prices": search.prices, "placements": search.placements.select(MOVES.names()).cast(MOVES)}
    if options.merge_recipients:
        tables["merges"] = list_merges(book, moves)
    return Plan(summary, tables, snapshot, succession=succession, book=book)


def _unread_columns(book: RuleBook) -> list[str]:
    """The reader passes over names and streets, but merging compares them."""
    snapshot = book.snapshot
    compared = (
        compared_headers(snapshot.extras) if book.options.merge_recipients and snapshot.extras is not None else set()
    )
    return [f"{file}: {header}" for file, header in snapshot.unread if header not in compared]


def _oldest_format(book: RuleBook) -> int:
    """That can hold the plan. An earlier release refuses a later format, where it would pass over a rule."""
    snapshot = book.snapshot
    columns = {*snapshot.lines.columns, *snapshot.warehouses.columns, *snapshot.lots.columns}
    if book.network.is_computed or columns & _COLUMNS_OF_FORMAT_3:
        return 3
    return max(book.options.oldest_format(), 2 if book.detailed or snapshot.restrictions is not None else 1)


def _list_changes(changes: pl.DataFrame, effects: Effects, details: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    ids = changes["change_id"]
    members = effects.orders.select("change_id", order_ids=orders["order_id"].gather(effects.orders["order"]))
    sites = pl.concat([details.select("change_id", warehouses=side) for side in ("from_warehouse", "to_warehouse")])
    return changes.with_columns(
        lists_by_change(members, ids),
        lists_by_change(sites.drop_nulls().unique().sort("warehouses"), ids),
    ).select(*CHANGES, *(name for name in CHANGE_FIGURES if name in changes))


def _with_estimates(changes: pl.DataFrame, effects: Effects, expected: pl.DataFrame) -> pl.DataFrame:
    gains = effects.orders.join(expected, "order", maintain_order="left_right").unique("change_id", keep="first")
    changes = changes.join(gains.select("change_id", "expected_gain"), "change_id", "left", maintain_order="left")
    return changes.with_columns(pl.when(pl.col("kind") == LOOK_AHEAD).then(pl.col("expected_gain").round(3)))


def _bound(book: RuleBook, figures: dict[str, Any], most_saved: Decimal) -> dict[str, Any]:
    if book.options.objective is Objective.COST:
        with localcontext(EXACT):
            least = max(figures["cost_before"] - most_saved, book.unit_cost.least_in_all())
        return {"cost_lower_bound": least, "status": "optimal" if least == figures["cost_after"] else "feasible"}
    fewest = max(figures["lower_bound"], figures["shipments_before"] - floor(most_saved))
    return {"lower_bound": fewest, "status": "optimal" if fewest == figures["shipments_after"] else "feasible"}
