"""Where the customers and the warehouses are."""

from planner.rules.rule import Rule


class Places(Rule):
    columns = ()
