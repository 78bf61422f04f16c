"""What every source can do: give the tables of a snapshot."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar
from zoneinfo import ZoneInfo

import polars as pl
from pydantic import BaseModel, ConfigDict


class SourceSettings(BaseModel):
    """The [source] table of planner.toml. A source adds its own keys in a subclass."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    kind: str
    timezone: ZoneInfo | None = None  # in which instants become days


@dataclass(frozen=True)
class Pulled:
    """What a source has read.

    Attributes:
        tables: By name: `orders`, `stock` and any rule tables, in the columns of the snapshot's files.
        config: Tables for the snapshot's planner.toml, such as `solve`. They override the user's own.
        notes: Warnings, a sentence each.
        locations: For a shop, its id for each warehouse's name.
        leftovers: What a push that was cut short has left in the system, a sentence each.
    """

    tables: dict[str, pl.DataFrame]
    config: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    locations: dict[str, str] = field(default_factory=dict)
    leftovers: list[str] = field(default_factory=list)


class Source(ABC):
    """An order system that can be read. Its methods raise `planner.SourceError` if it cannot be reached.

    Attributes:
        Settings: The model that checks its [source] table.
        caveat: Said whenever it is used.
        report: Call it with a few words on what a long pull is doing.
    """

    Settings: ClassVar[type[SourceSettings]] = SourceSettings
    caveat: ClassVar[str | None] = None

    def __init__(self, settings: Any) -> None:
        self.settings = settings
        self.report: Callable[[str], None] = lambda _: None

    @abstractmethod
    def pull(self) -> Pulled:
        """Read the queue and the stock, and change nothing."""

    def close(self) -> None:  # noqa: B027  (most have nothing to close)
        """Release any connection."""
