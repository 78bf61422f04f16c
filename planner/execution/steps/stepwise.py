"""Finds the changes that single-order steps can carry out, and those steps."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.execution.steps.bystanders import Bystanders
from planner.execution.steps.sequence import NONE, Part, Sequencer
from planner.execution.tables import ids_of, in_changes, one_change_each
from planner.plan.dependencies.ledger import in_turn, renumber
from planner.plan.measure.effects import measure
from planner.plan.measure.units import sorted_moves
from planner.plan.model.result import MOVES
from planner.plan.model.tables import STEPS
from planner.plan.verify.rules import gain_faults, packing_faults
from planner.rules.book import RuleBook
from planner.vectors import Ints, dates, days, firsts

_MOST_TRIMS = 3


class Stepped(NamedTuple):
    steps: pl.DataFrame  # STEPS
    made: list[int]  # the changes that have steps, in the order in which they run
    atomic: dict[int, set[int]]  # those that fit but have no steps, with the lots that jam; the rest wait for these

    def in_turn(self) -> pl.DataFrame:
        """The steps, with their changes numbered from 1 as they run."""
        return self.steps.with_columns(change_id=pl.col("change_id").rle_id().cast(pl.Int32) + 1)


def make_stepwise(
    book: RuleBook, moves: pl.DataFrame, placements: pl.DataFrame, held: Sequence[int] = ()
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The MOVES that are kept, and their STEPS. An order that loses its change still gets its placements."""
    placements = placements.select(MOVES.names()).with_columns(new_ship_by=pl.lit(None, pl.Date))
    plain = placements.clear()  # in front of all other changes, so they always fit
    trims = 0
    while True:
        stepped = find_steps(book, moves, np.array(held, np.int32))
        if trims < _MOST_TRIMS and (trimmed := _trimmed(book, moves, stepped.atomic, placements)) is not None:
            moves, trims = trimmed, trims + 1
            continue
        kept = renumber(moves, stepped.made)
        lost = placements.join(pl.concat([kept, plain]), "line", "anti", maintain_order="left")
        if lost.is_empty():
            return kept, stepped.in_turn()
        others = moves.filter(in_changes(stepped.made) & ~pl.col("line").is_in(plain["line"].implode()))
        plain = one_change_each(book, pl.concat([plain, lost]).sort("line"))
        moves = pl.concat([plain, others.with_columns(pl.col("change_id") + plain.height)])
        moves = renumber(moves, ids_of(moves))
        moves = sorted_moves(book, moves)


def _trimmed(
    book: RuleBook, moves: pl.DataFrame, atomic: dict[int, set[int]], placements: pl.DataFrame
) -> pl.DataFrame | None:
    """Leave the SKUs that jam a change where they are, if the rest of it still gains. None if no change does."""
    pairs = [change << 31 | int(book.lot_item[lot]) for change, lots in atomic.items() for lot in lots]
    line, change = moves["line"].to_numpy(), moves["change_id"].to_numpy().astype(np.int64)
    jams = np.isin(change << 31 | book.item[line], pairs) & (book.lot[line] >= 0)
    rest = moves.filter(np.isin(change, change[jams]) & ~jams)
    first = placements.join(rest, "line", "semi")
    useless = pl.concat([gain_faults(book, measure(book, rest, first)), packing_faults(book, rest)])[
        "change_id"
    ].to_numpy()
    saved = np.setdiff1d(rest["change_id"].to_numpy(), useless)
    return moves.filter(~(jams & np.isin(change, saved))) if len(saved) else None


def find_steps(book: RuleBook, moves: pl.DataFrame, barred: Ints | None = None) -> Stepped:
    """Try the changes in order; one that lacks stock waits until another frees it. `moves` are sorted.

    Given the codes of the orders that are `barred` from it, all others may make way.
    """
    bystanders = None if barred is None or book.sees_whole_orders or book.options.for_push else Bystanders(book, barred)
    line, to_lot, change = (moves[name].to_numpy() for name in ("line", "to_lot", "change_id"))
    sequencer = Sequencer(book, moves, bystanders)
    places = sequencer.places(book.lot[line]), sequencer.places(to_lot)
    fields = (line.tolist(), moves["quantity"].to_list(), *places, days(moves["new_ship_by"]).tolist())
    table = list(zip(zip(*fields, strict=True), firsts(book.order[line]).tolist(), strict=True))
    bounds = np.append(np.flatnonzero(firsts(change)), len(change)).tolist()

    row_counts = [0]
    stuck: dict[int, set[int]] = {}
    waiting: dict[int, tuple[list[list[Part]], dict[int, int]]] = {}  # laid out, but short of something so far

    def lay_out(index: int) -> tuple[list[list[Part]], dict[int, int]]:
        orders: list[list[Part]] = []
        for values, starts_order in table[bounds[index] : bounds[index + 1]]:
            if starts_order:
                orders.append([])
            orders[-1].append(Part(*values))
        return orders, sequencer.net_use(orders)

    def attempt(index: int) -> int | Iterable[tuple[int, int]]:
        orders, net = waiting.pop(index) if index in waiting else lay_out(index)
        for resource, units in net.items():
            if units > 0 and units > sequencer.free[resource]:
                waiting[index] = orders, net
                return resource
        if bystanders:
            bystanders.taking_part[line[bounds[index] : bounds[index + 1]]] = True
        if (jammed := sequencer.carry_out(orders)) is not None:
            if bystanders:
                bystanders.taking_part[line[bounds[index] : bounds[index + 1]]] = False
            stuck[index] = jammed
            return NONE  # the next pass may find stock to park on
        stuck.pop(index, None)
        row_counts.append(len(sequencer.rows))
        return net.items()

    made = in_turn(len(bounds) - 1, attempt)
    ids = change[bounds[:-1]]
    step, line, quantity, lot, to_lot, date, parks = np.array(sequencer.rows, np.int64).reshape(-1, 7).T
    steps = pl.DataFrame({
        "step": step,
        "change_id": np.repeat(ids[made], np.diff(row_counts)),
        "line": line,
        "quantity": quantity,
        "from_lot": pl.Series(lot).replace(NONE, None),
        "to_lot": to_lot,
        "new_ship_by": dates(date),
        "parks": parks > 0,
    })  # fmt: skip
    return Stepped(steps.cast(STEPS), ids[made].tolist(), {int(ids[index]): lots for index, lots in stuck.items()})
