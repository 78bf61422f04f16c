"""What a salvage is given, and what it returns. Unlike the salvage itself, these do not load the solver."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from planner.plan.model.result import MOVES

# A row for each order that a salvage moves. `as_approved`: it ends on the very lots and dates that were approved.
ORIGINS = pl.Schema({"order": pl.Int32, "change_id": pl.Int32, "approved_change_id": pl.Int32, "as_approved": bool})


class Effort(NamedTuple):
    seconds: float  # of the search; or of work, if it is `repeatable`
    repeatable: bool = False
    stop: threading.Event | None = None


class Salvaged(NamedTuple):
    moves: pl.DataFrame = MOVES.to_frame()  # numbered on from the plan's last change, in an order in which they fit
    origins: pl.DataFrame = ORIGINS.to_frame()
    notes: Sequence[str] = ()
    displaced: Sequence[int] = ()  # changes that still held, but gave way to a larger saving
    proven: bool = True  # that no simple choice saves more

    def only(self, change_ids: list[int]) -> "Salvaged":
        chosen = pl.col("change_id").is_in(change_ids)
        return self._replace(moves=self.moves.filter(chosen), origins=self.origins.filter(chosen))
