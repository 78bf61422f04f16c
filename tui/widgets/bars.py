"""The single lines above and below the tabs."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.text import Text
from textual import events
from textual.message import Message
from textual.widget import Widget

from tui.layout import fitted
from tui.theme import ACCENT, MUTED


class Bar(Widget):
    """Text at the left, and the longest of some alternatives that fits at the right."""

    ALLOW_SELECT = False

    def __init__(self) -> None:
        super().__init__()
        self.left = Text()
        self._right: Sequence[Text] = ()

    def set_left(self, text: Text) -> None:
        self.left = text
        self.refresh()

    def set_right(self, *alternatives: Text) -> None:
        self._right = alternatives
        self.refresh()

    def render(self) -> Text:
        room = self.size.width - self.left.cell_len - 2
        right = next((text for text in self._right if text.cell_len <= room), Text())
        return Text.assemble(fitted(self.left, self.size.width - right.cell_len), right)


class TabBar(Bar):
    @dataclass
    class Chosen(Message):
        tab: int

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__()
        self._labels = [f" {place + 1} {name} " for place, name in enumerate(names)]

    def select(self, tab: int) -> None:
        styles = (f"bold reverse {ACCENT}" if place == tab else MUTED for place in range(len(self._labels)))
        self.set_left(Text.assemble(*zip(self._labels, styles, strict=True)))

    def on_click(self, event: events.Click) -> None:
        edge = self.styles.padding.left
        for tab, label in enumerate(self._labels):
            edge += len(label)
            if event.x < edge:
                self.post_message(self.Chosen(tab))
                return
