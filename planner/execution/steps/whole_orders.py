"""Keeps steps within the rules that look at a whole order: its parcels, its lines, and the days on which it leaves."""

from collections import Counter, defaultdict

import numpy as np
import polars as pl

from planner.rules.book import RuleBook
from planner.rules.packed import States, Units
from planner.vectors import AT_ONCE

Net = dict[int, int]  # by resource
Holdings = Counter[tuple[int, int, int]]  # units by line, lot and date


class WholeOrders:
    def __init__(self, book: RuleBook, moves: pl.DataFrame) -> None:
        self._book, self._to_end = book, defaultdict[int, Counter[int]](Counter)
        self._part_way: dict[int, tuple[Holdings, Counter[int]]] = {}  # with what each order has taken by then
        row, resource, units = book.resources.uses(moves)
        own = book.resources.by_parcel[resource]
        orders = book.order[moves["line"].to_numpy()[row[own]]]
        for order, shared, taken in zip(orders.tolist(), resource[own].tolist(), units[own].tolist(), strict=True):
            self._to_end[order][shared] += taken

    def to_end(self, line: int) -> Net:
        """What the line's order has yet to take of the resources that go by parcel."""
        net = self._to_end[order := self._book.order.item(line)].copy()
        if order in self._part_way:
            net.subtract(self._part_way[order][1])
        return net

    def shift(self, line: int, units: int, source: int, target: int, date: int, free: Net) -> Net | None:
        """Move some units of an order, if it may then stop there. Returns what that takes."""
        book, order = self._book, self._book.order.item(line)
        today = self._today(order)
        held, taken = self._part_way.get(order, (today, Counter[int]()))
        was = next(key for key, count in held.items() if key[:2] == (line, source) and count >= units)
        now = held - Counter({was: units})
        now[line, target, book.ship_by.item(line) if date == AT_ONCE else date] += units

        rows = [(state, *key, count) for state, own in enumerate((today, now)) for key, count in sorted(own.items())]
        state, lines, lots, dates, counts = np.array(rows).T
        states = States(book.packer.pack(Units(lines, counts, lots, dates), state), np.array([order, order]))
        if any(ban.where.any() for ban in book.forbids(states)):
            return None
        total = Counter[int]()
        for _, resource, amount in np.array(book.resources.between(states)).T.tolist():
            total[resource] += amount
        net = {resource: total[resource] - taken[resource] for resource in (*total, *taken)}
        if any(amount > free[resource] for resource, amount in net.items()):
            return None
        self._part_way[order] = now, total
        return net

    def forget(self) -> None:
        """Once a change is made, or given up."""
        self._part_way.clear()

    def _today(self, order: int) -> Holdings:
        book = self._book
        lines = range(*book.order_starts[order : order + 2].tolist())
        return Counter(
            {(line, book.lot.item(line), book.ship_by.item(line)): book.quantity.item(line) for line in lines}
        )
