"""The order system's rules for assigning an order the moment it is placed."""

from collections import defaultdict

import numpy as np

from planner.choices import Assign
from planner.encoding.outlook import Lots, Sample, learn_chances
from planner.simulation.shop.ledger import Ledger
from planner.solver.model.outlook import NO_OUTLOOK, worth

_LEARNS_EVERY = 6  # hours
_REMEMBERS = 7 * 24  # hours of orders


class Assigner:
    def __init__(self, ledger: Ledger, rule: Assign) -> None:
        self._ledger, self._rule, self._world = ledger, rule, ledger.world
        self._distances = ledger.world.network.distances.tolist()
        self._outlook, self._learned_at = NO_OUTLOOK, -_LEARNS_EVERY

    def assign(self, number: int) -> None:
        """If no stock comes in time, the whole order is promised for the first day on which it does."""
        ledger, order = self._ledger, self._world.orders[number]
        if self._rule is Assign.LOOK_AHEAD and order.hour >= self._learned_at + _LEARNS_EVERY:
            self._learn(number)
        distance, need = self._distances[order.zone], dict(order.lines)
        promise = max(order.due, *(self._first_day(item, units, distance) for item, units in need.items()))
        ledger.promises[number] = promise
        while need:
            offers: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))  # units by site and item
            for item in need:
                for (site, day), units in ledger.free[item].items():
                    if units and day <= promise and distance[site] < np.inf:
                        offers[site][item] += units
            best = min(offers, key=lambda site: (*self._rank(site, offers[site], need), distance[site], site))
            for item in offers[best]:
                for site, day in sorted(
                    place for place in ledger.free[item] if place[0] == best and place[1] <= promise
                ):
                    if units := min(need[item], ledger.free[item][site, day]):
                        ledger.reserve(number, (item, site, day), units)
                        need[item] -= units
                if not need[item]:
                    del need[item]

    def _first_day(self, item: int, units: int, distance: list[float]) -> int:
        for day, free in sorted(
            (day, n) for (site, day), n in self._ledger.free[item].items() if distance[site] < np.inf
        ):
            if (units := units - free) <= 0:
                return day
        raise AssertionError("each order brings a delivery of its own units")

    def _rank(self, site: int, offer: dict[int, int], need: dict[int, int]) -> tuple[float, ...]:
        """Lower is better, and the nearest wins a tie."""
        if self._rule is Assign.NEAREST:
            return ()
        covered = round(sum(min(units / need[item], 1) for item, units in offer.items()), 6)
        if self._rule is Assign.FEWEST_SPLITS:
            return (-covered,)
        sites, price = len(self._distances[0]), vars(worth)["function"]  # the solver's own, run as plain Python
        return -covered, sum(
            price(self._outlook, item * sites + site, n, min(n, need[item])) for item, n in offer.items()
        )

    def _learn(self, placed: int) -> None:
        """From the orders so far, with a row of the outlook for every SKU at every warehouse."""
        orders, free = self._world.orders, np.zeros(self._world.network.opening.shape, np.int64)
        self._learned_at = orders[placed].hour
        recent = [order for order in orders[: placed + 1] if order.hour > self._learned_at - _REMEMBERS]
        lines = [(number, *line) for number, order in enumerate(recent) for line in order.lines.items()]
        for item, shelves in enumerate(self._ledger.free):
            for (site, _), units in shelves.items():
                free[item, site] += units
        skus, sites, queue = len(self._world.skus), len(self._world.network.sites), len(self._ledger.queue) + 1
        lots = Lots(*np.divmod(np.arange(free.size), sites), free.ravel(), free.ravel() > 0)
        sample = Sample(*np.array(lines).T)
        self._outlook = learn_chances(sample, queue, lots, skus, sites, unseen=1)
