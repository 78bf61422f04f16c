"""Option values that the command line lists without loading the library."""

from enum import StrEnum


class Method(StrEnum):
    SWAP = "swap"
    EXCHANGE = "exchange"
    HEURISTIC = "heuristic"
    CPSAT = "cpsat"


class Objective(StrEnum):
    SHIPMENTS = "shipments"
    COST = "cost"


class Policy(StrEnum):
    """What `sync` may approve by itself."""

    NO_NEW_SPLITS = "no-new-splits"
    ALL = "all"


class Assign(StrEnum):
    """How a simulated order system assigns an order when it is placed."""

    NEAREST = "nearest"
    FEWEST_SPLITS = "fewest-splits"
    LOOK_AHEAD = "look-ahead"
