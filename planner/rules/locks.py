"""`locked`: nothing in the order moves. `pinned`: the line does not."""

from collections.abc import Iterator

from planner.rules.arrays import Lines
from planner.rules.rule import Ban, Eligibility
from planner.schema.columns import Column


class Locks(Eligibility):
    columns = (
        Column("orders", "locked", bool, "Nothing in this order may move.", ("is locked, lock",)),
        Column("orders", "pinned", bool, "The line stays where it is. The rest of its order may join it."),
    )

    def pins(self, lines: Lines) -> Iterator[Ban]:
        yield Ban(self.snapshot.lines["locked"][lines].to_numpy(), "the order is locked", "is locked", "locked")
        if "pinned" in self.snapshot.lines:
            pinned = self.snapshot.lines["pinned"][lines].fill_null(False).to_numpy()
            yield Ban(pinned, "the line is pinned", "is pinned", "locked")
