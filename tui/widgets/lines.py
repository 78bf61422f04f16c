"""What the widgets that draw line by line share."""

from typing import ClassVar

from rich.style import Style
from rich.text import Text
from textual.scroll_view import ScrollView
from textual.strip import Strip


class LineView(ScrollView, can_focus=True, inherit_bindings=False):
    """Draws only the lines on screen, so its length costs nothing."""

    ALLOW_SELECT: ClassVar[bool] = False

    @property
    def line_width(self) -> int:
        """The cells of a line. The scroll bar's column is always set aside, so text never reflows."""
        return max(self.size.width - 1, 1)

    def strip(self, text: Text, style: Style) -> Strip:
        drawn = Strip(text.render(self.app.console, end="")).apply_style(self.app.console.get_style(text.style or ""))
        return drawn.adjust_cell_length(self.line_width, style).apply_style(style)
