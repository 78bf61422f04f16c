"""`ships_alone`: each unit of the SKU is a parcel of its own."""

from planner.rules.arrays import Lines
from planner.rules.rule import Rule
from planner.schema.columns import Column
from planner.vectors import Flags


class ShipsAlone(Rule):
    columns = (
        Column(
            "skus",
            "ships_alone",
            bool,
            "Each unit is a parcel of its own.",
            ("ship alone, ships separately, ship separately, ships individually",),
            default=False,
        ),
    )

    def own_parcels(self, lines: Lines) -> Flags | bool:
        return bool(self.tables()) and self.snapshot.skus["ships_alone"].to_numpy()[self.arrays.item[lines]]

    def tables(self) -> list[str]:
        return ["skus"] if self.snapshot.skus["ships_alone"].any() else []
