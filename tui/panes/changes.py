"""The Changes tab."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from tui.model.listing import ChangeListing
from tui.panes.browser import Browser
from tui.views.change import change_columns, change_page, change_rows, change_title
from tui.widgets.table import Column, Row


class Changes(Browser):
    NOUN = "Changes"

    def on_mount(self) -> None:
        self.start(ChangeListing(self.review))

    def columns(self) -> Sequence[Column]:
        return change_columns(self.review)

    def cells(self, rows: list[int]) -> Sequence[Row]:
        return change_rows(self.review, rows)

    def heading(self, row: int) -> Text:
        return change_title(self.review, row + 1)

    def paragraphs(self, row: int, width: int, *, roomy: bool) -> Iterator[Text]:
        return change_page(self.review, row + 1, width, roomy=roomy)

    def read_ahead(self, row: int) -> None:
        if self.review.knows_parcels:
            self.review.account(row + 1)

    def when_empty(self) -> str:
        if self.review.plan.summary.status == "optimal":
            return "Nothing to change: today's assignment is the best there is."
        return "The search found nothing to change. Press 2 for the orders."
