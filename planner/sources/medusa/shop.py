"""Medusa as a shop."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

from planner.errors import InputError
from planner.sources.medusa import orders, reservations, shipping
from planner.sources.medusa.client import PAGE, Client, MedusaSettings, Record
from planner.sources.queue import Address, Level, Line, Location, Queue
from planner.sources.shop import Audit, Mark, Refused, Shop
from planner.sources.tables import readable

Held = dict[str, list[Record]]  # reservations by line

LEFTOVER_SECONDS = 2.0  # a reservation that is still one too many after this is not that of a running push
_IDS_AT_ONCE = 20  # the server's query parser takes a longer list for something else
_FULFILMENTS = (
    ",fulfillments.canceled_at,fulfillments.location_id,fulfillments.items.line_item_id,fulfillments.items.quantity"
)


class Medusa(Shop):
    Settings = MedusaSettings
    whole_lines = True  # fulfilling one unit of a line that is reserved in two places takes both from stock
    move_checks_stock = True

    def __init__(self, settings: MedusaSettings) -> None:
        super().__init__(settings)
        if settings.hold_tags:
            raise InputError("planner.toml, [source]: Medusa's orders have no tags; use hold_after or hold_locations")
        self._client = Client(settings)
        self.address = self._client.web.address
        self._seen: dict[str, Record] = {}  # the reservations of the order that was read last, by id

    def close(self) -> None:
        self._client.web.close()

    def read(self) -> Queue:
        def every(path: str, fields: str, **query: Any) -> list[Record]:
            return self._client.all(path, fields, self.report, **query)

        self.__dict__.pop("_shipping", None)  # the options may have changed since the last pull
        fields = orders.FIELDS + orders.RECIPIENT_FIELDS * self.settings.recipients
        queue = every("orders", fields, **{"status[]": orders.OPEN})
        held = reservations.by_line(every("reservations", reservations.FIELDS))
        channels = readable({own["id"]: own["name"] for own in every("sales-channels", "id,name")})
        places = every("stock-locations", "id,name,sales_channels.id,address.country_code,address.postal_code")
        levels = [
            Level(item["id"], item["sku"] or item["title"] or "", level["location_id"], _free(level))
            for item in every("inventory-items", "id,sku,title,*location_levels")
            for level in item["location_levels"]
        ]
        lines = [line for order in queue for line in self._lines(order, held, channels)]
        used = sorted({line.channel for line in lines if line.channel})
        serves = {own["id"]: {channels.get(link["id"]) for link in own["sales_channels"] if link} for own in places}
        barred = [(place, channel) for place, served in serves.items() for channel in used if channel not in served]
        locations = {place["id"]: Location(place["name"]) for place in places}
        leftovers = list(self._leftovers(queue, held, levels, locations))
        addresses = {
            place["id"]: Address(own["country_code"].upper(), own["postal_code"])
            for place in places
            if (own := place.get("address"))
        }
        return Queue(lines, levels, locations, barred, leftovers=leftovers, addresses=addresses)

    def read_order(self, order: str) -> list[Line]:
        return self._lines(*self._order(order))

    def available(self, item: str, location: str) -> int | Decimal | None:
        answer = self._client.call("GET", f"inventory-items/{item}/location-levels", params={"location_id": location})
        return next(map(_free, answer["inventory_levels"]), None)

    def move(self, lines: Sequence[tuple[Line, int]], location: str) -> None:
        """Creating a reservation checks the stock. Updating one's location would not, and would not free the old."""
        for line, units in lines:
            if units != line.quantity:
                raise Refused("Medusa moves whole lines only")
            if line.handle not in self._seen:
                self._order(line.order)
            if (old := self._seen.get(line.handle)) is None:
                raise Refused(f"the reservation of {line.title} is gone")
            new = reservations.successor(old, location, line.order, self.push_id)
            self._client.call("POST", "reservations", creates=True, json=new)
            self._client.call("DELETE", f"reservations/{line.handle}")

    def tidy(self, order: str, locations: Collection[str]) -> list[Line]:
        return self.tidy_lines(order, locations, ())

    def tidy_lines(self, order: str, locations: Collection[str], lines: Collection[str]) -> list[Line]:
        """An edit may have removed some of the `lines` from the order, just before a reservation was made for them."""
        record, held = self._order(order, lines)
        if not (extra := _surplus(record, held)):
            return self._lines(record, held)
        for reservation in extra:
            self._client.call("DELETE", f"reservations/{reservation['id']}")
        return self.read_order(order)

    def audit_order(self, order: str, lines: Collection[str]) -> Audit:
        """A fulfilment has an item, and takes stock, for each reservation that a line had at that moment."""
        if (record := self._record(order, orders.FIELDS + _FULFILMENTS)) is None:
            return Audit(0)
        sent = [own for own in record["fulfillments"] if own and not own["canceled_at"]]
        items, harm = {item["id"]: item for item in record["items"] if item["id"] in lines}, []
        for fulfilment in sent:
            units = defaultdict(list)
            for item in fulfilment["items"]:
                units[item["line_item_id"]].append(item["quantity"])
            for line in sorted(key for key in items if len(units[key]) > 1):
                place = self._client.call("GET", f"stock-locations/{fulfilment['location_id']}")["stock_location"]
                sku, extra = orders.title(items[line]), sum(units[line][1:])
                harm.append(
                    f"Order {orders.order_name(record)} was fulfilled while {sku} was reserved in two places, so Medusa"
                    f" deducted it twice. Add {extra} to the stock of {sku} at {place['name']}. (If the fulfilment was"
                    " made by a program that named no location, add it at the one of the two that did not ship.)"
                )
        return Audit(len(sent), harm)

    def mark_order(self, order: str, mark: Mark) -> None:
        """Earlier releases of Medusa replace all of the metadata, so it is sent along. A blank would delete its key."""
        metadata = (self._record(order, "id,metadata") or {}).get("metadata") or {}
        kept = {key: reservations.as_sent(value) for key, value in metadata.items() if value != ""}
        body = {"metadata": kept | {mark.key: mark.note}}
        self._client.call("POST", f"orders/{order}", params={"fields": "id"}, json=body)

    @cached_property
    def _shipping(self) -> shipping.Shipping:
        return shipping.Shipping(self._client.all("shipping-options", shipping.FIELDS))

    def _record(self, order: str, fields: str) -> Record | None:
        return next(iter(self._client.call("GET", "orders", params={"id": order, "fields": fields})["orders"]), None)

    def _order(self, order: str, lines: Iterable[str] = ()) -> tuple[Record | None, Held]:
        """With the reservations of its lines, and of these."""
        record = self._record(order, orders.FIELDS)
        ids, found = sorted({*lines, *(item["id"] for item in (record["items"] if record else ()))}), []
        for start in range(0, len(ids), _IDS_AT_ONCE):
            query = {"line_item_id[]": ids[start : start + _IDS_AT_ONCE], "fields": reservations.FIELDS}
            found += self._client.call("GET", "reservations", params=query | {"limit": 10 * PAGE})["reservations"]
        self._seen = {own["id"]: own for own in found}
        return record, reservations.by_line(found)

    def _lines(self, record: Record | None, held: Held, channels: Mapping[str, str] | None = None) -> list[Line]:
        unit = self.settings.weight_unit
        return list(orders.list_lines(record, held, self._shipping, channels or {}, unit)) if record else []

    def _leftovers(
        self, queue: list[Record], held: Held, levels: list[Level], locations: Mapping[str, Location]
    ) -> Iterator[str]:
        """Each order that seems to have one is read again: the lists are not of one instant, and a push may run."""
        lines = {
            item["id"]: (order["id"], orders.open_units(order, item)) for order in queue for item in order["items"]
        }
        suspects: dict[str, dict[str, str]] = defaultdict(dict)  # by order and reservation, the line
        for line, own in held.items():
            order, units = lines.get(line, (None, 0))
            for extra in reservations.surplus(own, units):
                if owner := order or reservations.origin(extra).get("order"):
                    suspects[owner][extra["id"]] = line
        time.sleep(LEFTOVER_SECONDS if suspects else 0)
        skus = {level.item: level.sku for level in levels}
        for order, found in suspects.items():
            record, now = self._order(order, found.values())
            for extra in _surplus(record, now):
                if record and extra["id"] in found:
                    sku, place = (
                        skus.get(extra["inventory_item_id"]),
                        locations.get(extra["location_id"], Location("?")),
                    )
                    yield (
                        f"A push that was cut short left order {orders.order_name(record)} with a reservation too many:"
                        f" {extra['quantity']} {sku} at {place.name}. Do not fulfil the order yet. Run the push again"
                        f" on the plan folder that it came from, or delete the reservation {extra['id']}."
                    )


def _surplus(order: Record | None, held: Held) -> list[Record]:
    """An order that was completed unfulfilled keeps its reservations, whoever made them."""
    if order is None:
        return []
    kept = order["status"] != "canceled"
    units = {
        own["id"]: own["detail"]["quantity"] - own["detail"]["fulfilled_quantity"] for own in order["items"] if kept
    }
    return [extra for line, own in held.items() for extra in reservations.surplus(own, units.get(line, 0))]


def _free(level: Record) -> Any:
    return level["stocked_quantity"] - level["reserved_quantity"]
