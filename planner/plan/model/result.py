"""What a search hands over to become a plan."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

import polars as pl
from pydantic import BaseModel

MOVES = pl.Schema({
    "change_id": pl.Int32,  # counts from 1, with no gaps; rows are sorted on it
    "line": pl.Int32,  # row of `Snapshot.lines`; the units that no move names stay as they are
    "quantity": pl.Int64,
    "to_lot": pl.Int32,  # row of `Snapshot.lots`; its own where only the date moves, or the order only merges
    "new_ship_by": pl.Date,  # null unless a slower lane or a shipping window moves the date
})  # fmt: skip

PRICES = pl.Schema({
    "lot": pl.Int32,
    "price": pl.Float64,  # what one more unit would save, in shipments or money; unpriced lots are left out
})  # fmt: skip

EXPECTED = pl.Schema({"order": pl.Int32, "expected_gain": pl.Float64})  # of look-ahead moves, in parcels

StoppedBy = Literal["optimal", "gap", "finished", "time_limit", "work_limit", "interrupt"]


class Stage(BaseModel):
    """One stage of the search, and where the plan stood after it."""

    name: str
    seconds: float
    shipments: int
    cost: float | None = None  # under the cost objective


@dataclass(frozen=True)
class SearchResult:
    """The moves, and what is proven about them.

    `most_saved` is proven: no plan saves more shipments or, under the cost objective, more money.
    `placements` gives lines that had no warehouse their first one, from free stock, with `change_id` 0.
    The figures before count those lines there; `moves` takes them from no warehouse to their final lot.
    """

    moves: pl.DataFrame  # MOVES; each change fits the stock that is free once the earlier ones are made
    most_saved: Decimal
    stopped_by: StoppedBy
    stages: list[Stage] = field(default_factory=list)
    prices: pl.DataFrame = field(default_factory=PRICES.to_frame)
    placements: pl.DataFrame = field(default_factory=MOVES.to_frame)
    repair_cut_short: bool = False
    notes: list[str] = field(default_factory=list)  # for the user, a sentence each
    expected: pl.DataFrame = field(default_factory=EXPECTED.to_frame)
