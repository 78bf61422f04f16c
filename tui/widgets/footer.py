"""The keys at the foot of the screen."""

from textual.screen import Screen
from textual.widgets import Footer


class KeyFooter(Footer):
    """Rebuilt only when its keys differ. Textual's is rebuilt at each change of focus, which delays a key by 50 ms."""

    def __init__(self) -> None:
        super().__init__(compact=True, show_command_palette=False)
        self._keys: list[str] | None = None

    def bindings_changed(self, screen: Screen) -> None:
        keys = [active.binding.description for active in screen.active_bindings.values() if active.binding.show]
        if keys != self._keys and screen.is_active and screen.app.app_focus:
            self._keys = keys
            super().bindings_changed(screen)
