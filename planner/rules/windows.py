"""`ship_by_latest`: under `use_windows`, a line that is neither late nor short may wait until then."""

import numpy as np

from planner.rules.arrays import Lines
from planner.rules.rule import Rule
from planner.schema.columns import Column, Day
from planner.vectors import AT_ONCE, Ints, days, days_in


class Windows(Rule):
    columns = (
        Column(
            "orders", "ship_by_latest", Day, "The line may wait until then, with --use-windows.", ("latest ship by",)
        ),
    )

    def latest(self, lines: Lines) -> Ints:
        if self.options.dates_are_fixed or not self.options.use_windows:
            return self.arrays.ship_by[lines]
        unsound = self.arrays.is_late(lines) | self.arrays.is_short(lines)
        window = np.where(unsound, AT_ONCE, days(self.snapshot.lines["ship_by_latest"][lines]))
        if (deliver_by := days_in(self.snapshot.lines, "deliver_by")) is not None:
            network, home, deliver_by = self.arrays.network, self.arrays.home_of(lines), deliver_by[lines]
            in_time = self.arrays.carrier.after(home, deliver_by, -network.transit[network.destination[lines], home])
            window = np.where(deliver_by == AT_ONCE, window, np.where(home < 0, AT_ONCE, np.minimum(window, in_time)))
        return np.maximum(window, self.arrays.ship_by[lines]).astype(np.int32)
