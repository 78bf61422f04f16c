"""Where the search starts: today's assignment, with new lines placed and earlier changes carried over."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from planner.options import Options
from planner.pipeline.encode import Encoding, as_picks, demand_rows, encode, site_loads
from planner.pipeline.tariff import Tariff
from planner.plan.carry import Carried
from planner.plan.search import MOVES
from planner.plan.steps.bystanders import immovable_lines
from planner.snapshot.snapshot import Snapshot
from planner.solver.placement import first_places
from planner.solver.problem import NO_LIMIT, Picks


@dataclass(frozen=True)
class Start:
    encoding: Encoding  # its `today` counts the placements
    picks: Picks  # after the carried changes, whose orders are frozen
    placements: pl.DataFrame  # MOVES; a line that a carried change places counts where that change puts it


def find_start(snapshot: Snapshot, options: Options, tariff: Tariff, carried: Carried | None) -> Start:
    moves, held = carried.moves if carried else MOVES.to_frame(), np.zeros(snapshot.lines.height, bool)
    if options.one_at_a_time:
        held = immovable_lines(snapshot, options)
        held[moves["line"].to_numpy()] = False
    rows, free = demand_rows(snapshot, options, tariff, held), snapshot.lots["free"].to_numpy().copy()
    frozen = np.zeros(snapshot.order_count, bool)
    frozen[snapshot.lines["order"].gather(moves["line"]).to_numpy()] = True
    if carried:
        frozen[carried.held.to_numpy()] = True

    placements = MOVES.to_frame()
    if (rows["lot"] < 0).any():
        placements = _place(snapshot, options, tariff, rows, moves, frozen)
        first = pl.concat([placements, moves.filter(rows["lot"].gather(moves["line"]) < 0)])
        np.subtract.at(free, first["to_lot"].to_numpy(), first["quantity"].to_numpy())
        placed = rows[first["line"]].with_columns(lot=first["to_lot"], quantity=first["quantity"])
        rows = pl.concat([rows.filter(pl.col("lot") >= 0), placed])
    encoding = encode(snapshot, options, tariff, rows, free)
    encoding.problem.orders["frozen"][:-1] = frozen[encoding.order_codes]
    return Start(encoding, _after(encoding, moves), placements)


def _place(
    snapshot: Snapshot, options: Options, tariff: Tariff, rows: pl.DataFrame, moves: pl.DataFrame, frozen: np.ndarray
) -> pl.DataFrame:
    """First places, from stock and room that are free both before and after the carried `moves`."""
    chosen = (rows["lot"] < 0) & ~rows["pinned"] & pl.Series(~frozen[rows["order"].to_numpy()])
    if not chosen.any():
        return MOVES.to_frame()
    taken = np.zeros(snapshot.lots.height + 1, np.int64)  # the last is for lines that have no lot
    np.add.at(taken, moves["to_lot"].to_numpy(), moves["quantity"].to_numpy())
    np.subtract.at(taken, rows["lot"].gather(moves["line"]).to_numpy(), moves["quantity"].to_numpy())
    taken_at = np.zeros(snapshot.warehouses.height, np.int64)
    np.add.at(taken_at, snapshot.lots["site"].to_numpy(), taken[:-1])
    limit = snapshot.warehouses["max_units"].fill_null(NO_LIMIT).to_numpy()
    room = np.maximum(limit - site_loads(snapshot, rows), 0) - np.maximum(taken_at, 0)
    free = snapshot.lots["free"].to_numpy() - np.maximum(taken[:-1], 0)

    beside = (rows["lot"] >= 0) & rows["order"].is_in(rows["order"].filter(chosen).implode())
    rows = rows.filter(chosen | beside).with_columns(due="promised", pinned=pl.col("lot") >= 0)
    encoding = encode(snapshot, options, tariff, rows, free)
    picks = first_places(encoding.problem, free, room)
    source = encoding.rows["source"].to_numpy()[np.searchsorted(encoding.rows["line"].to_numpy(), picks["line"])]
    table = pl.DataFrame({"line": source, "to_lot": picks["lot"].copy(), "quantity": picks["quantity"].copy()})
    table = table.group_by("line", "to_lot").sum().with_columns(change_id=0, new_ship_by=None)
    return table.select(MOVES.names()).cast(MOVES).sort("line", "to_lot")


def _after(encoding: Encoding, moves: pl.DataFrame) -> Picks:
    if moves.is_empty():
        return encoding.problem.today
    rows = encoding.rows
    moved = moves.select("quantity", source="line", lot="to_lot").join(rows.select("source", "line").unique(), "source")
    gone = moved.group_by("source").agg(gone=pl.col("quantity").sum())
    left = rows.join(gone, "source", "left").with_columns(pl.col("quantity") - pl.col("gone").fill_null(0))
    table = pl.concat([part.select("line", "lot", "quantity") for part in (left, moved)])
    return as_picks(table.filter(pl.col("quantity") > 0).sort("line", "lot"))
