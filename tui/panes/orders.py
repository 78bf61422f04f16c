"""The Orders tab."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from tui.panes.browser import Browser
from tui.views.order import order_columns, order_page, order_rows, order_title
from tui.widgets.table import Column, Row


class Orders(Browser):
    """It starts once the screen has read the snapshot."""

    NOUN = "Orders"

    def on_mount(self) -> None:
        self.say("Reading the orders…")

    def say(self, message: str) -> None:
        self.table.border_title = Text(self.NOUN, "bold")
        self.table.show(0, lambda start, stop: (), 0, message)

    def columns(self) -> Sequence[Column]:
        return order_columns(self.review)

    def cells(self, rows: list[int]) -> Sequence[Row]:
        return order_rows(self.review, rows)

    def heading(self, row: int) -> Text:
        return order_title(self.review, row)

    def paragraphs(self, row: int, width: int, *, roomy: bool) -> Iterator[Text]:
        return order_page(self.review, row, width, roomy=roomy)

    def when_empty(self) -> str:
        return "The snapshot has no orders."
