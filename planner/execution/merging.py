"""Adds to a search's moves the orders that only merge. To the solver, a recipient's orders are one from the start."""

from decimal import Decimal

import numpy as np
import polars as pl

from planner.choices import Objective
from planner.execution.tables import fitting, ids_of
from planner.plan.dependencies.ledger import renumber
from planner.plan.measure.effects import measure
from planner.plan.measure.merges import change_by_order, merge
from planner.plan.model.result import MOVES
from planner.plan.verify.rules import gain_faults
from planner.rules.book import RuleBook
from planner.vectors import Ints


def whole_parties(book: RuleBook, orders: Ints) -> Ints:
    """These orders, and all that may merge with one of them."""
    if book.party is None:
        return orders
    return np.union1d(orders, np.flatnonzero((book.party >= 0) & np.isin(book.party, book.party[orders])))


def with_merges(book: RuleBook, moves: pl.DataFrame, barred: Ints) -> pl.DataFrame:
    """Each order that shares a parcel joins its party's change, or a new one after the others, unless `barred`."""
    if book.party is None:
        return moves
    own, last = change_by_order(book, moves), int(moves["change_id"].to_numpy().max(initial=0))
    members = np.setdiff1d(np.flatnonzero(book.party >= 0), barred)
    of_party, change_of = np.full(len(own), -1), np.full(len(own), -1)
    np.maximum.at(of_party, book.party[members], own[members])
    of_party = np.where(of_party < 0, last + 1 + np.arange(len(own)), of_party)
    change_of[members] = of_party[book.party[members]]

    _, packed, shares = merge(book, moves, change_of)
    orders = np.unique(book.order[packed.units.line[shares]])
    line = book.order_starts[orders[own[orders] < 0]]
    columns = (change_of[book.order[line]], line, book.quantity[line], book.lot[line], [None] * len(line))
    moves = pl.concat([moves, pl.DataFrame(dict(zip(MOVES, columns, strict=True))).cast(MOVES)]).sort(
        "change_id", "line"
    )
    return renumber(moves, ids_of(moves))


def worth_merging(book: RuleBook, moves: pl.DataFrame, placements: pl.DataFrame) -> pl.DataFrame:
    """Without the changes that are too large or too small once each order counts, and those that need them."""
    if book.party is None or not (book.options.min_saving or book.options.max_change_size or book.options.look_ahead):
        return moves
    moves = moves.join(gain_faults(book, measure(book, moves, placements)), "change_id", "anti", maintain_order="left")
    return renumber(moves, fitting(book, moves, ids_of(moves)))


def saved_in_place(book: RuleBook) -> Decimal:
    """What merging saves where nothing moves, in the objective's unit."""
    if book.party is None:
        return Decimal(0)
    gains = merge(book, MOVES.to_frame(), np.zeros(len(book.party), np.int32)).gains
    return Decimal(gains["cost" if book.options.objective is Objective.COST else "shipments"].sum())
