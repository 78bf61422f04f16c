"""Counts the stock of a few SKUs inside a transaction, to see what others have taken and what our statements did.

A shelf is one SKU at one warehouse. Only differences between two counts are used. How much was free to begin with is
the reader's to say, with all that it knows of safety stock, expiry and the like.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from planner.sources.sql.database import COUNT, Cells
from planner.sources.sql.layout import Layout

Shelf = tuple[str, str]
Number = int | Decimal

LINES = "lines"  # the units that the orders hold
_PER_UNIT = {"quantity": 0, "available": -1, "reserved": 1}  # how each count of the stock follows a unit that is taken
_FREE = (("available", None), ("quantity", "reserved"), ("quantity", LINES))  # the ways to work out what is free


@dataclass(slots=True)
class Count:
    """Of one shelf."""

    units: dict[tuple[str, str], Number] = field(default_factory=dict)  # by kind and day of arrival
    terms: frozenset[tuple[str, ...]] = frozenset()  # the other cells that the reader heeds, such as a status

    def total(self, kind: str) -> Number:
        return sum([units for (own, _), units in self.units.items() if own == kind])

    def less(self, other: "Count") -> dict[tuple[str, str], Number]:
        return {key: self.units.get(key, 0) - other.units.get(key, 0) for key in self.units.keys() | other.units.keys()}


class Shelves:
    def __init__(self, orders: Layout, stock: Layout) -> None:
        self._orders, self._stock = orders, stock
        self._kinds = [kind for kind in _PER_UNIT if kind in stock.headers]
        self._read_lot = stock.reader("sku", "warehouse", "available_on", *self._kinds)
        self._ways = [way for way in _FREE if {*self._kinds, LINES, None}.issuperset(way)]
        plain = {stock.headers.get(name) for name in ("sku", "warehouse", "available_on", *self._kinds)}
        self._terms = [header for header in stock.read if header not in plain]
        names = ("sku", "warehouse", "available_on", "quantity")
        self.groups = [orders.headers[name] for name in names if name in orders.headers]  # by which to count lines

    def count(
        self, shelves: Collection[Shelf], lots: Iterable[Cells], groups: Iterable[Cells]
    ) -> defaultdict[Shelf, Count]:
        """These shelves, from rows of the stock, and the orders' lines in `self.groups`."""
        found = defaultdict[Shelf, Count](Count)
        for cells in self._stock.on(shelves, lots):
            sku, site, day, *counts = self._read_lot(cells)
            own = found[sku, site]
            for kind, units in zip(self._kinds, counts, strict=True):
                own.units[kind, day] = own.units.get((kind, day), 0) + units
            if self._terms:
                own.terms |= {(day, *(cells[header] or "" for header in self._terms))}
        for cells in self._orders.on(shelves, groups):
            sku, site, day, units = self._orders.lot(cells)
            held = found[sku, site].units
            held[LINES, day] = held.get((LINES, day), 0) + units * int(cells[COUNT] or 0)
        return found

    def taken(self, then: Count, now: Count) -> Number:
        """The free units that are gone since, by the least favourable way to count. Any lot may have lost them."""
        if then == now:
            return 0
        if not then.terms <= now.terms:
            return Decimal("Infinity")
        change = now.less(then)
        return sum(
            max(0, *(change.get((less or "", day), 0) - change.get((kind, day), 0) for kind, less in self._ways))
            for day in {day for _, day in change}
        )

    def faults(
        self, before: defaultdict[Shelf, Count], after: defaultdict[Shelf, Count], net: Mapping[Shelf, Number]
    ) -> Iterator[str]:
        """Where the counts did not follow the `net` units that were to be taken. Other orders may have left."""
        for shelf in before | after:
            if not (units := net.get(shelf, 0)) and before[shelf] == after[shelf]:
                continue
            name = "{} at {}".format(*shelf)
            if after[shelf].total(LINES) - before[shelf].total(LINES) > units:
                yield f"other orders hold more of {name} than before"
            for kind in self._kinds if shelf[1] else ():
                was, now = before[shelf].total(kind), after[shelf].total(kind)
                if now != (wanted := was + _PER_UNIT[kind] * units):
                    yield f"the stock's {self._stock.headers[kind]} of {name} is {now}, and should be {wanted}"
