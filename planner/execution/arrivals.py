"""Finds the stock that a plan counted on in a later snapshot, in which deliveries have come or have other dates."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from planner.plan.dependencies.ledger import Ledger, tabulate
from planner.plan.measure.match import find_lots, find_shelves
from planner.plan.model.result import MOVES
from planner.rules.book import RuleBook
from planner.vectors import AT_ONCE, Ints, days, sum_before


def match_lots(book: RuleBook, wanted: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The MOVES that the WANTED ones come to, and those of the WANTED whose lot is lost.

    Where an inbound lot is gone or has too little, its units come from the shelf's other lots that are in time, the
    nearest in date first. They take only what no other move counts on.
    """
    rows = wanted.with_columns(to_lot=(lot := find_lots(book, wanted)))  # -1 until a lot is found
    if (inbound := wanted["to_available_on"].is_not_null().to_numpy()).any():
        ledger = tabulate(book, rows.filter(lot >= 0))
        if (lacking := inbound & ((lot < 0) | np.isin(lot, ledger.resource[_left_after(ledger) < 0]))).any():
            others, open_rows = rows.filter(~lacking), rows.filter(lacking).with_columns(to_lot=pl.lit(-1, pl.Int32))
            spare = _Spare(book, tabulate(book, pl.concat([others, open_rows])))  # counts what the open ones give up
            found = pl.DataFrame(list(_share_out(book, open_rows, spare)), ["row", "to_lot", "quantity"], orient="row")
            matched = open_rows[found["row"]].with_columns(found["to_lot"].cast(pl.Int32), found["quantity"])
            rows = pl.concat([others, matched])
    rows, is_lost = rows.sort("change_id", "line", maintain_order=True), pl.col("to_lot") < 0
    return rows.filter(~is_lost).select(MOVES.names()).cast(MOVES), rows.filter(is_lost).drop("to_lot")


def _left_after(ledger: Ledger) -> Ints:
    return ledger.free - sum_before(ledger.resource, ledger.net) - ledger.net


class _Spare:
    """What a lot can give to a change without failing a later one. Ask in the order of the changes."""

    def __init__(self, book: RuleBook, ledger: Ledger) -> None:
        self._ledger, self._left, self._free = ledger, _left_after(ledger), book.lot_free.copy()

    def take(self, lot: int, change: int, wanted: int) -> int:
        start, end = np.searchsorted(self._ledger.resource, [lot, lot + 1])
        later = start + np.searchsorted(self._ledger.change[start:end], change, "right")
        now = self._left[later - 1] if later > start else self._free[lot]
        units = max(0, min(wanted, int(self._left[later:end].min(initial=now))))
        self._left[start:end] -= units
        self._free[lot] -= units
        return units


def _share_out(book: RuleBook, moves: pl.DataFrame, spare: _Spare) -> Iterator[tuple[int, int, int]]:
    """Row, lot and units. What cannot be found goes to the nearest lot all the same, which then does not fit."""
    due = days(moves["new_ship_by"])
    due = np.where(due == AT_ONCE, book.ship_by[moves["line"].to_numpy()], due)
    columns = (*find_shelves(book, moves), days(moves["to_available_on"]), due)
    rows = zip(moves["change_id"], moves["quantity"], *(column.tolist() for column in columns), strict=True)
    for row, (change, wanted, first, end, planned, last) in enumerate(rows):
        arrivals = {lot: int(book.lot_arrives[lot]) for lot in range(first, end) if not book.lot_short[lot]}
        nearest = sorted((day > planned, abs(day - planned), lot) for lot, day in arrivals.items())
        lots = [lot for *_, lot in nearest if arrivals[lot] <= max(planned, last)]
        for lot in lots:
            if wanted and (units := spare.take(lot, change, wanted)):
                wanted -= units
                yield row, lot, units
        if wanted:
            yield row, lots[0] if lots else -1, wanted
