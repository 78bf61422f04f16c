"""Finds the changes that single-order steps can carry out, and those steps."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.plan.arrays import Ints, dates, days, firsts, pick
from planner.plan.columns import Columns
from planner.plan.effects import measure
from planner.plan.ledger import in_turn, renumber
from planner.plan.search import MOVES
from planner.plan.steps.bystanders import Bystanders
from planner.plan.steps.sequence import NONE, Part, Sequencer, net_use
from planner.plan.tables import STEPS
from planner.plan.units import tidy
from planner.plan.verify.rules import gain_faults

_MOST_TRIMS = 3


class Stepped(NamedTuple):
    steps: pl.DataFrame  # STEPS, whose change ids count along `made`
    made: list[int]  # the changes that have steps, in the order in which they run
    atomic: dict[int, set[int]]  # those that fit but have no steps, with the lots that jam; the rest wait for these


def make_stepwise(
    columns: Columns, moves: pl.DataFrame, placements: pl.DataFrame, held: Sequence[int] = ()
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The MOVES that are kept, and their STEPS. An order that loses its change still gets its placements."""
    placements = placements.select(MOVES.names()).with_columns(new_ship_by=pl.lit(None, pl.Date))
    plain = placements.clear()  # in front of all other changes, so they always fit
    trims = 0
    while True:
        stepped = find_steps(columns, moves, np.array(held, np.int32))
        if trims < _MOST_TRIMS and (trimmed := _trimmed(columns, moves, stepped.atomic, placements)) is not None:
            moves, trims = trimmed, trims + 1
            continue
        kept = renumber(moves, stepped.made)
        lost = placements.join(pl.concat([kept, plain]), "line", "anti", maintain_order="left")
        if lost.is_empty():
            return kept, stepped.steps
        others = moves.filter(pl.col("change_id").is_in(stepped.made) & ~pl.col("line").is_in(plain["line"].implode()))
        plain = pl.concat([plain, lost])
        plain = plain.with_columns(change_id=-1 - pl.Series(columns.order[plain["line"].to_numpy()]))
        moves = pl.concat([plain.sort("line"), others])
        moves = renumber(moves, moves["change_id"].unique(maintain_order=True).to_list())
        moves = tidy(columns, moves)


def _trimmed(
    columns: Columns, moves: pl.DataFrame, atomic: dict[int, set[int]], placements: pl.DataFrame
) -> pl.DataFrame | None:
    """Leave the SKUs that jam a change where they are, if the rest of it still gains. None if no change does."""
    pairs = [change << 31 | int(columns.lot_item[lot]) for change, lots in atomic.items() for lot in lots]
    line, change = moves["line"].to_numpy(), moves["change_id"].to_numpy().astype(np.int64)
    jams = np.isin(change << 31 | columns.item[line], pairs) & (columns.lot[line] >= 0)
    rest = moves.filter(np.isin(change, change[jams]) & ~jams)
    first = placements.join(rest, "line", "semi")
    useless = gain_faults(columns, measure(columns, rest, first))["change_id"].to_numpy()
    saved = np.setdiff1d(rest["change_id"].to_numpy(), useless)
    return moves.filter(~(jams & np.isin(change, saved))) if len(saved) else None


def find_steps(columns: Columns, moves: pl.DataFrame, barred: Ints | None = None) -> Stepped:
    """Try the changes in order; one that lacks stock waits until another frees it. `moves` are sorted.

    Given the codes of the orders that are `barred` from it, all others may make way.
    """
    bystanders = None if barred is None else Bystanders(columns, barred)
    rooms = np.where(columns.is_capped[columns.lot_site], len(columns.lot_site) + columns.lot_site, NONE)
    sequencer = Sequencer(columns, np.concatenate([columns.lot_free, columns.room]), rooms, bystanders)
    line, to_lot, change = (moves[name].to_numpy() for name in ("line", "to_lot", "change_id"))
    lot = columns.lot[line]
    fields = (line, moves["quantity"].to_numpy(), lot, pick(rooms, lot, NONE), to_lot, rooms[to_lot])
    table = np.column_stack([*fields, days(moves["new_ship_by"]), firsts(columns.order[line])])
    bounds = np.append(np.flatnonzero(firsts(change)), len(change)).tolist()

    row_counts = [0]
    stuck: dict[int, set[int]] = {}

    def attempt(index: int) -> int | Iterable[tuple[int, int]]:
        orders: list[list[Part]] = []
        for *values, starts_order in table[bounds[index] : bounds[index + 1]].tolist():
            if starts_order:
                orders.append([])
            orders[-1].append(Part(*values))
        net = net_use([part for parts in orders for part in parts])
        for resource, units in net.items():
            if units > 0 and units > sequencer.free[resource]:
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
        "change_id": np.repeat(np.arange(1, len(made) + 1), np.diff(row_counts)),
        "line": line,
        "quantity": quantity,
        "from_lot": pl.Series(lot).replace(NONE, None),
        "to_lot": to_lot,
        "new_ship_by": dates(date),
        "parks": parks > 0,
    })  # fmt: skip
    return Stepped(steps.cast(STEPS), ids[made].tolist(), {int(ids[index]): lots for index, lots in stuck.items()})
