"""Lines that no change has moved yet, which can make way for a while.

Where the only spare unit arrives too late for a swap, an order that can wait parks on it, lends its own earlier unit,
and returns when the change is done.
"""

from functools import cached_property

import numpy as np

from planner.rules.book import RuleBook, banned
from planner.vectors import Ints


class Bystanders:
    def __init__(self, book: RuleBook, barred: Ints) -> None:
        self._book, self._barred = book, barred
        self.taking_part = np.zeros(len(book.order), bool)  # by line: in the change at hand, or an earlier one

    def of(self, line: int, before: int) -> list[int]:
        """The lines of this line's SKU that can wait until a day, and hold stock that comes earlier. Earliest first."""
        book, (lines, items) = self._book, self._by_item
        same = lines[slice(*np.searchsorted(items, [book.item[line], book.item[line] + 1]))]
        arrives = book.lot_arrives[book.lot[same]]
        useful = (arrives < before) & (book.ship_by[same] >= before) & ~self.taking_part[same]
        return same[useful][np.argsort(arrives[useful], kind="stable")].tolist()

    @cached_property
    def _by_item(self) -> tuple[Ints, Ints]:
        book, every = self._book, slice(None)
        able = (book.lot >= 0) & ~book.is_short(every) & ~banned(book.pins(every))
        able[book.lines_of(np.unique(self._barred))] = False
        found = np.flatnonzero(able)
        found = found[np.argsort(book.item[found], kind="stable")]
        return found, book.item[found]
