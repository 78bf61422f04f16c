"""What the widgets that draw line by line share."""

from collections.abc import Callable, Hashable
from typing import ClassVar

from rich.style import Style
from rich.text import Text
from textual.cache import LRUCache
from textual.geometry import Region
from textual.scroll_view import ScrollView
from textual.strip import Strip


class LineView(ScrollView, can_focus=True, inherit_bindings=False):
    """Draws only the lines on screen, so its length costs nothing, and draws each of those once."""

    ALLOW_SELECT: ClassVar[bool] = False

    def __init__(self) -> None:
        super().__init__()
        self.drawn: LRUCache[Hashable, Strip] = LRUCache(512)  # to be cleared when the content changes
        self._look = (Style(), 1)

    @property
    def line_width(self) -> int:
        """The cells of a line. The scroll bar's column is always set aside, so text never reflows."""
        return max(self.size.width - 1, 1)

    def render_lines(self, crop: Region) -> list[Strip]:
        if (look := (self.rich_style, self.line_width)) != self._look:
            self._look = look
            self.drawn.clear()
        return super().render_lines(crop)

    def strip(self, key: Hashable, write: Callable[[], Text], extra: Style | None = None) -> Strip:
        """The line known as `key`, in the widget's style with `extra` over it."""
        if (line := self.drawn.get((key, extra))) is None:
            text, console, (style, width) = write(), self.app.console, self._look
            line = Strip(text.render(console, end="")).apply_style(console.get_style(text.style or ""))
            line = line.adjust_cell_length(width, style + extra).apply_style(style + extra).simplify()
            self.drawn[key, extra] = line
        return line
