"""A warehouse's `status`: unless it is open, no line comes in. A repair moves lines out of a closed one."""

from collections.abc import Iterator
from typing import Literal

from planner.rules.arrays import SnapshotArrays
from planner.rules.rule import Ban, Eligibility, Moves, SiteTable
from planner.schema.columns import Column
from planner.vectors import Flags


class Status(Eligibility):
    columns = (Column("warehouses", "status", Literal["open", "no_new", "closed"], default="open"),)

    def __init__(self, arrays: SnapshotArrays) -> None:
        super().__init__(arrays)
        self.is_open: Flags = (self.snapshot.warehouses["status"] == "open").to_numpy()
        self.is_closed: Flags = (self.snapshot.warehouses["status"] == "closed").to_numpy()

    def site_tables(self) -> Iterator[SiteTable]:
        message = "the warehouse takes no new lines"
        if self.is_closed.any():
            yield SiteTable(None, ~self.is_closed[None], message, "is closed", evicts=True)
        if not (allowed := self.is_open | self.is_closed).all():
            yield SiteTable(None, allowed[None], message, "takes no new lines")

    def refuses(self, moves: Moves) -> Iterator[Ban]:
        if self.options.repair:
            stays = (moves.to_site == self.arrays.home_of(moves.line)) & (moves.to_lot != self.arrays.lot[moves.line])
            yield Ban(stays & self.is_closed[moves.to_site], "a line at a closed warehouse keeps its lot or leaves")
