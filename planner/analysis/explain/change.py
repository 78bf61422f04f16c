"""Why a change works, in one sentence."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.analysis.explain.merges import merges_in, who_merges
from planner.analysis.explain.orders import Members, Order, count_parcels
from planner.analysis.explain.words import Dates, item, listed
from planner.analysis.wording import Amounts, barred_sites
from planner.choices import Objective
from planner.plan.model.tables import LOOK_AHEAD
from planner.plan.plan import VerifiedPlan
from planner.text import counted
from planner.vectors import ranges


class _Move(NamedTuple):
    change_id: int
    order_id: str
    sku: str
    quantity: int
    from_lot: int | None
    to_lot: int
    from_warehouse: str | None
    to_warehouse: str
    to_available_on: date | None


def why_it_works(plan: VerifiedPlan, change_id: int, members: Members, dates: Dates) -> str:
    """Where the order that gains most gets its stock, what the others do, and which of them share a parcel."""
    moving = _how_it_moves(plan, change_id, members, dates) if len(members) else ""
    return f"{moving} {who_merges(merges_in(plan, change_id))}".strip()


def _how_it_moves(plan: VerifiedPlan, change_id: int, members: Members, dates: Dates) -> str:
    change, gain = plan.changes.row(change_id - 1, named=True), members.figures.row(0, named=True)
    moves, earlier = _lot_moves(plan, [change_id]), _lot_moves(plan, change["needs"])
    lead, *others = islice(members, 3)

    taking = []
    if own := _moves_of(lead, moves):
        lots = list({move.to_lot for move in own})
        shared = pl.col("to_lot").is_in(lots) | pl.col("from_lot").is_in(lots)
        taking = [_taking(own, _read(moves.filter(shared)), _read(earlier.filter(shared)))]
    results = _results(lead, repaired=gain["repaired"], placed=gain["placed"])
    clauses = [f"{lead.order_id} {listed([*taking, *_new_dates(lead, dates), *results], most=9)}"]
    if len(members) > 3:
        clauses.append(_crowd(members.figures["saved"][1:]))
    else:
        clauses += [_following(order, _moves_of(order, moves), dates) for order in others]
    sentence = "; ".join(clauses) + _promises(members.figures[1:])

    if change["kind"] == "repair" and not gain["repaired"]:
        short, closed = plan.summary.short_units_before > 0, plan.summary.closed_units_before > 0
        aims = ["cover a shortage"] * short + [f"leave a {barred_sites(plan.summary)} warehouse"] * closed
        return f"To {' or '.join(aims) or 'repair a promise'}, {sentence}."
    if change["kind"] == LOOK_AHEAD:
        spared = listed(dict.fromkeys(f"{item(move.sku)} at {move.from_warehouse}" for move in own))
        return f"To leave {spared} for later orders, {sentence}."
    if plan.options.objective is Objective.COST and change["shipments_saved"] <= 0 < change["cost_saved"]:
        return f"To cut the cost by {Amounts.of(plan.summary).money(change['cost_saved'])}, {sentence}."
    return sentence + "."


def _lot_moves(plan: VerifiedPlan, change_ids: Sequence[int]) -> pl.DataFrame:
    """The moves of these changes, without those in which only a date moves."""
    ids = plan.moves["change_id"].to_numpy()
    starts, ends = (np.searchsorted(ids, np.array(change_ids, ids.dtype), side) for side in ("left", "right"))
    moves = plan.moves[pl.Series(ranges(starts, ends - starts))]
    return moves.filter(moves["from_lot"].ne_missing(moves["to_lot"]))


def _read(moves: pl.DataFrame) -> list[_Move]:
    return [_Move(*row) for row in moves.select(_Move._fields).iter_rows()]


def _moves_of(order: Order, moves: pl.DataFrame) -> list[_Move]:
    return _read(moves.filter(order=order.order))


def _goods(moves: Sequence[_Move]) -> str:
    units: Counter[str] = Counter()
    for move in moves:
        units[move.sku] += move.quantity
    if len(units) > 2:
        return f"{len(units):,} SKUs"
    return listed(
        item(sku) if count == 1 else f"{count:,} \N{MULTIPLICATION SIGN} {sku}" for sku, count in units.items()
    )


def _taking(own: Sequence[_Move], moves: Sequence[_Move], earlier: Sequence[_Move]) -> str:
    """A change needs every change that it has units from, so what neither it nor they free is free today."""
    lots = {move.to_lot for move in own}
    lacking: dict[int, int] = defaultdict(int)  # by lot: what the whole change takes, less what is freed for it
    for move in moves:
        if move.to_lot in lots:
            lacking[move.to_lot] += move.quantity
    givers = []
    for source in (moves, earlier):
        wanted = {lot for lot, units in lacking.items() if units > 0}
        for move in source:
            if move.from_lot is not None and move.from_lot in wanted:
                lacking[move.from_lot] -= move.quantity
                givers.append(move.order_id if source is moves else f"change {move.change_id}")
    goods, places = _goods(own), listed(move.to_warehouse for move in own)

    if not givers:
        return f"takes {goods} from free stock at {places}"
    if own[0].order_id in givers:
        return f"takes {goods} at {places}"
    if any(units > 0 for units in lacking.values()):
        return f"takes {goods} at {places} (partly freed by {listed(givers)})"
    article = "" if goods.startswith("SKU ") else "the "
    return f"takes {article}{goods} that {listed(givers)} {'free' if len(set(givers)) > 1 else 'frees'} at {places}"


def _new_dates(order: Order, dates: Dates) -> list[str]:
    moved = [(part.new_ship_by, part.ship_by or date.min) for part in order.after if part.new_ship_by]
    phrases = []
    if later := [new for new, old in moved if new > old]:
        phrases.append(f"waits until {dates(max(later))} within its window")
    if sooner := [new for new, old in moved if new < old]:
        phrases.append(f"leaves by {dates(min(sooner))} for the slower lane")
    return phrases


def _results(order: Order, *, repaired: bool, placed: bool) -> list[str]:
    before, after = count_parcels(order.before), count_parcels(order.after)
    phrases = []
    if repaired:
        phrases.append("is less late" if any(part.late for part in order.after) else "is no longer late")
    if placed:
        phrases.append("so has a warehouse for what had none")
    elif after != before:
        phrases.append(f"ships in {'one parcel' if after == 1 else counted(after, 'parcel')} instead of {before:,}")
    return phrases


def _following(order: Order, own: Sequence[_Move], dates: Dates) -> str:
    """What an order does that makes way, or gains too."""
    places = listed(move.to_warehouse for move in own)
    before, after = count_parcels(order.before), count_parcels(order.after)
    if not own:
        phrases = []
    elif all(move.to_warehouse == move.from_warehouse for move in own):
        arrival = max(move.to_available_on or date.min for move in own)
        stock = "stock on hand" if arrival == date.min else f"stock that arrives by {dates(arrival)}"
        phrases = [f"uses {stock} at {places}"]
    elif len({part.warehouse for part in order.after}) == 1:
        phrases = [f"ships from {places}"]
    else:
        phrases = [f"gets {_goods(own)} from {places}"]
    parcels = f", in {counted(after, 'parcel')} instead of {before:,}" if before and after != before else ""
    return f"{order.order_id} {listed([*phrases, *_new_dates(order, dates)])}{parcels}"


def _crowd(saved: pl.Series) -> str:
    counts = (((saved > 0).sum(), "fewer"), ((saved < 0).sum(), "more"))
    notes = [f"{count:,} in {word} parcels" for count, word in counts if count]
    return f"{len(saved):,} other orders move too" + (f" ({', '.join(notes)})" if notes else "")


def _promises(others: pl.DataFrame) -> str:
    if others.is_empty():
        return ""
    if others["is_late"].any():
        return ", and nothing becomes late"
    still = "" if others["was_late"].any() else "still "
    return f", {('', 'both ', 'all ')[min(others.height, 3) - 1]}{still}on time"
