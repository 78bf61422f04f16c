"""The order system: it gives each wave of orders the best warehouses of the moment, and never looks back."""

from typing import NamedTuple

import numpy as np

from planner.simulation.demand import Demand
from planner.simulation.network import LAST_DELIVERY, Stock
from planner.vectors import firsts

WAVES = 100  # at least, unless there are fewer orders
WAVE_CHOICES = 500_000  # about the most pairs of line and warehouse weighed at once


class Customers(NamedTuple):
    """By order."""

    zone: np.ndarray
    promise: np.ndarray  # days from today
    waits: np.ndarray  # takes everything on one date, however late


class Reservations(NamedTuple):
    line: np.ndarray
    delivery: np.ndarray
    quantity: np.ndarray


class Router:
    def __init__(self, demand: Demand, stock: Stock, customers: Customers, distances: np.ndarray) -> None:
        self.demand, self.stock, self.customers, self.distances = demand, stock, customers, distances
        self.left = stock.quantity.copy()
        self.need = demand.quantity.copy()
        self.first_delivery = np.searchsorted(stock.item, np.arange(len(demand.skus) + 1))
        self.horizon = np.where(customers.waits, LAST_DELIVERY, customers.promise)

    def reserve_all(self) -> Reservations:
        orders = len(self.demand.order_ids)
        waves = max(WAVES, len(self.need) * self.distances.shape[1] // WAVE_CHOICES)
        bounds = np.searchsorted(self.demand.order, np.linspace(0, orders, waves + 1).round())
        made = [Reservations(*np.empty((3, 0), np.int64))]
        for wave in range(waves):
            lines = np.arange(bounds[wave], bounds[wave + 1])
            while len(lines := lines[self.need[lines] > 0]):
                line, delivery = self._offers(lines, wave / waves)
                chosen = self._at_best_site(line, delivery)
                made.append(self._grant(line[chosen], delivery[chosen]))
        return Reservations(*map(np.concatenate, zip(*made, strict=True)))

    def _offers(self, lines: np.ndarray, now: float) -> tuple[np.ndarray, np.ndarray]:
        """Each line's earliest stock at each site. A line that finds none on time takes whatever is left."""
        item = self.demand.item[lines]
        counts = self.first_delivery[item + 1] - self.first_delivery[item]
        asker = np.repeat(np.arange(len(lines)), counts)
        delivery = np.arange(len(asker)) + (self.first_delivery[item + 1] - np.cumsum(counts))[asker]
        stocked = self.left[delivery] > 0
        asker, delivery = asker[stocked], delivery[stocked]
        timely = self.stock.day[delivery] <= self.horizon[self.demand.order[lines]][asker]
        timely &= self.stock.known_from[delivery] <= now
        offered = timely | (np.bincount(asker, timely) == 0)[asker]
        asker, delivery = asker[offered], delivery[offered]
        earliest = firsts(asker) | firsts(self.stock.site[delivery])
        return lines[asker[earliest]], delivery[earliest]

    def _at_best_site(self, line: np.ndarray, delivery: np.ndarray) -> np.ndarray:
        """Which offers come from the site that covers most of their order; then the soonest, then the nearest."""
        starts = firsts(self.demand.order[line])
        order, site = np.cumsum(starts) - 1, self.stock.site[delivery]
        distance = self.distances[self.customers.zone[self.demand.order[line[starts]]]]
        worth = np.minimum(self.left[delivery] / self.need[line], 1) * (1 - 1e-3 * self.stock.day[delivery])
        covered = np.bincount(order * distance.shape[1] + site, worth, distance.size).reshape(distance.shape)
        return site == np.where(covered > 0, covered - 1e-4 * distance, -1).argmax(axis=1)[order]

    def _grant(self, line: np.ndarray, delivery: np.ndarray) -> Reservations:
        """First come, first served; what a line does not get, it asks for again."""
        turn = np.argsort(delivery, kind="stable")
        line, delivery = line[turn], delivery[turn]
        asked = self.need[line]
        ahead = np.cumsum(asked) - asked
        ahead -= np.maximum.accumulate(ahead * firsts(delivery))
        granted = np.clip(self.left[delivery] - ahead, 0, asked)
        self.need[line] -= granted
        np.subtract.at(self.left, delivery, granted)
        return Reservations(line[granted > 0], delivery[granted > 0], granted[granted > 0])
