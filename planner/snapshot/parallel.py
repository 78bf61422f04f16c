"""Runs independent steps of a load side by side; polars and numpy release the interpreter lock."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


def side_by_side(steps: Sequence[Callable[[], Result]], worthwhile: bool) -> list[Result]:
    """Two at a time, which bounds the memory that they take."""
    if not worthwhile:
        return [step() for step in steps]
    with ThreadPoolExecutor(2) as pool:
        return [future.result() for future in [pool.submit(step) for step in steps]]
