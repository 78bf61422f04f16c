"""Runs independent steps of a load side by side; polars and numpy release the interpreter lock."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from planner.threads import Threads

Result = TypeVar("Result")


def side_by_side(steps: Sequence[Callable[[], Result]], worthwhile: bool) -> list[Result]:
    """Two at a time, which bounds the memory that they take."""
    if not worthwhile:
        return [step() for step in steps]
    with Threads(2) as pool:
        return [future.result() for future in [pool.submit(step) for step in steps]]
