"""What `pull`, `push` and `sync` share."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.diagnostics import say, warn
from planner.text import visible

if TYPE_CHECKING:
    from planner.sources.source import Source

ConfigOption = Annotated[Path, typer.Option(metavar="FILE", help="The file with the \\[source].")]
CONFIG = Path("planner.toml")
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


@contextmanager
def using_source(config: Path) -> Iterator[tuple["Source", Status]]:
    from planner.sources.registry import open_source

    status = Status()
    with open_source(config) as source:
        if source.caveat:
            warn(source.caveat)
        source.report = lambda text: status.show(f"Pulling: {text}")
        try:
            yield source, status
        finally:
            status.clear()
