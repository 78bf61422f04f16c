"""A warehouse's `status`: unless it is open, no line comes in. A repair moves lines out of a closed one."""

from collections.abc import Iterator
from typing import Literal

from planner.rules.arrays import SnapshotArrays
from planner.rules.rule import Ban, Moves, Rule
from planner.schema.columns import Column
from planner.vectors import Flags, Ints


class Status(Rule):
    columns = (Column("warehouses", "status", Literal["open", "no_new", "closed"], default="open"),)

    def __init__(self, arrays: SnapshotArrays) -> None:
        super().__init__(arrays)
        self.is_open: Flags = (self.snapshot.warehouses["status"] == "open").to_numpy()
        self.is_closed: Flags = (self.snapshot.warehouses["status"] == "closed").to_numpy()

    def bars(self, lines: Ints, sites: Ints, last_day: Ints) -> Iterator[Ban]:
        comes_in = ~self.is_open[sites] & (sites != self.arrays.home_of(lines))
        yield Ban(comes_in & self.is_closed[sites], "the warehouse takes no new lines", "is closed")
        yield Ban(comes_in & ~self.is_closed[sites], "the warehouse takes no new lines", "takes no new lines")

    def refuses(self, moves: Moves) -> Iterator[Ban]:
        if self.options.repair:
            stays = (moves.to_site == self.arrays.home_of(moves.line)) & (moves.to_lot != self.arrays.lot[moves.line])
            yield Ban(stays & self.is_closed[moves.to_site], "a line at a closed warehouse keeps its lot or leaves")

    def must_leave(self, lines: Ints, sites: Ints) -> Flags:
        return self.is_closed[sites]

    def no_return(self) -> Flags:
        return ~self.is_open

    def tables(self) -> list[str]:
        return [] if self.is_open.all() else ["warehouses"]
