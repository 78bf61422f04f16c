"""What `pull`, `push` and `sync` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.diagnostics import warn
from cli.status import Status

if TYPE_CHECKING:
    from planner.sources.source import Source

ConfigOption = Annotated[Path, typer.Option(metavar="FILE", help="The file with the \\[source].")]
CONFIG = Path("planner.toml")


@contextmanager
def using_source(config: Path) -> Iterator[tuple["Source", Status]]:
    from planner.sources.registry import open_source

    with open_source(config) as source, Status() as status:
        if source.caveat:
            warn(source.caveat)
        source.report = lambda text: status.show(f"Pulling: {text}")
        yield source, status
