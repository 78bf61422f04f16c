"""Turns a search's moves into a verified plan."""

from decimal import Decimal, localcontext
from math import floor
from typing import Any

import polars as pl

from planner.choices import Objective
from planner.errors import InputError
from planner.options import Options
from planner.plan.arrays import AT_ONCE, days
from planner.plan.columns import Columns
from planner.plan.effects import Effects, measure
from planner.plan.figures import count_figures
from planner.plan.ledger import tabulate
from planner.plan.needs import hand_over, list_needs, lists_by_change
from planner.plan.plan import Plan
from planner.plan.search import MOVES, Search
from planner.plan.summary import Summary
from planner.plan.tables import CHANGES, STEPS
from planner.plan.tally import EXACT
from planner.plan.units import spell_out
from planner.plan.verify.verify import verify_bound, verify_changes, verify_moves
from planner.snapshot.snapshot import Snapshot


def build_plan(snapshot: Snapshot, options: Options, search: Search, *, carried: Any = None) -> Plan:
    """Work out the changes, their needs and the figures. Raises VerificationError if the moves break a rule."""
    if options.objective is Objective.COST and snapshot.lanes is None:
        raise InputError("the cost objective needs lanes.csv")
    columns = Columns(snapshot, options)
    moves = search.moves.select(MOVES.names()).cast(MOVES)
    verify_moves(columns, moves, search.placements)
    moves = _tidy(columns, moves)
    steps = STEPS.to_frame()

    details = spell_out(snapshot, moves)
    effects = measure(columns, moves, search.placements)
    handovers = hand_over(tabulate(columns, moves))
    orders, figures = count_figures(columns, effects)
    changes = _list_changes(effects, details, orders, handovers)
    needs = changes.select("change_id", giver="needs").explode("giver").drop_nulls()
    verify_changes(columns, details, effects, needs, handovers)

    summary = Summary(
        **figures | _bound(options, figures, search.most_saved),
        stopped_by=search.stopped_by,
        stages=search.stages,
        notes=search.notes,
        options=options,
    )
    verify_bound(summary)
    tables = {"changes": changes, "moves": details, "orders": orders, "prices": search.prices, "steps": steps}
    return Plan(summary, tables | {"placements": effects.placements}, snapshot)


def _tidy(columns: Columns, moves: pl.DataFrame) -> pl.DataFrame:
    """Drop dates and moves that change nothing, and sort the rest."""
    line = moves["line"].to_numpy()
    new_date = days(moves["new_ship_by"])
    redated = pl.Series((new_date != AT_ONCE) & (new_date != columns.ship_by[line]))
    moves = moves.with_columns(new_ship_by=pl.when(redated).then("new_ship_by"))
    real = moves.filter(redated | (moves["to_lot"] != pl.Series(columns.lot[line])))
    if real["change_id"].n_unique() < moves["change_id"].n_unique():
        real = moves  # an idle change stays, for the verifier to name
    return real.sort("change_id", "line", "to_lot", "new_ship_by")


def _list_changes(
    effects: Effects, details: pl.DataFrame, orders: pl.DataFrame, handovers: pl.DataFrame
) -> pl.DataFrame:
    ids = effects.changes["change_id"]
    members = effects.orders.select("change_id", order_ids=orders["order_id"].gather(effects.orders["order"]))
    sites = pl.concat([details.select("change_id", warehouses=side) for side in ("from_warehouse", "to_warehouse")])
    return effects.changes.with_columns(
        list_needs(handovers, ids),
        lists_by_change(members, ids),
        lists_by_change(sites.drop_nulls().unique().sort("warehouses"), ids),
    ).select(CHANGES.names())


def _bound(options: Options, figures: dict[str, Any], most_saved: Decimal) -> dict[str, Any]:
    if options.objective is Objective.COST:
        with localcontext(EXACT):
            least = max(figures["cost_before"] - most_saved, Decimal(0))
        return {"cost_lower_bound": least, "status": "optimal" if least == figures["cost_after"] else "feasible"}
    fewest = max(figures["lower_bound"], figures["shipments_before"] - floor(most_saved))
    return {"lower_bound": fewest, "status": "optimal" if fewest == figures["shipments_after"] else "feasible"}
