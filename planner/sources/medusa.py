"""Medusa 2, through its Admin API. A line is where its reservation is."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from planner.errors import InputError, SourceError
from planner.redaction import from_environment, keep_secret, redacted
from planner.sources.queue import Level, Line, Location, Queue
from planner.sources.shop import Refused, Shop
from planner.sources.tables import readable
from planner.sources.web import Web, WebSettings
from planner.text import counted

Record = dict[str, Any]

PAGE, OVERLAP = 200, 10  # records
_IDS_AT_ONCE = 20  # the server's query parser takes a longer list for something else
_MARK = "planner: replaces "  # starts the description of each reservation made here; the old one's id follows
_OPEN = ["pending", "requires_action"]
_ORDER = (
    "id,display_id,status,created_at,sales_channel_id,shipping_address.country_code,shipping_address.province,"
    "shipping_methods.shipping_option_id,items.id,items.title,items.variant_sku,items.requires_shipping,"
    "items.detail.quantity,items.detail.fulfilled_quantity"
)
_RESERVATION = "id,line_item_id,inventory_item_id,location_id,quantity,description,allow_backorder"


class MedusaSettings(WebSettings):
    token_env: str = "MEDUSA_API_KEY"


class Medusa(Shop):
    Settings = MedusaSettings
    whole_lines = True  # fulfilling one unit of a line that is reserved in two places takes both from stock

    def __init__(self, settings: MedusaSettings) -> None:
        super().__init__(settings)
        if settings.hold_tags:
            raise InputError("planner.toml, [source]: Medusa's orders have no tags; use hold_after or hold_locations")
        key = keep_secret(from_environment(settings.token_env, "token_env"))
        self._headers = {"Authorization": "Basic " + keep_secret(b64encode(f"{key}:".encode()).decode())}
        self._web = Web(settings)
        self.address = self._web.address

    def close(self) -> None:
        self._web.close()

    def read(self) -> Queue:
        orders = self._all("orders", _ORDER, **{"status[]": _OPEN})
        reservations = _by_line(self._all("reservations", _RESERVATION))
        channels = readable({own["id"]: own["name"] for own in self._all("sales-channels", "id,name")})
        places = self._all("stock-locations", "id,name,sales_channels.id")
        levels = [
            Level(item["id"], item["sku"] or item["title"] or "", level["location_id"], _free(level))
            for item in self._all("inventory-items", "id,sku,title,*location_levels")
            for level in item["location_levels"]
        ]
        lines = [line for order in orders for line in self._lines(order, reservations, channels)]
        used = sorted({line.channel for line in lines if line.channel})
        serves = {own["id"]: {channels.get(link["id"]) for link in own["sales_channels"] if link} for own in places}
        barred = [(place, channel) for place, served in serves.items() for channel in used if channel not in served]
        return Queue(lines, levels, {place["id"]: Location(place["name"]) for place in places}, barred)

    def read_order(self, order: str) -> list[Line]:
        record, reservations = self._order(order)
        return list(self._lines(record, reservations, {})) if record else []

    def available(self, item: str, location: str) -> int | Decimal | None:
        answer = self._call("GET", f"inventory-items/{item}/location-levels", params={"location_id": location})
        return next(map(_free, answer["inventory_levels"]), None)

    def move(self, lines: Sequence[tuple[Line, int]], location: str) -> None:
        """Creating a reservation checks the stock. Updating one's location would not, and would not free the old."""
        for line, units in lines:
            if units != line.quantity:
                raise Refused("Medusa moves whole lines only")
            new = {"line_item_id": line.id, "inventory_item_id": line.item, "location_id": location}
            self._call("POST", "reservations", json=new | {"quantity": units, "description": _MARK + line.handle})
            self._call("DELETE", f"reservations/{line.handle}")

    def tidy(self, order: str, locations: Collection[str]) -> list[Line]:
        record, reservations = self._order(order)
        if record is None:
            return []
        surplus = [own for item in record["items"] for own in _surplus(reservations[item["id"]], _open(record, item))]
        for reservation in surplus:
            self._call("DELETE", f"reservations/{reservation}")
        return self.read_order(order) if surplus else list(self._lines(record, reservations, {}))

    @cached_property
    def _pickups(self) -> set[str]:
        options = self._all("shipping-options", "id,service_zone.fulfillment_set.type")
        return {own["id"] for own in options if own["service_zone"]["fulfillment_set"]["type"] == "pickup"}

    def _order(self, order: str) -> tuple[Record | None, dict[str, list[Record]]]:
        if not (found := self._call("GET", "orders", params={"id": order, "fields": _ORDER})["orders"]):
            return None, {}
        ids, reservations = [item["id"] for item in found[0]["items"]], []
        for start in range(0, len(ids), _IDS_AT_ONCE):
            query = {"line_item_id[]": ids[start : start + _IDS_AT_ONCE], "fields": _RESERVATION, "limit": 10 * PAGE}
            reservations += self._call("GET", "reservations", params=query)["reservations"]
        return found[0], _by_line(reservations)

    def _lines(self, order: Record, reservations: dict[str, list[Record]], channels: dict[str, str]) -> Iterator[Line]:
        lock, address = None, order.get("shipping_address") or {}
        if order["status"] != "pending":
            lock = "it requires action"
        elif any(item["detail"]["fulfilled_quantity"] for item in order["items"]):
            lock = "it is partly fulfilled"
        elif any(method["shipping_option_id"] in self._pickups for method in order.get("shipping_methods") or ()):
            lock = "it is for pickup"
        for item in order["items"]:
            units, held = _open(order, item), reservations[item["id"]]
            if units <= 0 or not (held or item["requires_shipping"]):
                continue
            title = item["variant_sku"] or item["title"]
            for own in held or [{"id": "", "inventory_item_id": None, "location_id": None, "quantity": units}]:
                yield Line(
                    order=order["id"],
                    order_name=f"#{order['display_id']}",
                    id=item["id"],
                    item=own["inventory_item_id"],
                    title=title,
                    quantity=own["quantity"],
                    location=own["location_id"],
                    lock=lock or _unusual(title, units, held),
                    handle=own["id"],
                    placed_at=datetime.fromisoformat(order["created_at"]),
                    country=address.get("country_code"),
                    province=address.get("province"),
                    channel=channels.get(order["sales_channel_id"]),
                )

    def _all(self, path: str, fields: str, **query: Any) -> list[Record]:
        """Pages go by offset, and the list shifts as orders leave. So each must start with a record that is known."""
        found: dict[str, Record] = {}
        offset = 0
        while True:
            page = {"fields": fields, "order": "id", "limit": PAGE, "offset": offset}
            records = self._call("GET", path, params=query | page)[path.replace("-", "_")]
            if offset and not (records and records[0]["id"] in found):
                offset = max(offset - PAGE // 2, 0)
                continue
            found |= {record["id"]: record for record in records}
            self.report(counted(len(found), path.replace("-", " ").removesuffix("s")))
            if len(records) < PAGE:
                return list(found.values())
            offset += PAGE - OVERLAP

    def _call(self, method: str, path: str, **request: Any) -> Record:
        creates = method == "POST"  # a delete can be repeated
        response = self._web.call(method, f"/admin/{path}", changes=creates, headers=self._headers, **request)
        if response.status_code in (401, 403):
            raise SourceError(f"{self.address} does not accept the secret API key (HTTP {response.status_code})")
        answer = self._web.json(response, changes=creates)
        if response.is_success:
            return answer
        reason = redacted(str(answer.get("message", f"HTTP {response.status_code}")))
        if method != "GET" or path.endswith("location-levels"):
            raise Refused(f"Medusa says: {reason}")
        raise SourceError(f"{self.address}/admin/{path}: {reason}")


def _by_line(reservations: Iterable[Record]) -> dict[str, list[Record]]:
    found = defaultdict(list)
    for reservation in sorted(reservations, key=lambda own: own["id"]):  # oldest first
        found[reservation["line_item_id"]].append(reservation)
    return found


def _free(level: Record) -> Any:
    return level["stocked_quantity"] - level["reserved_quantity"]


def _open(order: Record, item: Record) -> Any:
    return item["detail"]["quantity"] - item["detail"]["fulfilled_quantity"] if order["status"] in _OPEN else 0


def _unusual(title: str, units: Any, held: list[Record]) -> str | None:
    if any(own["allow_backorder"] for own in held):
        return f"{title} may be backordered, which a new reservation cannot"
    if len(held) > 1 or (held and held[0]["quantity"] != units):
        return f"{title} is a kit, or is not reserved exactly once"
    return None


def _surplus(held: list[Record], units: Any) -> list[str]:
    """What a move that was cut short has left on a line: a reservation that is replaced, or one too many of ours."""
    ours = {own["id"]: own["description"].removeprefix(_MARK) for own in held if _is_ours(own)}
    surplus = [own["id"] for own in held if own["id"] in ours.values()]
    kept = [own for own in held if own["id"] not in surplus]
    for own in reversed(kept.copy()):
        if own["id"] in ours and sum(other["quantity"] for other in kept) - own["quantity"] >= units:
            kept.remove(own)
            surplus.append(own["id"])
    return surplus


def _is_ours(reservation: Record) -> bool:
    return (reservation["description"] or "").startswith(_MARK)
