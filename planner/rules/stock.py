"""Only whole units of the right SKU move, and no oversold lot is drawn on. A lot's `free` leaves out safety stock."""

from collections.abc import Iterator

from planner.rules.arrays import Lines
from planner.rules.rule import Ban, Eligibility, Moves


class Stock(Eligibility):
    def pins(self, lines: Lines) -> Iterator[Ban]:
        fractional = self.snapshot.lines["exact"].is_not_null()[lines].to_numpy()
        yield Ban(fractional, "a fractional line stays where it is", "has a fractional quantity")
        if not self.options.repair:
            message = "the line is on an oversold lot, and only a repair moves it"
            yield Ban(self.arrays.is_short(lines), message, "is on an oversold lot")

    def refuses(self, moves: Moves) -> Iterator[Ban]:
        arrays = self.arrays
        yield Ban(arrays.lot_item[moves.to_lot] != arrays.item[moves.line], "the lot holds another SKU")
        oversold = (arrays.lot_short[moves.to_lot] > 0) & (moves.to_lot != arrays.lot[moves.line])
        yield Ban(oversold, "the lot is oversold", reason="stock_gone")
