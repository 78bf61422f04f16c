"""`locked`: nothing in the order moves."""

from collections.abc import Iterator

from planner.rules.arrays import Lines
from planner.rules.rule import Ban, Rule


class Locks(Rule):
    def pins(self, lines: Lines) -> Iterator[Ban]:
        yield Ban(self.snapshot.lines["locked"][lines].to_numpy(), "the order is locked", "is locked", "locked")
