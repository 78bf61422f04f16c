"""The box in which a search is typed."""

from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widgets import Input


class SearchBox(Input):
    """Its keys have no priority, so that they wait for the letters typed before them."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter,down,up", "submit", "Go to what was found", key_display="enter"),
        Binding("escape", "abandon", "Clear the search"),
    ]

    def __init__(self) -> None:
        super().__init__(placeholder="order, SKU or warehouse", compact=True, select_on_focus=False)
        self.cursor_blink = False

    async def action_abandon(self) -> None:
        self.clear()
        await self.action_submit()
