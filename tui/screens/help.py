"""The help, generated from the key bindings so that it cannot drift from them."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from tui.dialogs import Dialog
from tui.keys import key
from tui.layout import beside
from tui.theme import HEADING, MUTED
from tui.views.marks import LEGEND
from tui.widgets.document import Document

Section = tuple[str, Sequence[BindingType]]

_COLUMN = 36  # cells


class Help(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [key("question_mark,enter", "answer(None)")]
    HINT = "↓ more · esc close"

    def __init__(self, sections: Sequence[Section]) -> None:
        super().__init__("Help")
        self._sections = sections

    def body(self) -> ComposeResult:
        yield Document()

    def on_mount(self) -> None:
        self.query_one(Document).show(self._write)

    def _write(self, width: int) -> Iterator[Text]:
        blocks = [list(self._keys(title, bindings)) for title, bindings in self._sections]
        blocks.append([Text("Marks", HEADING), *(Text.assemble(mark, "  ", meaning) for mark, meaning in LEGEND)])
        across = 2 if width >= 2 * _COLUMN else 1
        for start in range(0, len(blocks), across):
            yield from beside(blocks[start : start + across], width // across)
            yield Text()
        yield Text("Every decision is saved at once. Nothing leaves the plan until you export.", MUTED)

    def _keys(self, title: str, bindings: Sequence[BindingType]) -> Iterator[Text]:
        yield Text(title, HEADING)
        keys: dict[str, list[str]] = {}
        for binding in Binding.make_bindings(bindings):
            if meaning := binding.tooltip or binding.description:
                keys.setdefault(meaning, []).append(
                    "enter" if binding.key == "enter" else self.app.get_key_display(binding)
                )
        shown = {meaning: " ".join(dict.fromkeys(names)) for meaning, names in keys.items()}
        width = max(map(len, shown.values()))
        for meaning, names in shown.items():
            yield Text.assemble((names.ljust(width), "bold"), "  ", meaning)
