"""Where each row and unit of a file went, for `planner check` to show."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple


class Entry(NamedTuple):
    reason: str
    rows: int
    units: Decimal


@dataclass
class Account:
    """The first entry is what was read, and each other is a difference, so they add up to what is planned."""

    entries: list[Entry] = field(default_factory=list)
    locked: list[Entry] = field(default_factory=list)  # planned rows that keep their order where it is

    @property
    def total(self) -> Entry:
        return Entry("planned", sum(e.rows for e in self.entries), sum((e.units for e in self.entries), Decimal(0)))

    def record(self, reason: str, rows: int, units: Decimal) -> None:
        """`rows` and `units` are all that there is after the step."""
        _, rows_before, units_before = self.total
        if not self.entries or (rows, units) != (rows_before, units_before):
            self.entries.append(Entry(reason, rows - rows_before, units - units_before))
