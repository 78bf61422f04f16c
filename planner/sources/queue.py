"""A shop's queue in the shop's own ids, and the user's rules for reading it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, tzinfo
from decimal import Decimal
from typing import Literal, NamedTuple

from pydantic import Field, field_validator

from planner.durations import seconds_in
from planner.sources.change import MERGE_TAG
from planner.sources.source import SourceSettings


class Weight(NamedTuple):
    """`unit` is g, kg, oz or lb."""

    value: int | Decimal
    unit: str


class Address(NamedTuple):
    """Where a location is. `country` is an ISO code."""

    country: str | None
    postal_code: str | None
    latitude: Decimal | None = None
    longitude: Decimal | None = None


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
        tags: The order's, for `hold_tags`. One with the tag `planner-merge` is held too.
        country: Of the destination, as an ISO code.
        province: Likewise, for `zone`.
        channel: The order's sales channel, for `Queue.barred`.
        origins: The ids of the locations that can ship this line to its address. None means all.
        pinned: It stays where it is, but the rest of its order may move.
        unpaid: The order waits for its payment, for `hold_unpaid`.
        moved_by: The `Shop.push_id` of the push that put it here, if the system can keep that.
        postal_code: Of the destination. The snapshot keeps only as much of it as places the order.
        deliver_by: The promised delivery, if the system has one.
        weight: Of one unit.
        service: The kind of delivery. Orders with different ones never share a parcel.
        recipient: The name, the street, and then each other field of the address. The snapshot keeps only a keyed
            digest of them, and none if one of the first two is blank.
        no_merge: The order must not share a parcel with another.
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
    origins: Collection[str] | None = None
    pinned: bool = False
    unpaid: bool = False
    moved_by: str | None = None
    postal_code: str | None = None
    deliver_by: date | datetime | None = None
    weight: Weight | None = None
    service: str | None = None
    recipient: Sequence[str] = field(default=(), repr=False)
    no_merge: bool = False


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
    """All that is still to ship.

    Attributes:
        lines: The open lines of all orders.
        levels: The stock of their items.
        locations: By id.
        barred: Pairs of a location's id and a channel that it does not serve.
        timezone: The shop's own, in which instants become days.
        notes: Warnings, a sentence each.
        leftovers: What a push that was cut short has left in the shop: a sentence each, with the cure.
        addresses: By location's id, for those that have one.
    """

    lines: Sequence[Line]
    levels: Sequence[Level]
    locations: Mapping[str, Location]
    barred: Sequence[tuple[str, str]] = ()
    timezone: tzinfo | None = None
    notes: list[str] = field(default_factory=list)
    leftovers: Sequence[str] = ()
    addresses: Mapping[str, Address] = field(default_factory=dict)


class ShopSettings(SourceSettings):
    """The keys of [source] that every shop has. docs/order-systems.md explains them."""

    promise_days: int | None = Field(None, ge=0, le=3650, strict=True)
    deliver_days: int | None = Field(None, ge=0, le=3650, strict=True)
    hold_after: str | None = None
    hold_tags: tuple[str, ...] = ()
    hold_locations: tuple[str, ...] = ()
    hold_unpaid: bool = True
    mark_orders: bool = True
    recipients: bool = True
    no_merge_channels: tuple[str, ...] = ()  # parts of their names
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
        if line.unpaid and self.hold_unpaid:
            return "it is not paid"
        if line.location is None or (line.item is None and not line.pinned):
            return f"no stock is reserved for {line.title}"
        if line.quantity % 1:
            return f"the quantity of {line.title} is not whole"
        if MERGE_TAG in line.tags:
            return "it is marked to share a parcel"
        if self.hold_tags and (tags := {tag.casefold() for tag in line.tags} & {*map(str.casefold, self.hold_tags)}):
            return f"it is tagged {min(tags)}"
        age = (datetime.now(UTC) - line.placed_at).total_seconds() if line.placed_at else float("inf")
        if self.hold_after and age > seconds_in(self.hold_after, "hold_after"):
            return f"it is older than {self.hold_after}"
        return None
