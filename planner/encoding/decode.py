"""What the solver has found, as tables about the snapshot's lines, lots and orders."""

from decimal import Decimal

import numpy as np
import polars as pl

from planner.encoding.details import EPOCH
from planner.encoding.encode import Encoding
from planner.encoding.start import Start
from planner.plan.model.result import EXPECTED, MOVES, PRICES
from planner.solver.changes.changes import Changes
from planner.solver.model.pattern import dates_to_leave
from planner.solver.model.problem import Picks


def list_moves(start: Start, changes: Changes, kept: pl.DataFrame) -> pl.DataFrame:
    """The carried changes, then first assignments that stand alone, then the new changes."""
    encoding, problem = start.encoding, start.encoding.problem
    placed = encoding.rows.filter(pl.col("source").is_in(start.placements["line"].implode()))
    order = problem.lines["order"][placed["line"].to_numpy()]
    alone = (changes.change_of[order] == 0) & ~problem.orders["frozen"][order]
    change_id = np.unique(order[alone], return_inverse=True)[1] + 1  # one change for each such order
    ids = pl.DataFrame({"line": placed["source"].filter(alone), "change_id": change_id}).unique()
    first = start.placements.drop("change_id").join(ids, "line").select(MOVES.names()).cast(MOVES)
    return _in_sequence(kept, first, _decode(encoding, changes.picks, changes.change_of))


def list_prices(prices: np.ndarray, unit: Decimal) -> pl.DataFrame:
    lots = np.flatnonzero(prices)
    return pl.DataFrame({"lot": lots, "price": prices[lots] * float(unit)}, PRICES)


def list_expected(encoding: Encoding, gains: np.ndarray) -> pl.DataFrame:
    orders = np.flatnonzero(gains)
    return pl.DataFrame({"order": encoding.order_codes[orders], "expected_gain": gains[orders]}, EXPECTED)


def _decode(encoding: Encoding, picks: Picks, change_of: np.ndarray) -> pl.DataFrame:
    """MOVES that give these orders these patterns. Units stay on their row's lot wherever the pattern allows."""
    problem = encoding.problem
    chosen = np.zeros(len(problem.lines), bool)
    chosen[picks["line"]] = True
    rows = encoding.rows.filter(chosen[encoding.rows["line"].to_numpy()])
    line, lot, quantity = (rows[name].to_numpy() for name in ("line", "lot", "quantity"))

    key = line.astype(np.int64) << 32 | lot
    keys = picks["line"].astype(np.int64) << 32 | picks["lot"]
    same = np.minimum(np.searchsorted(keys, key), max(len(keys) - 1, 0))
    before = quantity.cumsum() - quantity
    before -= before[np.searchsorted(key, key)]
    staying = np.where(keys[same] == key, np.clip(picks["quantity"][same] - before, 0, quantity), 0)
    arriving = picks["quantity"].copy()
    np.subtract.at(arriving, same, staying)

    # Line by line, the units that leave rows and those that come to picks are as many, so their running sums pair up.
    leaving, coming = (quantity - staying).cumsum(), arriving.cumsum()
    ends = np.union1d(leaving, coming)
    ends = ends[ends > 0]
    row = np.append(np.arange(len(line)), np.searchsorted(leaving, ends))
    pick = np.append(same, np.searchsorted(coming, ends))
    units = np.append(staying, np.diff(ends, prepend=0))

    day, lines = dates_to_leave(problem, picks)[pick], problem.lines
    new_date = day != lines["promised"][line[row]]
    first_place = rows["unplaced"].to_numpy()[row]
    moves = pl.DataFrame({
        "change_id": change_of[lines["order"][line[row]]],
        "line": rows["source"].to_numpy()[row],
        "quantity": units,
        "to_lot": encoding.lot_rows[picks["lot"][pick]],
        "day": day - EPOCH,
        "new_date": new_date,
    }).filter((units > 0) & ((picks["lot"][pick] != lot[row]) | new_date | first_place))  # fmt: skip
    new_ship_by = pl.when("new_date").then(pl.col("day").cast(pl.Date))
    return moves.with_columns(new_ship_by=new_ship_by).select(MOVES.names()).cast(MOVES)


def _in_sequence(*parts: pl.DataFrame) -> pl.DataFrame:
    """One table of MOVES from several whose changes follow each other, numbered from 1 with no gaps."""
    numbered, last = [MOVES.to_frame()], 0
    for part in parts:
        part = part.sort("change_id", "line", "to_lot")
        numbered.append(part.with_columns(change_id=pl.col("change_id").rle_id().cast(pl.Int32) + last + 1))
        last += part["change_id"].n_unique()
    return pl.concat(numbered)
