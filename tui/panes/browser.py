"""A list that can be searched, filtered and sorted, with the page of its current row beside it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.containers import Container
from textual.message import Message

from planner.vectors import Ints
from tui.model.listing import Listing, Query
from tui.model.review import Review
from tui.theme import MUTED, NOTICE
from tui.views.marks import dotted, typed
from tui.widgets.document import Document
from tui.widgets.table import Column, Row, Table

_ROOMY = 17  # lines of page from which every item, and some space, is affordable: the zoom of 24 rows has them


class Browser(Container):
    """Subclasses say what the rows and pages are."""

    NOUN: ClassVar[str]

    @dataclass
    class Found(Message):
        query: Query
        rows: Ints

    def __init__(self, review: Review) -> None:
        super().__init__()
        self.review = review
        self.table, self.page = Table(), Document()
        self.listing: Listing | None = None
        self.asked = Query()
        self._answered: Query | None = None  # the query that `_rows` belongs to
        self._rows: Ints = np.empty(0, np.int64)
        self._columns: Sequence[Column] = ()
        self._version = review.version  # of the decisions that are drawn
        self._on_page: int | None = None
        self._page_outdated = False

    def columns(self) -> Sequence[Column]:
        raise NotImplementedError

    def cells(self, rows: list[int]) -> Sequence[Row]:
        raise NotImplementedError

    def heading(self, row: int) -> Text:
        raise NotImplementedError

    def paragraphs(self, row: int, width: int, *, roomy: bool) -> Iterator[Text]:
        raise NotImplementedError

    def when_empty(self) -> str:
        raise NotImplementedError

    def read_ahead(self, row: int) -> None:
        """Called in the pause between two keys, with the row that is likely to be shown next."""

    def compose(self) -> ComposeResult:
        yield self.table
        yield self.page

    def start(self, listing: Listing) -> None:
        self.listing, self._columns = listing, self.columns()
        self._settle()

    def ask(self, query: Query) -> None:
        """Look the rows up in the background, so that typing stays quick on a million orders."""
        self.asked = query
        if (listing := self.listing) is not None:
            self.run_worker(lambda: self._look_up(listing, query), group="rows", exclusive=True, thread=True)

    def sort_by(self, sort: int) -> None:
        """Choosing the current sort again reverses it."""
        assert self.listing is not None
        descending = not self.asked.descending if sort == self.asked.sort else self.listing.sorts[sort].descending
        self.ask(replace(self.asked, sort=sort, descending=descending))

    def current(self) -> int | None:
        """The row of the listing under the cursor. It waits for a lookup, so a key never acts on an outdated list."""
        self._settle()
        return self._under_cursor

    def current_change(self) -> int | None:
        row = self.current()
        return None if row is None or self.listing is None else int(self.listing.change_of[row]) or None

    def shown_changes(self) -> list[int]:
        self._settle()
        return [] if self.listing is None else np.setdiff1d(self.listing.change_of[self._rows], [0]).tolist()

    def go_to(self, row: int, *, widen: bool = True) -> None:
        """Put the cursor on a row of the listing. With `widen`, a search or filter that hides it is dropped."""
        self._settle()
        if widen and row not in self._rows:
            self.asked = replace(self.asked, search="", filter=0)
            self._settle()
        if (places := np.flatnonzero(self._rows == row)).size:
            self.table.move_to(int(places[0]))

    def advance(self) -> None:
        self.table.action_step(1)

    def show_decisions(self) -> None:
        """Redraw after anyone decided."""
        if self.listing is None or self._answered is None or self._version == self.review.version:
            return
        self._version = self.review.version
        live = self.listing.follows_decisions(self._answered)
        self._page_outdated = True  # it is written once the cursor has settled
        self._show(self._answered, self.listing.rows(self._answered) if live else self._rows)

    def rewrite_page(self) -> None:
        self._page_outdated = True
        self._show_page()

    @property
    def _under_cursor(self) -> int | None:
        return int(self._rows[self.table.cursor]) if len(self._rows) else None

    def _look_up(self, listing: Listing, query: Query) -> None:
        if query == self.asked:
            self.post_message(self.Found(query, listing.rows(query)))

    def _settle(self) -> None:
        if self.listing is not None and self._answered != self.asked:
            self._show(self.asked, self.listing.rows(self.asked))

    @on(Found)
    def _found(self, found: Found) -> None:
        if found.query == self.asked != self._answered:
            self._show(found.query, found.rows)

    def _show(self, query: Query, rows: Ints) -> None:
        """The cursor keeps its row, or takes the next that is left. A new order or search starts at the top."""
        assert self.listing is not None
        old, row = self._answered, self._under_cursor
        cursor = 0
        if old is not None and row is not None and query in (old, replace(old, search="", filter=query.filter)):
            cursor = _place(self._rows[self.table.cursor :], rows, self.listing.table.height)
        self._answered, self._rows = query, rows
        empty = "Nothing matches. Press esc to show everything." if self.listing.table.height else self.when_empty()
        self.table.set_columns(self._columns, self.listing.sorts[query.sort].column, query.descending)
        self.table.show(len(rows), lambda start, stop: self.cells(rows[start:stop].tolist()), cursor, empty)

    @on(Table.Moved)
    def _moved(self) -> None:
        if self.listing is None or (query := self._answered) is None:
            return
        count, total = len(self._rows), self.listing.table.height
        parts = [Text(self.NOUN, "bold"), Text(f"{self.table.cursor + 1:,} of {count:,}" if count else "none")]
        if query.filter:
            parts.append(Text(self.listing.filters[query.filter].label.lower(), NOTICE))
        if query.search.strip():
            parts.append(typed(f"/{query.search}", NOTICE))
        self.table.border_title = dotted(parts + [Text(f"{total:,} in all", MUTED)] * (count < total))
        self._show_page()

    @on(Table.HeaderClicked)
    def _header_clicked(self, click: Table.HeaderClicked) -> None:
        columns = [sort.column for sort in self.listing.sorts] if self.listing else []
        if (key := "decision" if click.key == "mark" else click.key) in columns:
            self.sort_by(columns.index(key))

    def _show_page(self) -> None:
        row, shown = self._under_cursor, self._on_page
        if row != shown or self._page_outdated:
            self._on_page, self._page_outdated = row, False
            self.page.border_title = None if row is None else self.heading(row)
            self.page.show(partial(self._write, row), keep_place=row == shown)
            if self.table.cursor + 1 < len(self._rows):
                self.call_after_refresh(self.read_ahead, int(self._rows[self.table.cursor + 1]))

    def _write(self, row: int | None, width: int) -> Iterator[Text]:
        if row is not None:
            yield from self.paragraphs(row, width, roomy=self.page.size.height >= _ROOMY)


def _place(wanted: Ints, rows: Ints, size: int) -> int:
    """The position in `rows` of the first of `wanted` that is still there, or the end."""
    if (same := np.flatnonzero(rows == wanted[0])).size:
        return int(same[0])
    places = np.full(size, len(rows))
    places[rows] = np.arange(len(rows))
    return int(places[wanted[np.argmax(places[wanted] < len(rows))]])
