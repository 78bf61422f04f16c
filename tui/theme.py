"""The colours. Views name ANSI colours by role, and each theme says what those look like.

Colour never carries a meaning alone: a word, a sign or a weight always says the same.
"""

import os
from dataclasses import dataclass, replace
from typing import ClassVar, TypeVar

from rich.terminal_theme import TerminalTheme
from textual.app import App
from textual.binding import BindingType
from textual.color import Color
from textual.theme import BUILTIN_THEMES, Theme

from tui.keys import key

Result = TypeVar("Result")

GOOD = "green"
BAD = "red"
NOTICE = "yellow"
ACCENT = "blue"
MOVED = "bold cyan"
REPAIR = "magenta"
MUTED = "bright_black"
HEADING = "bold blue"


@dataclass(frozen=True)
class Palette:
    name: str
    dark: bool
    background: str
    panel: str
    cursor: str
    line: str
    text: str
    muted: str
    red: str
    green: str
    yellow: str
    blue: str
    magenta: str
    cyan: str

    def theme(self) -> Theme:
        return Theme(
            name=self.name,
            dark=self.dark,
            primary=self.blue,
            secondary=self.cyan,
            accent=self.blue,
            warning=self.yellow,
            error=self.red,
            success=self.green,
            foreground=self.text,
            background=self.background,
            surface=self.background,
            panel=self.panel,
            variables={
                "border-blurred": self.line,
                "block-cursor-background": self.cursor,
                "block-cursor-foreground": self.text,
                "block-cursor-blurred-background": self.panel,
                "scrollbar": self.line,
                "scrollbar-background": self.background,
                "text-muted": self.muted,
            },
        )

    def ansi(self) -> TerminalTheme:
        hues = (self.red, self.green, self.yellow, self.blue, self.magenta, self.cyan, self.text)
        normal, bright = ([Color.parse(hue).rgb for hue in (black, *hues)] for black in (self.line, self.muted))
        return TerminalTheme(Color.parse(self.background).rgb, Color.parse(self.text).rgb, normal, bright)


DARK = Palette(
    "dark", True, background="#14181f", panel="#1f2530", cursor="#263c5c", line="#3b4454", text="#dce2ea",
    muted="#8d98a9", red="#f98a8a", green="#7fd69a", yellow="#eec372", blue="#79b4ff", magenta="#d2a2f7",
    cyan="#6fd8df",
)  # fmt: skip
LIGHT = Palette(
    "light", False, background="#fcfcfa", panel="#ebeef2", cursor="#d3e4fb", line="#bcc4d0", text="#1f2630",
    muted="#5b6676", red="#b8232e", green="#146c35", yellow="#855600", blue="#0b57c2", magenta="#7d36c0",
    cyan="#026a77",
)  # fmt: skip

# Under NO_COLOR: the terminal's own ink and paper, with cursors in reverse.
_ANSI = BUILTIN_THEMES["ansi-dark"]
PLAIN = replace(_ANSI, name="plain", variables=_ANSI.variables | {"input-cursor-text-style": "reverse"})


class ThemedApp(App[Result]):
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [key("ctrl+c", "quit")]

    def __init__(self, theme: str) -> None:
        plain = bool(os.environ.get("NO_COLOR"))
        super().__init__(ansi_color=plain or None)
        self.ansi_theme_dark, self.ansi_theme_light = DARK.ansi(), LIGHT.ansi()
        for choice in (DARK.theme(), LIGHT.theme(), PLAIN):
            self.register_theme(choice)
        self.theme = PLAIN.name if plain else theme
