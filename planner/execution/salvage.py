"""Keeps what it can of approved changes that went stale, within what was approved.

The changes that still hold are made first, as they are. The orders of the others are a small problem for the solver,
in which each order may use only its own and its approved warehouses.
"""

import time

import numpy as np
import polars as pl

from planner.encoding.decode import list_moves
from planner.encoding.start import picks_after, start_among
from planner.encoding.tariff import tariff_of
from planner.execution.arrivals import match_lots
from planner.execution.salvaged import ORIGINS, Effort, Salvaged
from planner.plan.dependencies.ledger import Balance, renumber, tabulate
from planner.plan.measure.effects import measure
from planner.plan.measure.match import find_orders, find_sites
from planner.plan.measure.tally import tally
from planner.plan.measure.units import real_moves, rows_after, units_after
from planner.plan.model.result import MOVES
from planner.plan.plan import VerifiedPlan
from planner.plan.verify.rules import gain_faults, line_faults, move_faults
from planner.rules.approval import Approval, WithinApproval
from planner.rules.book import RuleBook
from planner.solver.parameters import SALVAGE
from planner.solver.runtime.budget import Budget, default_workers
from planner.solver.runtime.meter import TICKS
from planner.solver.schedule import salvage as search
from planner.vectors import Ints, sum_by


def salvage(
    plan: VerifiedPlan, book: RuleBook, stale: list[int], wanted: pl.DataFrame, made: pl.DataFrame, effort: Effort
) -> Salvaged:
    """New changes among the orders of the `stale` ones, to follow the moves `made`. The kernels must be loaded."""
    approval = _approval(plan, book, stale)
    if not len(approval.orders):
        return Salvaged()
    approved = _approved_moves(book, wanted.filter(pl.col("change_id").is_in(stale)))
    moves, notes = _search(book, approval, approved, made, effort)
    moves = real_moves(book, moves).with_columns(pl.col("change_id") + plan.changes.height)
    moves = _sound(book.with_rule(WithinApproval, approval), moves, made)
    moves = moves.with_columns(pl.col("change_id") + plan.changes.height)
    return Salvaged(moves, _origins(book, approval, moves, approved), notes)


def _approval(plan: VerifiedPlan, book: RuleBook, stale: list[int]) -> Approval:
    members = plan.orders.filter(pl.col("change_id").is_in(stale))
    then = plan.lines_of(members["order"].to_numpy())
    planned = rows_after(then, then["line"].to_numpy(), plan.moves.filter(pl.col("change_id").is_in(stale)))
    members = members.with_columns(code=find_orders(book, members["order_id"])).filter(pl.col("code") >= 0).sort("code")
    orders = members["code"].to_numpy()
    lines = book.lines_of(orders)

    sites = np.zeros((len(orders), book.sites + 1), bool)  # the last column is for no warehouse, or an unknown one
    sites[np.searchsorted(orders, book.order[lines]), book.home_of(lines)] = True
    pairs = planned.select("order_id", "warehouse").join(members.with_row_index("at"), "order_id")
    sites[pairs["at"].to_numpy(), find_sites(book, pairs["warehouse"])] = True
    today = tally(book, units_after(book, lines, MOVES.to_frame())).shipments
    parcels = np.maximum(today, members["shipments_after"].to_numpy())
    return Approval(orders, members["change_id"].to_numpy(), sites[:, :-1], parcels)


def _approved_moves(book: RuleBook, wanted: pl.DataFrame) -> pl.DataFrame:
    """The moves of the orders that could still go as approved, if they had first call on the stock."""
    moves = match_lots(book, wanted)
    moves = moves.with_columns(change_id=pl.Series(book.order[moves["line"].to_numpy()]))  # to judge each order alone
    moves = real_moves(book, moves.filter((pl.col("to_lot") >= 0).all().over("change_id")))
    return moves.join(pl.concat([move_faults(book, moves), line_faults(book, moves)]), "change_id", "anti")


def _search(
    book: RuleBook, approval: Approval, approved: pl.DataFrame, made: pl.DataFrame, effort: Effort
) -> tuple[pl.DataFrame, list[str]]:
    started, lines = time.monotonic(), book.lines_of(approval.orders)
    tariff = tariff_of(book).restricted(lines, approval.rows_of(book.order[lines]), approval.sites)
    start = start_among(book, tariff, lines, made)
    problem = start.encoding.problem
    if not len(problem.lines):
        return MOVES.to_frame(), []
    orders, alone = problem.orders[:-1], problem.lines["quantity"] * problem.lines["ships_alone"]
    most = approval.parcels[approval.rows_of(start.encoding.order_codes)]
    shared = most - sum_by(problem.lines["order"], alone, len(orders))
    if not book.options.no_new_splits:
        orders["max_parcels"] = np.minimum(np.maximum(shared, orders["parcels"]), orders["most_parcels"])
    problem.settings["no_new_splits"] = True  # as the solver means it: `max_parcels` binds

    def budget(share: float, until: float) -> Budget:
        seed, workers = book.options.seed, book.options.workers or default_workers()
        if effort.repeatable:
            return Budget(seed, workers, ticks=int(min(share * effort.seconds * TICKS, 2**60)))
        return Budget(seed, workers, deadline=lambda: started + until * effort.seconds)

    picks = picks_after(start.encoding, approved)
    state, searching = search.new_state(problem, picks), budget(1 - SALVAGE.tidying_share, 1 - SALVAGE.tidying_share)
    searching.run(lambda: search.salvage(state, picks, searching), effort.stop)
    tidying = budget(SALVAGE.tidying_share, 1)
    changes = tidying.run(lambda: search.finish(state, problem, tidying), effort.stop)
    return list_moves(start, changes, MOVES.to_frame()), state.failure_notes()


def _sound(book: RuleBook, moves: pl.DataFrame, made: pl.DataFrame) -> pl.DataFrame:
    """The changes that pass the verifier's rules and then still fit, numbered from 1.

    A first assignment or a repair can give an order more parcels than were approved.
    """
    faults = [move_faults(book, moves), line_faults(book, moves), gain_faults(book, measure(book, moves))]
    moves = moves.join(pl.concat(faults), "change_id", "anti", maintain_order="left")
    stock = Balance(tabulate(book, pl.concat([made.with_columns(change_id=pl.lit(0, pl.Int32)), moves])))
    stock.make(0)
    return renumber(moves, stock.make_all(moves["change_id"].unique(maintain_order=True).to_list()))


def _origins(book: RuleBook, approval: Approval, moves: pl.DataFrame, approved: pl.DataFrame) -> pl.DataFrame:
    orders, first = np.unique(book.order[moves["line"].to_numpy()], return_index=True)
    lines = book.lines_of(orders)

    def places(made: pl.DataFrame, sign: int) -> pl.DataFrame:
        units = units_after(book, lines, made)
        line: Ints = units.line
        where = {"order": book.order[line], "item": book.item[line], "lot": units.lot, "day": units.ship_by}
        return pl.DataFrame(where).cast(pl.Int64).with_columns(units=sign * units.quantity)

    both = pl.concat([places(moves, 1), places(approved.filter(pl.col("change_id").is_in(orders)), -1)])
    other = both.group_by("order", "item", "lot", "day").sum().filter(pl.col("units") != 0)["order"].to_numpy()
    columns = (orders, moves["change_id"].gather(first), approval.change[approval.rows_of(orders)])
    return pl.DataFrame(dict(zip(ORIGINS, (*columns, ~np.isin(orders, other)), strict=True))).cast(ORIGINS)
