"""Where the search starts: today's assignment, with new lines placed and earlier changes carried over."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from planner.encoding.encode import Encoding, as_picks, demand_rows, encode, room_by_limit
from planner.encoding.tariff import Tariff
from planner.plan.dependencies.ledger import Balance, tabulate
from planner.plan.model.result import MOVES
from planner.plan.verify.rules import packing_faults
from planner.rules.book import RuleBook
from planner.solver.model.outlook import NO_OUTLOOK, Outlook
from planner.solver.model.problem import Picks
from planner.solver.model.ties import breaking_ties
from planner.solver.start.placement import first_places
from planner.vectors import Flags, Ints, firsts, pick, sum_by


@dataclass(frozen=True)
class Start:
    encoding: Encoding  # its `current` counts the placements
    picks: Picks  # after the carried changes, whose orders are frozen
    placements: pl.DataFrame  # MOVES; a line that a carried change places counts where that change puts it


def find_start(
    book: RuleBook, tariff: Tariff, moves: pl.DataFrame, held_orders: np.ndarray, outlook: Outlook = NO_OUTLOOK
) -> Start:
    """`moves` are carried over. Their orders and the held ones are frozen."""
    held = immovable_lines(book) if book.options.one_at_a_time else np.zeros(len(book.order), bool)
    held[moves["line"].to_numpy()] = False
    rows, free = demand_rows(book, tariff, held), book.resources.free
    frozen = np.zeros(book.snapshot.order_count, bool)
    frozen[book.order[moves["line"].to_numpy()]] = frozen[held_orders] = True

    placements = MOVES.to_frame()
    if (rows["lot"] < 0).any():
        spare = np.minimum(free, book.resources.free_after(moves))
        placements = _place(book, tariff, rows.filter(~frozen[book.order]), spare, outlook)
        first = pl.concat([placements, moves.filter(rows["lot"].gather(moves["line"]) < 0)])
        rows, free = _with_first(rows, first), book.resources.free_after(first)
    encoding = encode(book, tariff, rows, free)
    encoding.problem.orders["frozen"][:-1] = frozen[encoding.order_codes]
    return Start(encoding, picks_after(encoding, moves), placements)


def start_among(book: RuleBook, tariff: Tariff, lines: Ints, made: pl.DataFrame, held: Flags) -> Start:
    """The problem of only these sorted lines, which are whole orders, once the moves `made` of others are made.

    The `held` lines keep their lots.
    """
    rows = demand_rows(book, tariff, held)[lines]
    placements = _place(book, tariff, rows, book.resources.free_after(made))
    encoding = encode(
        book, tariff, _with_first(rows, placements), book.resources.free_after(pl.concat([made, placements]))
    )
    return Start(encoding, encoding.problem.current, placements)


def _with_first(rows: pl.DataFrame, first: pl.DataFrame) -> pl.DataFrame:
    """The rows that have a lot, with those that the moves give their first one."""
    at = np.searchsorted(rows["source"].to_numpy(), first["line"].to_numpy())
    placed = rows[at].with_columns(lot=first["to_lot"], quantity=first["quantity"])
    return pl.concat([rows.filter(pl.col("lot") >= 0), placed])


def _place(
    book: RuleBook, tariff: Tariff, rows: pl.DataFrame, spare: Ints, outlook: Outlook = NO_OUTLOOK
) -> pl.DataFrame:
    """First places for the rows that have none, from the `spare` units of each resource."""
    chosen = (rows["lot"] < 0) & ~rows["pinned"]
    if not chosen.any():
        return MOVES.to_frame()
    beside = (rows["lot"] >= 0) & rows["order"].is_in(rows["order"].filter(chosen).implode())
    rows = rows.filter(chosen | beside).with_columns(due="promised", pinned=pl.col("lot") >= 0)
    encoding = encode(book, tariff, rows, spare)
    problem = breaking_ties(encoding.problem, tariff.ties)
    picks = first_places(problem, outlook, spare[: len(book.lot_free)], room_by_limit(book, spare))
    source = encoding.rows["source"].to_numpy()[np.searchsorted(encoding.rows["line"].to_numpy(), picks["line"])]
    table = pl.DataFrame({"line": source, "to_lot": picks["lot"].copy(), "quantity": picks["quantity"].copy()})
    table = table.group_by("line", "to_lot").sum().with_columns(change_id=0, new_ship_by=None)
    placements = table.select(MOVES.names()).cast(MOVES).sort("line", "to_lot")
    return _allowed(book, placements, spare) if book.sees_whole_orders and placements.height else placements


def _allowed(book: RuleBook, placements: pl.DataFrame, spare: Ints) -> pl.DataFrame:
    """Without the orders that would have too many parcels, or whose parcels the days have no room for."""
    moves = placements.with_columns(change_id=pl.Series(book.order[placements["line"].to_numpy()]))
    moves = moves.join(packing_faults(book, moves), "change_id", "anti", maintain_order="left")
    ledger = tabulate(book, moves)
    stock = Balance(ledger._replace(free=spare[ledger.resource]))
    fitting = [order for order in moves["change_id"].unique(maintain_order=True) if stock.make(order) is None]
    return moves.filter(pl.col("change_id").is_in(fitting)).with_columns(change_id=pl.lit(0, pl.Int32))


def picks_after(encoding: Encoding, moves: pl.DataFrame) -> Picks:
    if moves.is_empty():
        return encoding.problem.current
    rows = encoding.rows
    moved = moves.select("quantity", source="line", lot="to_lot").join(rows.select("source", "line").unique(), "source")
    gone = moved.group_by("source").agg(gone=pl.col("quantity").sum())
    left = rows.join(gone, "source", "left").with_columns(pl.col("quantity") - pl.col("gone").fill_null(0))
    table = pl.concat([part.select("line", "lot", "quantity") for part in (left, moved)])
    return as_picks(table.filter(pl.col("quantity") > 0).sort("line", "lot"))


def immovable_lines(book: RuleBook) -> Flags:
    """The placed lines that no free unit can reach in time, even when other orders make way, or too few can.

    Single-order steps cannot give them another order's stock, so a search for such steps should leave them alone.
    Lines of one order and SKU are not among them, because one step can exchange their units.
    """
    lines, item, arrives, spare = book.snapshot.lines, book.item, book.arrival_of(book.lot), book.lot_free > 0
    earliest = np.full(book.snapshot.skus.height, np.iinfo(np.int32).max, np.int32)  # of the units that can be freed
    np.minimum.at(earliest, book.lot_item[spare], book.lot_arrives[spare])
    due = np.maximum(book.latest(slice(None)) + book.transit.most_days_later(), arrives)
    waiting = np.flatnonzero(book.lot >= 0)
    while (moves := earliest[item[waiting]] <= due[waiting]).any():
        np.minimum.at(earliest, item[waiting[moves]], arrives[waiting[moves]])
        waiting = waiting[~moves]
    immovable = np.zeros(lines.height, bool)
    immovable[waiting] = True
    if book.options.whole_lines:
        immovable |= _too_large(book)
    return immovable & ~lines.select("order", "item").is_duplicated().to_numpy()


def _too_large(book: RuleBook) -> Flags:
    """The whole lines with more units than their SKU has free, and with no other lot at their own warehouse."""
    spare = sum_by(book.lot_item, book.lot_free, book.snapshot.skus.height)
    shelf = book.lot_item.astype(np.int64) * book.sites + book.lot_site
    alone = firsts(shelf) & np.append(firsts(shelf)[1:], True)
    return (book.quantity > spare[book.item]) & pick(alone, book.lot, False)
