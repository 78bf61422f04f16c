"""The keys at the foot of the screen."""

from rich.text import Text
from textual.binding import Binding
from textual.screen import Screen

from tui.theme import ACCENT
from tui.widgets.bars import Bar


class KeyFooter(Bar):
    """One line of text. Textual's footer mounts a widget per key at each change of focus, which takes 50 ms."""

    def __init__(self) -> None:
        super().__init__()
        self.auto_links = False

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, self._list_keys, immediate=True)
        self._list_keys(self.screen)

    def _list_keys(self, screen: Screen) -> None:
        first_keys: dict[str, Binding] = {}  # by action
        for active in screen.active_bindings.values():
            if active.binding.show:
                first_keys.setdefault(active.binding.action, active.binding)
        line = Text("  ").join(map(self._label, first_keys.values()))
        if line.plain != self.left.plain:
            self.set_left(line)

    def _label(self, binding: Binding) -> Text:
        label = Text.assemble((self.app.get_key_display(binding), f"bold {ACCENT}"), f" {binding.description}")
        return label.on(click=f"app.simulate_key({binding.key!r})")
