"""A shop's queue in the shop's own ids, and the user's rules for reading it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from typing import Literal, NamedTuple

from pydantic import Field, field_validator

from planner.durations import seconds_in
from planner.sources.source import SourceSettings


@dataclass(frozen=True, slots=True)
class Line:
    """Units of one order line that are still to ship from one location.

    Attributes:
        order: The order's id.
        order_name: What people call it.
        id: The line's id, which no move changes.
        item: The id under which its stock is kept, or None if none is.
        title: What people call the item, for where it has no `Level`.
        quantity: Above 0.
        location: The id of where it is reserved, or None.
        lock: Why it must not move, as in "it is on hold", or None.
        parcel: Set it if lines at one location can still ship apart. Lines that move in one call share it.
        handle: Anything else that `Shop.move` needs to find it.
        placed_at: When the order was placed.
        ship_by: The promise, if the system has one.
        ship_to: Lines of an order with different values cannot share a parcel.
        tags: The order's, for `hold_tags`.
        country: Of the destination, for `zone`.
        province: Likewise.
        channel: The order's sales channel, for `Queue.barred`.
    """

    order: str
    order_name: str
    id: str
    item: str | None
    title: str
    quantity: int | Decimal
    location: str | None
    lock: str | None = None
    parcel: str | None = None
    handle: str = ""
    placed_at: datetime | None = None
    ship_by: datetime | None = None
    ship_to: str | None = None
    tags: Sequence[str] = ()
    country: str | None = None
    province: str | None = None
    channel: str | None = None


class Level(NamedTuple):
    """An item that is stocked at a location. `available` is what nobody has reserved, and may be negative."""

    item: str
    sku: str
    location: str
    available: int | Decimal


class Location(NamedTuple):
    """`lock` says why no line may move to or from it, as in "is not active"."""

    name: str
    lock: str | None = None


@dataclass(frozen=True)
class Queue:
    """All that is still to ship. `barred` has pairs of a location's id and a channel that it does not serve."""

    lines: Sequence[Line]
    levels: Sequence[Level]
    locations: Mapping[str, Location]
    barred: Sequence[tuple[str, str]] = ()
    timezone: tzinfo | None = None
    notes: list[str] = field(default_factory=list)


class ShopSettings(SourceSettings):
    """The keys of [source] that every shop has. docs/order-systems.md explains them."""

    promise_days: int | None = Field(None, ge=0, le=3650, strict=True)
    hold_after: str | None = None
    hold_tags: tuple[str, ...] = ()
    hold_locations: tuple[str, ...] = ()
    zone: Literal["country", "province"] | None = None

    @field_validator("hold_after")
    @classmethod
    def _is_duration(cls, text: str) -> str:
        seconds_in(text, "planner.toml, [source]: hold_after")
        return text

    def lock_of(self, line: Line) -> str | None:
        """Why the shop or the user's rules hold a line back, wherever it is."""
        if line.lock:
            return line.lock
        if line.item is None or line.location is None:
            return f"no stock is reserved for {line.title}"
        if line.quantity % 1:
            return f"the quantity of {line.title} is not whole"
        if self.hold_tags and (tags := {tag.casefold() for tag in line.tags} & {*map(str.casefold, self.hold_tags)}):
            return f"it is tagged {min(tags)}"
        age = (datetime.now(UTC) - line.placed_at).total_seconds() if line.placed_at else float("inf")
        if self.hold_after and age > seconds_in(self.hold_after, "hold_after"):
            return f"it is older than {self.hold_after}"
        return None
