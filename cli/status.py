"""A line of progress for a long command."""

import time
from typing import Self

from cli.diagnostics import say
from planner.text import visible

_QUIET_SECONDS = 5  # between plain lines of progress


class Status:
    """Progress on standard error: one live line on a terminal, and a line now and then in a pipe."""

    def __init__(self) -> None:
        from rich.console import Console

        console = Console(stderr=True)
        self._live = console.status("") if console.is_terminal and not console.is_dumb_terminal else None
        self._said = time.monotonic()

    def show(self, text: str) -> None:
        from rich.text import Text

        if self._live:
            self._live.update(Text(visible(text)))
            self._live.start()
        elif time.monotonic() > self._said + _QUIET_SECONDS:
            self._said = time.monotonic()
            say(text)

    def clear(self) -> None:
        if self._live:
            self._live.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()
