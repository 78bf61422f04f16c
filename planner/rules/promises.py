"""`ship_by`: stock must arrive by then. A line that is late already never gets later."""

from collections.abc import Iterator

from planner.rules.arrays import Lines
from planner.rules.rule import Ban, Eligibility, Moves


class Promises(Eligibility):
    def pins(self, lines: Lines) -> Iterator[Ban]:
        if not self.options.repair:
            yield Ban(self.arrays.is_late(lines), "the line is late, and only a repair moves it", "is already late")

    def refuses(self, moves: Moves) -> Iterator[Ban]:
        arrays, usual = self.arrays, moves.days_earlier <= 0
        late, arrives = arrays.is_late(moves.line), arrays.lot_arrives[moves.to_lot]
        yield Ban(usual & (moves.date > moves.last_day), "the line may not wait that long")
        yield Ban(usual & (moves.date < arrays.ship_by[moves.line]), "the date is brought forward with no slower lane")
        yield Ban((arrives > moves.date) & ~(late & usual), "the stock arrives after the ship date")
        yield Ban(late & (arrives > arrays.arrival_of(arrays.lot[moves.line])), "the late line would be later still")
