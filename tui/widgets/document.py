"""Scrolling text that is written only as far as it is read."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import ClassVar

from rich.text import Text
from textual.binding import BindingType
from textual.geometry import Size
from textual.strip import Strip

from tui.keys import key
from tui.widgets.lines import LineView

Writer = Callable[[int], Iterable[Text]]  # the paragraphs for a width; those that are wider get wrapped


class Document(LineView):
    """A change may hold thousands of orders, so lines are drawn from their writer two screens at a time."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("down,j", "step(1)"),
        key("up,k", "step(-1)"),
        key("pagedown", "page(1)"),
        key("pageup", "page(-1)"),
        key("home,g", "first"),
        key("end,G", "last"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._writer: Writer = lambda width: ()
        self._lines: list[Text] = []
        self._unread: Iterator[Text] = iter(())
        self._written_for = Size()

    @property
    def text(self) -> str:
        """All of it, without styles."""
        self._read(None)
        return "\n".join(line.plain.rstrip() for line in self._lines)

    def show(self, writer: Writer, *, keep_place: bool = False) -> None:
        self._writer = writer
        if not keep_place:
            self.action_first()
        self._rewrite()

    def action_step(self, lines: int) -> None:
        self.scroll_to(y=self.scroll_offset.y + lines, animate=False, force=True)

    def action_page(self, pages: float) -> None:
        self.action_step(round(pages * max(self.size.height - 1, 2)))

    def action_first(self) -> None:
        self.scroll_to(y=0, animate=False, force=True)

    def action_last(self) -> None:
        self._read(None)
        self.action_step(len(self._lines))

    def on_resize(self) -> None:
        if self.size != self._written_for:
            self._rewrite()

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        super().watch_scroll_y(old_value, new_value)
        if new_value > old_value:
            self._read_ahead()

    def render_line(self, y: int) -> Strip:
        at = self.scroll_offset.y + y
        return self.strip(at, lambda: self._lines[at]) if at < len(self._lines) else self.strip(None, Text)

    def _rewrite(self) -> None:
        self._written_for, self._lines = self.size, []
        self.drawn.clear()
        self._unread = self._wrapped(self.line_width) if self.size.width else iter(())
        self._read_ahead()
        self.refresh()

    def _wrapped(self, width: int) -> Iterator[Text]:
        for paragraph in self._writer(width):
            yield from [paragraph] if paragraph.cell_len <= width else paragraph.wrap(self.app.console, width)

    def _read_ahead(self) -> None:
        self._read(max(self.scroll_offset.y + 2 * self.size.height - len(self._lines), 0))

    def _read(self, lines: int | None) -> None:
        self._lines.extend(islice(self._unread, lines))
        self.virtual_size = Size(0, max(len(self._lines), self.size.height))  # a new size costs a layout
