"""`together`: lines of an order with one value never end in more parcels than today."""

from planner.rules.rule import Packing
from planner.schema.columns import Column, Id


class Together(Packing):
    columns = (Column("orders", "together", Id, "Lines of an order with one value never end in more parcels."),)
