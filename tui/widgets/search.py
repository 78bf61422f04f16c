"""The box in which a search is typed."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.widgets import Input


class SearchBox(Input):
    """Its keys have priority, like all others, so a burst of them acts in the order in which it was typed."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *(replace(own, priority=True) for own in Input.BINDINGS if isinstance(own, Binding) and own.action != "submit"),
        Binding("enter,down,up", "submit", "Go to what was found", key_display="enter", priority=True),
        Binding("escape", "abandon", "Clear the search", priority=True),
    ]

    def __init__(self, on_done: Callable[[str], None]) -> None:
        super().__init__(placeholder="order, SKU or warehouse", compact=True, select_on_focus=False)
        self.cursor_blink, self._on_done = False, on_done

    async def caught_up(self) -> None:
        done = asyncio.Event()
        if self.call_later(done.set):
            await done.wait()

    async def action_submit(self) -> None:
        self._on_done(self.value)

    async def action_abandon(self) -> None:
        self.clear()
        await self.action_submit()
