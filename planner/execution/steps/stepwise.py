"""Finds the changes that single-order steps can carry out, and those steps."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.execution.steps.bystanders import Bystanders
from planner.execution.steps.sequence import NONE, Part, Sequencer
from planner.plan.dependencies.ledger import in_turn
from planner.plan.measure.units import joins
from planner.plan.model.tables import STEPS
from planner.rules.book import RuleBook
from planner.vectors import Ints, dates, days, firsts


class Stepped(NamedTuple):
    steps: pl.DataFrame  # STEPS
    made: list[int]  # the changes that have steps, in the order in which they run
    atomic: dict[int, set[int]]  # those that fit but have no steps, with the lines that jam; the rest wait for these

    def in_turn(self) -> pl.DataFrame:
        """The steps, with their changes numbered from 1 as they run."""
        return self.steps.with_columns(change_id=pl.col("change_id").replace(self.made, range(1, len(self.made) + 1)))


def find_steps(
    book: RuleBook, moves: pl.DataFrame, barred: Ints | None = None, after: pl.DataFrame | None = None
) -> Stepped:
    """Try the changes in order; one that lacks stock waits until another frees it. `moves` are sorted.

    Given the codes of the orders that are `barred`, all others may make way. The moves `after` are made already.
    """
    bystanders = None if barred is None or book.sees_whole_orders or book.options.for_push else Bystanders(book, barred)
    ids, moves = np.unique(moves["change_id"].to_numpy()), moves.filter(~joins(book, moves))  # a merge takes no step
    line, to_lot, change = (moves[name].to_numpy() for name in ("line", "to_lot", "change_id"))
    free = book.resources.free if after is None else book.resources.free_after(after)
    sequencer = Sequencer(book, moves, bystanders, free)
    if bystanders and after is not None:
        bystanders.taking_part[after["line"].to_numpy()] = True
    places = sequencer.places(book.lot[line]), sequencer.places(to_lot)
    fields = (line.tolist(), moves["quantity"].to_list(), *places, days(moves["new_ship_by"]).tolist())
    table = list(zip(zip(*fields, strict=True), firsts(book.order[line]).tolist(), strict=True))
    bounds = np.append(np.searchsorted(change, ids), len(change)).tolist()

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
    return Stepped(steps.cast(STEPS), ids[made].tolist(), {int(ids[index]): lines for index, lines in stuck.items()})
