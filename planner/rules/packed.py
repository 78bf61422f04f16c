"""Units of orders, and the parcels that they make."""

from typing import NamedTuple

import numpy as np

from planner.vectors import Ints, sum_by


class Units(NamedTuple):
    """A row per line and lot. An order's rows are adjacent."""

    line: Ints
    quantity: Ints
    lot: Ints  # -1: no warehouse
    ship_by: Ints  # the new date, where a move gives one


class Runs(NamedTuple):
    """Runs of equal parcels."""

    row: Ints  # of the units in each that arrive last
    number: Ints
    weight: Ints  # of each
    band: Ints  # the row of the rate card that each pays, or -1


class Packed(NamedTuple):
    """A row for each of the units that have a warehouse."""

    units: Units
    owner: Ints  # the order, or one state of it, counted from 0
    site: Ints
    head: Ints  # the first row of those that leave together with it
    leaves: Ints  # the last day on which they can leave
    parcels: Ints  # each is counted on one of its rows: where days matter, on the one that arrives last
    runs: Runs | None  # where weight matters

    def take(self, rows: Ints) -> "Packed":
        """Some rows, to count their load. `head` and `runs` no longer apply."""
        owner, site, head, leaves, parcels = (column[rows] for column in self[1:-1])
        return Packed(Units(*(column[rows] for column in self.units)), owner, site, head, leaves, parcels, None)

    def shipments(self, owners: int) -> Ints:
        return sum_by(self.owner, self.parcels, owners)


class States(NamedTuple):
    """Orders as they are today, each followed by what it is after every step or change."""

    packed: Packed  # its owners are the states
    order: Ints  # by state

    @property
    def today(self) -> Ints:
        """By state: its order's first."""
        return np.searchsorted(self.order, self.order)
