"""Collects what makes an input unusable, so that the user hears all of it at once."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from planner.errors import InputError
from planner.schema import limits
from planner.text import visible

PER_CAUSE = 5  # so that one bad column does not hide the others


def quoted(text: object) -> str:
    """A cell as a message shows it: short, and on one line."""
    shown = str(text)
    return f'"{visible(shown if len(shown) <= 60 else shown[:57] + "...")}"'


class Faults:
    def __init__(self) -> None:
        self.messages: list[str] = []
        self.unlisted = 0
        self.columns: set[str | None] = set()  # the headers at fault
        self._excused: np.ndarray | None = None

    @classmethod
    def together(cls, parts: Iterable["Faults"]) -> "Faults":
        whole = cls()
        for part in parts:
            whole.extend(part)
        return whole

    def extend(self, other: "Faults") -> None:
        self.messages += other.messages
        self.unlisted += other.unlisted

    def add(self, file: str, cause: str, row: int | None = None, column: str | None = None) -> None:
        self.columns.add(column)
        place = [file, *([f"row {row}"] if row else []), *([f"column {quoted(column)}"] if column else [])]
        self.messages.append(f"{', '.join(place)}: {cause}")

    def add_rows(
        self, file: str, rows: np.ndarray, bad: np.ndarray, column: str | None, cause: Callable[[int], str]
    ) -> None:
        """A fault wherever `bad` is true. `cause` words it, given the position."""
        positions = np.flatnonzero(bad if self._excused is None else bad & ~self._excused)
        for position in positions[:PER_CAUSE].tolist():
            self.add(file, cause(position), int(rows[position]), column)
        self.unlisted += max(len(positions) - PER_CAUSE, 0)

    @contextmanager
    def excusing(self, rows: np.ndarray) -> Iterator[None]:
        """Rows that will be left out may hold anything."""
        outer = self._excused
        self._excused = rows if outer is None else rows | outer
        try:
            yield
        finally:
            self._excused = outer

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep an InputError for later, and go on with the next table."""
        try:
            yield
        except InputError as error:
            self.messages.append(str(error))

    def raise_any(self) -> None:
        if self.messages:
            more = self.unlisted + max(len(self.messages) - limits.FAULTS, 0)
            raise InputError("\n".join(self.messages[: limits.FAULTS] + ([f"and {more:,} more"] if more else [])))
