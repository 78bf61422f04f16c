"""A table of any length, which asks only for the rows on screen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Literal

from rich.text import Text
from textual import events
from textual.binding import BindingType
from textual.geometry import Size
from textual.message import Message
from textual.strip import Strip

from tui.keys import key
from tui.layout import fitted
from tui.theme import ACCENT, MUTED
from tui.widgets.lines import LineView

Cell = Text | Sequence[Text]  # of several wordings, from long to short, the first that fits is shown
Row = Mapping[str, Cell]  # by column key
Fetch = Callable[[int, int], Sequence[Row]]  # the rows from `start` up to `stop`

_PAGE = 64  # rows fetched at a time
_GAP = 2
_LEAST_NAME = 6


@dataclass(frozen=True)
class Column:
    key: str
    title: str
    width: int
    align: Literal["left", "right"] = "left"
    grows: bool = False  # shares the spare width
    optional: int = 0  # left out when the table is too narrow, the highest first
    names: bool = False  # cut short if the table is too narrow even then


class Table(LineView):
    """A header, rows and a cursor."""

    COMPONENT_CLASSES: ClassVar[set[str]] = {"table--cursor"}
    BINDINGS: ClassVar[list[BindingType]] = [
        key("down,j", "step(1)", "Next row"),
        key("up,k", "step(-1)", "Previous row"),
        key("pagedown", "page(1)", "Page down"),
        key("pageup", "page(-1)", "Page up"),
        key("home,g", "first", "First row"),
        key("end,G", "last", "Last row"),
        key("enter", "open", "Change ↔ its orders"),
    ]

    class Moved(Message):
        """The cursor is on another row."""

    class Opened(Message):
        """Enter was pressed on a row, or it was double-clicked."""

    @dataclass
    class HeaderClicked(Message):
        key: str

    def __init__(self) -> None:
        super().__init__()
        self.cursor = 0
        self.count = 0
        self._columns: tuple[Column, ...] = ()
        self._fetch: Fetch = lambda start, stop: ()
        self._pages: dict[int, Sequence[Row]] = {}
        self._sorted: tuple[str, bool] = ("", False)
        self._empty = ""

    def set_columns(self, columns: Sequence[Column], sorted_on: str, descending: bool) -> None:
        self._columns, self._sorted = tuple(columns), (sorted_on, descending)
        self.drawn.clear()
        self.refresh()

    def show(self, count: int, fetch: Fetch, cursor: int, empty: str) -> None:
        """Replace the rows. `empty` is shown when there are none."""
        self.count, self._fetch, self._empty = count, fetch, empty
        self._pages.clear()
        self.drawn.clear()
        self.virtual_size = Size(0, count + 1)
        self.move_to(cursor)
        self.call_after_refresh(self._reveal_cursor)  # the scroll range is known only after the next layout

    def move_to(self, row: int) -> None:
        self.cursor = max(0, min(row, self.count - 1))
        self._reveal_cursor()
        self.refresh()
        self.post_message(self.Moved())

    def action_step(self, rows: int) -> None:
        self.move_to(self.cursor + rows)

    def action_page(self, pages: int) -> None:
        self.move_to(self.cursor + pages * self._rows_on_screen)

    def action_first(self) -> None:
        self.move_to(0)

    def action_last(self) -> None:
        self.move_to(self.count - 1)

    def action_open(self) -> None:
        self.post_message(self.Opened())

    def on_resize(self) -> None:
        self._reveal_cursor()

    def on_click(self, event: events.Click) -> None:
        at = event.get_content_offset(self)
        if at is None:
            return
        if at.y == 0:
            edge = 1
            for column, width in _widths(self._columns, self.line_width):
                edge += width + _GAP
                if at.x < edge:
                    self.post_message(self.HeaderClicked(column.key))
                    return
        elif (row := self.scroll_offset.y + at.y - 1) < self.count:
            self.move_to(row)
            if event.chain == 2:
                self.action_open()

    def render_line(self, y: int) -> Strip:
        row = self.scroll_offset.y + y - 1
        if y == 0:
            return self.strip("header", lambda: self._join(" ", {c.key: self._title(c) for c in self._columns}))
        if row >= self.count:
            message = f" {self._empty}" if y == 2 and not self.count else ""
            return self.strip(message, lambda: Text(message, MUTED))
        if row == self.cursor:
            cursor = self.get_component_rich_style("table--cursor")
            return self.strip((row, "cursor"), lambda: self._join("▌", self._row(row)), cursor)
        return self.strip(row, lambda: self._join(" ", self._row(row)))

    @property
    def _rows_on_screen(self) -> int:
        return max(self.size.height - 1, 1)

    def _reveal_cursor(self) -> None:
        if not self.size.height:
            return
        margin = min(2, (self._rows_on_screen - 1) // 2)  # rows kept in sight around the cursor
        top = max(self.scroll_offset.y, self.cursor + margin + 1 - self._rows_on_screen)
        self.scroll_to(y=min(top, self.cursor - margin), animate=False, force=True)

    def _row(self, row: int) -> Row:
        page, offset = divmod(row, _PAGE)
        if page not in self._pages:
            if len(self._pages) > 16:
                self._pages.clear()
            self._pages[page] = self._fetch(page * _PAGE, min((page + 1) * _PAGE, self.count))
        return self._pages[page][offset]

    def _title(self, column: Column) -> Text:
        sorted_on, descending = self._sorted
        if column.key != sorted_on:
            return Text(column.title, MUTED)
        return Text(column.title + ("↓" if descending else "↑"), "bold")

    def _join(self, mark: str, cells: Row) -> Text:
        line = Text.assemble((mark, ACCENT))
        for column, width in _widths(self._columns, self.line_width):
            cell = cells[column.key]
            if not isinstance(cell, Text):
                cell = next((text for text in cell if text.cell_len <= width), cell[-1])
            if (padding := width - cell.cell_len) < 0:
                cell, padding = fitted(cell, width), 0
            before = padding if column.align == "right" else 0
            line.append(" " * before).append_text(cell).append(" " * (padding - before + _GAP))
        return line


@lru_cache(8)
def _widths(columns: tuple[Column, ...], room: int) -> list[tuple[Column, int]]:
    widths = {column: column.width for column in columns}

    def spare() -> int:
        return room + 1 - sum(width + _GAP for width in widths.values())  # the cursor's cell, but no last gap

    while spare() < 0 and (optional := [column for column in widths if column.optional]):
        del widths[max(optional, key=lambda column: column.optional)]
    while spare() < 0 and (long := [own for own, width in widths.items() if own.names and width > _LEAST_NAME]):
        widths[max(long, key=widths.__getitem__)] -= 1
    share = max(spare(), 0) // max(sum(column.grows for column in widths), 1)
    return [(column, width + share * column.grows) for column, width in widths.items()]
