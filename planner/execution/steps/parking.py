"""Where a line's units may wait for a step or two."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from planner.rules.book import RuleBook, banned
from planner.vectors import AT_ONCE, Flags, Ints, ranges, sum_by

_BANNED = np.iinfo(np.int32).max  # in place of a date
_BATCH = 2048  # lines that the rules are asked about at once


class Parking:
    """A parked line keeps its promise, so steps that stop half way leave a valid assignment."""

    def __init__(self, book: RuleBook, lines: Ints) -> None:
        """`lines` are those that may ask, in about the order in which they will."""
        self._book, self._lines = book, lines
        self._dates: dict[int, tuple[Ints, int]] = {}  # by line: its batch's dates, and what to add to a lot

    @cached_property
    def _first_lot(self) -> Ints:
        return np.append(0, np.cumsum(np.bincount(self._book.lot_item, minlength=self._book.snapshot.skus.height)))

    @cached_property
    def sold_out(self) -> Flags:
        """By lot: its SKU has no free unit anywhere."""
        book = self._book
        return (sum_by(book.lot_item, book.lot_free, book.snapshot.skus.height) == 0)[book.lot_item]

    def lots_of(self, line: int) -> range:
        """Every lot of the line's SKU."""
        item = self._book.item[line]
        return range(self._first_lot[item], self._first_lot[item + 1])

    def places(self, line: int, to_lot: int, lots: list[int]) -> Iterator[tuple[int, int]]:
        """Those of the lots that the line may use on its way to `to_lot`, each with the date it must then take."""
        book = self._book
        if not lots:
            return
        if line not in self._dates:
            at = np.flatnonzero(self._lines == line)
            self._ask_rules(self._lines[at[0] : at[0] + _BATCH] if len(at) else np.array([line]))
        tied = bool(book.site_tables) and book.no_return(np.array([line]), book.lot_site[[to_lot]])[0]
        dates, offset = self._dates[line]
        for lot in lots:
            date = dates.item(lot + offset)
            if date != _BANNED and not (tied and book.lot_site[lot] != book.lot_site[book.lot[line]]):
                yield lot, date

    def _ask_rules(self, lines: Ints) -> None:
        book, first = self._book, self._first_lot[self._book.item[lines]]
        counts = self._first_lot[book.item[lines] + 1] - first
        line, lot = np.repeat(lines, counts), ranges(first, counts)
        earlier = book.days_earlier(line, book.lot_site[lot])
        dates = np.where(earlier > 0, book.ship_by[line] - earlier, AT_ONCE)
        dates[banned(book.bans(line, lot, dates)) | (book.lot_short[lot] > 0)] = _BANNED
        offsets = (np.cumsum(counts) - counts - first).tolist()
        self._dates.update((line, (dates, offset)) for line, offset in zip(lines.tolist(), offsets, strict=True))
