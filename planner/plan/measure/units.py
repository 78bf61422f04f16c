"""Where the units of order lines are, before or after moves."""

import numpy as np
import polars as pl

from planner.plan.model.tables import MOVE_DETAILS
from planner.rules.book import RuleBook
from planner.rules.packed import Units
from planner.schema.snapshot import Snapshot
from planner.vectors import AT_ONCE, Flags, Ints, days, pick, sum_by


def divide(lines: Ints, quantities: Ints, moves: pl.DataFrame) -> tuple[Ints, Ints, Ints]:
    """Divide sorted lines into what stays and what each move takes. The moves must all be of these lines.

    Returns each part's position in `lines`, its quantity, and its row in `moves` or -1.
    """
    by_line = moves.select(pl.arg_sort_by("line", maintain_order=True)).to_series().to_numpy().astype(np.int64)
    at, moved = np.searchsorted(lines, moves["line"].to_numpy()[by_line]), moves["quantity"].to_numpy()[by_line]
    left = quantities - sum_by(at, moved, len(lines))
    stays = np.flatnonzero(left > 0)
    gaps = np.searchsorted(stays, at, "right")
    return (
        np.insert(stays, gaps, at),
        np.insert(left[stays], gaps, moved),
        np.insert(np.full(len(stays), -1, np.int32), gaps, by_line),
    )


def units_after(book: RuleBook, lines: Ints, moves: pl.DataFrame) -> Units:
    """The units of sorted `lines` once the moves, all of these lines, are made."""
    if moves.is_empty():
        return Units(lines, book.quantity[lines], book.lot[lines], book.ship_by[lines])
    at, quantity, move = divide(lines, book.quantity[lines], moves)
    line, new_date = lines[at], pick(days(moves["new_ship_by"]), move, AT_ONCE)
    lot = np.where(move < 0, book.lot[line], moves["to_lot"].to_numpy()[move])
    return Units(line, quantity, lot, np.where(new_date == AT_ONCE, book.ship_by[line], new_date))


def rows_after(lines: pl.DataFrame, numbers: Ints, moves: pl.DataFrame) -> pl.DataFrame:
    """Rows of `Snapshot.lines`, numbered `numbers`, after detailed moves. Adds `line`, `new_ship_by` and `moved`."""
    at, quantity, move = divide(numbers, lines["quantity"].to_numpy(), moves)
    rows, moved = pl.Series(at, dtype=pl.UInt32), move >= 0
    source = pl.Series(np.where(moved, lines.height + move, at), dtype=pl.UInt32)

    def column(cells: pl.Series) -> pl.Series | pl.Expr:
        if cells.name in ("warehouse", "available_on"):
            return pl.concat([cells, moves[f"to_{cells.name}"]]).gather(source)
        unused = cells.null_count() == len(cells)
        return pl.lit(None, cells.dtype).alias(cells.name) if unused else cells.gather(rows)

    new_dates = moves["new_ship_by"].gather(move[moved])
    return pl.DataFrame({"quantity": quantity, "moved": moved}).with_columns(
        *map(column, lines.drop("quantity", "line", strict=False)),
        line=pl.Series(numbers[at], dtype=pl.Int32),
        new_ship_by=pl.repeat(None, len(at), dtype=pl.Date, eager=True).scatter(np.flatnonzero(moved), new_dates),
    )


def queue_after(snapshot: Snapshot, moves: pl.DataFrame) -> pl.DataFrame:
    """`rows_after` for the whole snapshot, without its codes."""
    lines = snapshot.lines.drop("order", "item", "lot", "row")
    return rows_after(lines, np.arange(lines.height, dtype=np.int32), moves)


def spell_out(snapshot: Snapshot, moves: pl.DataFrame) -> pl.DataFrame:
    """MOVES as MOVE_DETAILS, row for row."""
    source = snapshot.lines.select(
        "order", "order_id", "sku", "ship_by",
        from_lot="lot", from_warehouse="warehouse", from_available_on="available_on",
    )[moves["line"]]  # fmt: skip
    target = snapshot.lots.select(to_warehouse="warehouse", to_available_on="available_on")[moves["to_lot"]]
    return moves.with_columns(*source, *target).select(MOVE_DETAILS.names())


def real_moves(book: RuleBook, moves: pl.DataFrame) -> pl.DataFrame:
    """Drop the dates and moves that change nothing."""
    line = moves["line"].to_numpy()
    new_date = days(moves["new_ship_by"])
    redated = pl.Series((new_date != AT_ONCE) & (new_date != book.ship_by[line]))
    moves = moves.with_columns(new_ship_by=pl.when(redated).then("new_ship_by"))
    return moves.filter(redated | (moves["to_lot"] != pl.Series(book.lot[line])) | pl.Series(joins(book, moves)))


def joins(book: RuleBook, moves: pl.DataFrame) -> Flags:
    """The rows that move nothing, but name an order that is in the change to share a parcel with another."""
    if book.party is None:
        return np.zeros(moves.height, bool)
    line = moves["line"].to_numpy()
    stays = (moves["to_lot"].to_numpy() == book.lot[line]) & moves["new_ship_by"].is_null().to_numpy()
    return stays & (book.party[book.order[line]] >= 0)


def sorted_moves(book: RuleBook, moves: pl.DataFrame) -> pl.DataFrame:
    """The real moves, sorted."""
    real = real_moves(book, moves)
    if real["change_id"].n_unique() < moves["change_id"].n_unique():
        real = moves  # an idle change stays, for the verifier to name
    return real.sort("change_id", "line", "to_lot", "new_ship_by")
