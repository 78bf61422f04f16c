"""Counts the stock of a few SKUs inside a transaction, to see what others have taken and what our statements did.

A shelf is one SKU at one warehouse. Only differences between two counts are used. How much was free to begin with is
the reader's to say, with all that it knows of safety stock, expiry and the like.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from planner.sources.sql.database import COUNT, Cells
from planner.sources.sql.layout import Layout

Shelf = tuple[str, str]

LINES = "lines"  # the units that the orders hold
_PER_UNIT = {"quantity": 0, "available": -1, "reserved": 1}  # how each count of the stock follows a unit that is taken
_FREE = (("available", None), ("quantity", "reserved"), ("quantity", LINES))  # the ways to work out what is free


@dataclass
class Count:
    """Of one shelf."""

    units: Counter[tuple[str, str]] = field(default_factory=Counter)  # by kind and day of arrival
    terms: set[tuple[str, ...]] = field(default_factory=set)  # the other cells that the reader heeds, such as a status

    def total(self, kind: str) -> Decimal:
        return Decimal(sum(units for (own, _), units in self.units.items() if own == kind))


class Shelves:
    def __init__(self, orders: Layout, stock: Layout) -> None:
        self._orders, self._stock = orders, stock
        self._kinds = [kind for kind in _PER_UNIT if kind in stock.headers]
        self._ways = [way for way in _FREE if {*self._kinds, LINES, None}.issuperset(way)]
        plain = {stock.headers.get(name) for name in ("sku", "warehouse", "available_on", *self._kinds)}
        self._terms = [header for header in stock.read if header not in plain]
        names = ("sku", "warehouse", "available_on", "quantity")
        self.groups = [orders.headers[name] for name in names if name in orders.headers]  # by which to count lines

    def count(self, lots: Iterable[Cells], groups: Iterable[Cells]) -> defaultdict[Shelf, Count]:
        """From rows of the stock, and the orders' lines in `self.groups`."""
        found, orders, stock = defaultdict[Shelf, Count](Count), self._orders, self._stock
        for cells in lots:
            own, day = found[stock.shelf(cells)], stock.day(cells, "available_on")
            own.units.update({(kind, day): stock.number(cells, kind) for kind in self._kinds})
            if self._terms:
                own.terms.add((day, *(cells[header] or "" for header in self._terms)))
        for cells in groups:
            units = orders.number(cells, "quantity") * int(cells[COUNT] or 0)
            found[orders.shelf(cells)].units.update({(LINES, orders.day(cells, "available_on")): units})
        return found

    def taken(self, then: Count, now: Count) -> Decimal:
        """The free units that are gone since, by the least favourable way to count. Any lot may have lost them."""
        if then == now:
            return Decimal(0)
        if not then.terms <= now.terms:
            return Decimal("Infinity")
        change = Counter(now.units)
        change.subtract(then.units)
        days = {day for _, day in change}
        return Decimal(
            sum(max(0, *(change[less or "", day] - change[kind, day] for kind, less in self._ways)) for day in days)
        )

    def faults(
        self, before: defaultdict[Shelf, Count], after: defaultdict[Shelf, Count], net: Mapping[Shelf, Decimal]
    ) -> Iterator[str]:
        """Where the counts did not follow the `net` units that were to be taken. Other orders may have left."""
        for shelf in sorted(before.keys() | after.keys()):
            if not (units := net.get(shelf, 0)) and before[shelf] == after[shelf]:
                continue
            name = "{} at {}".format(*shelf)
            if after[shelf].total(LINES) - before[shelf].total(LINES) > units:
                yield f"other orders hold more of {name} than before"
            for kind in self._kinds if shelf[1] else ():
                was, now = before[shelf].total(kind), after[shelf].total(kind)
                if now != (wanted := was + _PER_UNIT[kind] * units):
                    yield f"the stock's {self._stock.headers[kind]} of {name} is {now}, and should be {wanted}"
