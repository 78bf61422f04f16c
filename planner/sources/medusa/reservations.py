"""A line is where its reservation is. A move creates a new one, which names the old, and then deletes the old."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from planner.sources.medusa.client import Record

FIELDS = "id,line_item_id,inventory_item_id,location_id,quantity,description,metadata,allow_backorder"
_KEY = "planner"  # in the metadata of each reservation that is made here
_OLD_MARK = "planner: replaces "  # release 1.1.0 wrote this into the description, before the old one's id


def by_line(reservations: Iterable[Record]) -> dict[str, list[Record]]:
    found = defaultdict(list)
    for reservation in sorted(reservations, key=lambda own: own["id"]):  # oldest first
        found[reservation["line_item_id"]].append(reservation)
    return found


def successor(old: Record, location: str, order: str, push: str) -> Record:
    """The same reservation at another location."""
    own = {"replaces": old["id"], "order": order, "push": push}
    return {
        **{key: old[key] for key in ("line_item_id", "inventory_item_id")},
        "quantity": int(old["quantity"]),
        "location_id": location,
        "description": None if (old["description"] or "").startswith(_OLD_MARK) else old["description"],
        "metadata": as_sent(old["metadata"] or {}) | {_KEY: own},
    }


def as_sent(value: Any) -> Any:
    """Answers are read with exact decimals. Medusa keeps JavaScript's numbers, so a float loses nothing."""
    if isinstance(value, dict):
        return {key: as_sent(own) for key, own in value.items()}
    if isinstance(value, list):
        return [as_sent(own) for own in value]
    return float(value) if isinstance(value, Decimal) else value


def origin(reservation: Record) -> Record:
    """What a push wrote into it: which one it `replaces`, and perhaps its `order` and `push`. Else nothing."""
    if isinstance(own := (reservation["metadata"] or {}).get(_KEY), dict) and "replaces" in own:
        return own
    description = reservation["description"] or ""
    return {"replaces": description.removeprefix(_OLD_MARK)} if description.startswith(_OLD_MARK) else {}


def surplus(held: list[Record], units: Any) -> list[Record]:
    """What a move that was cut short has left on a line: a reservation that is replaced, or one too many of ours."""
    replaced = {origin(own).get("replaces") for own in held}
    extra = [own for own in held if own["id"] in replaced]
    kept = [own for own in held if own["id"] not in replaced]
    for own in reversed(kept.copy()):
        if origin(own) and sum(other["quantity"] for other in kept) - own["quantity"] >= units:
            kept.remove(own)
            extra.append(own)
    return extra
