"""Searches among the plans that have steps.

The solver knows which lines can never move by single steps, but not every way in which orders can block each other.
So the steps are tried. Where a change jams, the lines that block it are pinned, and its orders are planned again with
those that waited for its stock. Each round leaves fewer orders, and the rules are asked about every step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from planner.encoding.start import immovable_lines
from planner.execution.replan import Replanner
from planner.execution.steps.stepwise import Stepped, find_steps
from planner.execution.tables import ids_of, in_changes, one_change_each, orders_of
from planner.plan.dependencies.ledger import renumber
from planner.plan.measure.units import sorted_moves
from planner.plan.model.result import MOVES
from planner.plan.model.tables import STEPS
from planner.rules.approval import Approval
from planner.rules.book import RuleBook
from planner.vectors import Flags, Ints, sum_before

_SHARE = 0.3  # of the effort that is left, for a round: it mostly leaves a fraction of its orders to the next
_MOST_ROUNDS = 8
_HELPERS = 12  # other orders for each lot that the jammed ones use: chains look at about as many


@dataclass
class Stepwise:
    """The changes that have steps so far."""

    book: RuleBook
    pinned: Flags  # by line: single steps cannot move it, or did not
    moves: pl.DataFrame = field(default_factory=MOVES.to_frame)  # numbered as their steps run
    steps: pl.DataFrame = field(default_factory=STEPS.to_frame)
    cut_short: bool = False  # the effort ran out while changes were still to be planned again

    def add(self, moves: pl.DataFrame, stepped: Stepped) -> pl.DataFrame:
        """Take the changes that have steps, pin the lines that jam the others, and return those others' moves."""
        change = pl.col("change_id") + len(ids_of(self.moves))
        step = pl.col("step") + self.steps["step"].to_numpy().max(initial=0)
        self.moves = pl.concat([self.moves, renumber(moves, stepped.made).with_columns(change)])
        self.steps = pl.concat([self.steps, stepped.in_turn().with_columns(change, step)])
        self.pinned[[line for lines in stepped.atomic.values() for line in lines if self.book.lot[line] >= 0]] = True
        return moves.filter(~in_changes(stepped.made))

    def rounds(self, replanner: Replanner) -> Iterator[int]:
        """There is one even with no effort left. It keeps what the jammed changes save without their pinned lines."""
        for number in range(_MOST_ROUNDS):
            self.cut_short = not replanner.seconds_left()
            if number and self.cut_short:
                return
            yield number


def make_stepwise(
    book: RuleBook, moves: pl.DataFrame, placements: pl.DataFrame, held: Ints, replanner: Replanner | None = None
) -> Stepwise:
    """Keep the changes that have steps. With a `replanner`, find others for the orders of the rest."""
    found = Stepwise(book, immovable_lines(book))
    moves, stepped = _with_placements(book, moves, placements, held)
    if (lost := found.add(moves, stepped)).is_empty() or replanner is None:
        return found
    for _ in found.rounds(replanner):
        free = available_orders(book, held)
        free[orders_of(book, found.moves)] = False
        lost = lost.filter(free[orders_of(book, lost)])
        orders = np.union1d(orders_of(book, lost), _helpers(book, lost, free[book.order] & ~found.pinned))
        moves = sorted_moves(book, replanner.replan(orders, lost, found.moves, _SHARE, found.pinned))
        if (lost := found.add(moves, find_steps(book, moves, held, after=found.moves))).is_empty():
            break
    return found


def salvage_stepwise(replanner: Replanner, approval: Approval, start: pl.DataFrame, kept: pl.DataFrame) -> pl.DataFrame:
    """Changes with steps, to follow the moves `kept`. No other order makes way, since nobody has approved that."""
    book = replanner.book
    found, before = Stepwise(book, immovable_lines(book)), kept.filter(in_changes(find_steps(book, kept).made))

    def replan(start: pl.DataFrame) -> pl.DataFrame:
        left = Approval._make(column[~np.isin(approval.orders, orders_of(book, found.moves))] for column in approval)
        moves = sorted_moves(book, replanner.replan(left, start, pl.concat([kept, found.moves]), _SHARE, found.pinned))
        return found.add(moves, find_steps(book, moves, after=pl.concat([before, found.moves])))

    lost = replan(start)
    for _ in found.rounds(replanner):
        if lost.is_empty():
            break
        lost = replan(lost)
    return found.moves


def available_orders(book: RuleBook, held: Ints) -> Flags:
    """Those that may be planned again. An order with a new line has had its first warehouse by then."""
    free = np.ones(book.snapshot.order_count, bool)
    free[held] = free[book.order[book.lot < 0]] = False
    return free


def _helpers(book: RuleBook, lost: pl.DataFrame, able: Flags) -> Ints:
    """Orders that could make way, from every lot of the SKUs that were to move. The smallest move most easily."""
    lines = np.flatnonzero(able & np.isin(book.item, book.item[lost["line"].to_numpy()]))
    lines = lines[np.lexsort((np.diff(book.order_starts)[book.order[lines]], book.lot[lines]))]
    return book.order[lines[sum_before(book.lot[lines], np.ones(len(lines), np.int64)) < _HELPERS]]


def _with_placements(
    book: RuleBook, moves: pl.DataFrame, placements: pl.DataFrame, held: Ints
) -> tuple[pl.DataFrame, Stepped]:
    """Try the steps. An order whose change has none still gets its placements, ahead of all other changes."""
    placements = placements.select(MOVES.names()).with_columns(new_ship_by=pl.lit(None, pl.Date))
    plain = placements.clear()
    while True:
        stepped = find_steps(book, moves, held)
        kept = pl.concat([moves.filter(in_changes(stepped.made)), plain])
        if (lost := placements.join(kept, "line", "anti", maintain_order="left")).is_empty():
            return moves, stepped
        plain = one_change_each(book, pl.concat([plain, lost]).sort("line"))
        others = moves.filter(~in_changes(ids_of(moves.join(plain, "line", "semi"))))
        moves = pl.concat([plain, others.with_columns(pl.col("change_id") + plain.height)])
        moves = sorted_moves(book, renumber(moves, ids_of(moves)))
