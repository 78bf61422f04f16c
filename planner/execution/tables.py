"""The tables that pass between the parts of this folder, and what they all do with MOVES.

`line`, `order` and `to_lot` always point into the snapshot of the book at hand, and `change_id` always names a change.
"""

from collections.abc import Collection

import polars as pl

from planner.plan.dependencies.ledger import Balance, tabulate
from planner.rules.book import RuleBook
from planner.vectors import Ints

# A plan's moves in a later snapshot, whose lots are still to be found by their names.
WANTED = pl.Schema({
    "change_id": pl.Int32,
    "line": pl.Int32,
    "quantity": pl.Int64,
    "new_ship_by": pl.Date,
    "order_id": pl.String,
    "sku": pl.String,
    "to_warehouse": pl.String,
    "to_available_on": pl.Date,
})  # fmt: skip

# A row for each order that a salvage moves. `as_approved`: it ends on the very lots and dates that were approved.
ORIGINS = pl.Schema({"order": pl.Int32, "change_id": pl.Int32, "approved_change_id": pl.Int32, "as_approved": bool})


def ids_of(moves: pl.DataFrame) -> list[int]:
    return moves["change_id"].unique(maintain_order=True).to_list()


def in_changes(ids: Collection[int]) -> pl.Expr:
    return pl.col("change_id").is_in(list(ids))


def orders_of(book: RuleBook, moves: pl.DataFrame) -> Ints:
    """Row for row."""
    return book.order[moves["line"].to_numpy()]


def one_change_each(book: RuleBook, moves: pl.DataFrame) -> pl.DataFrame:
    """Each order becomes a change of its own, numbered from 1."""
    return moves.with_columns(change_id=pl.Series(orders_of(book, moves)).rank("dense").cast(pl.Int32))


def fitting(book: RuleBook, moves: pl.DataFrame, *turns: list[int], after: pl.DataFrame | None = None) -> list[int]:
    """The changes that fit `after` other moves, in an order in which they do. Earlier turns have first call."""
    ledger, made, left = tabulate(book, moves), list[int](), list[int]()
    stock = Balance(
        ledger if after is None else ledger._replace(free=book.resources.free_after(after)[ledger.resource])
    )
    for turn in turns:
        made += stock.make_all(left + turn)
        done = set(made)
        left = [change for change in left + turn if change not in done]
    return made
