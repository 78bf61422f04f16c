"""What a salvage is given, and what it returns. Unlike the salvage itself, these do not load the solver."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from planner.execution.tables import ORIGINS
from planner.plan.model.result import MOVES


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
    cut_short: bool = False  # the effort ended so early that more of it may keep far more
