"""Shopify as a shop. A parcel is what Shopify calls a fulfillment order."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from itertools import islice
from zoneinfo import ZoneInfo

from planner.errors import SourceError
from planner.redaction import redacted
from planner.sources.queue import Level, Line, Location, Queue
from planner.sources.shop import Refused, Shop
from planner.sources.shopify import queries
from planner.sources.shopify.client import Client, Record, ShopifySettings

Family = tuple[Record, Iterable[Record]]  # a parcel with its lines, or an item with its levels

# Without one of these, Shopify leaves records out and says nothing. Each is granted as read_… or write_….
_READS = ("merchant_managed_fulfillment_orders", "third_party_fulfillment_orders", "orders", "inventory", "locations")
_WRITE = "write_merchant_managed_fulfillment_orders"


class Shopify(Shop):
    Settings = ShopifySettings
    caveat = (
        "The Shopify source has not run against a live shop, only against a simulation of its API."
        " Try it on a development store first; docs/order-systems.md says how."
    )

    def __init__(self, settings: ShopifySettings) -> None:
        super().__init__(settings)
        self._client = Client(settings)
        self.address = self._client.web.address

    def close(self) -> None:
        self._client.web.close()

    def check_writable(self) -> None:
        if _WRITE not in self._access[0]:
            raise SourceError(f"the Shopify app needs the access scope {_WRITE} to push")

    def read(self) -> Queue:
        (scopes, timezone), client, most = self._access, self._client, self.settings.bulk_above
        locations = {own["id"]: _location(own) for own in client.pages(queries.LOCATIONS, "locations")}
        more = queries.DESTINATION if self.settings.zone else ""
        self.report("orders")
        first = list(islice(client.pages(queries.open_parcels(more), "fulfillmentOrders"), max(most, 0) + 1))
        bulk = len(first) > most
        lines = _lines(client.export(queries.all_parcels(more), self.report) if bulk else map(self._with_lines, first))
        self.report("stock")
        items = client.export(queries.ALL_ITEMS, self.report) if bulk else self._items({own.item for own in lines})
        levels = [
            Level(item["id"], item["sku"] or "", level["location"]["id"], level["quantities"][0]["quantity"])
            for item, own in items
            for level in own
            if item["tracked"] and level["isActive"]
        ]
        titles = {line.item: line.title for line in lines}
        levels = [level._replace(sku=level.sku or titles[level.item]) for level in levels if level.item in titles]
        notes = ["Without the scope read_all_orders, Shopify hides orders that are over 60 days old."]
        return Queue(lines, levels, locations, timezone=timezone, notes=notes * ("read_all_orders" not in scopes))

    def read_order(self, order: str) -> list[Line]:
        found = self._client.ask(queries.ORDER, id=order)["order"]
        if found is None or found["cancelledAt"]:
            return []
        path = "order", "fulfillmentOrders"
        parcels = self._client.pages(queries.ORDER, *path, first=found["fulfillmentOrders"], id=order)
        return _lines(map(self._with_lines, parcels))

    def available(self, item: str, location: str) -> int | None:
        found = self._client.ask(queries.LEVEL, id=item, location=location)["inventoryItem"]
        level = found["inventoryLevel"] if found and found["tracked"] else None
        return level["quantities"][0]["quantity"] if level and level["isActive"] else None

    def move(self, lines: Sequence[tuple[Line, int]], location: str) -> None:
        """The lines are always named: with none, everything would move, a line that was just added too."""
        named = [{"id": line.handle, "quantity": units} for line, units in lines]
        result = self._client.ask(queries.MOVE, id=lines[0][0].parcel, location=location, lines=named)["result"]
        if errors := result["userErrors"]:
            raise Refused(f"Shopify says: {redacted('; '.join(error['message'] for error in errors))}")

    def tidy(self, order: str, locations: Collection[str]) -> list[Line]:
        """Moved lines may get a fulfillment order of their own, which shipping tools would make a parcel of.

        If Shopify will not merge them, they count as the parcels they are.
        """
        lines, groups, merged = self.read_order(order), defaultdict(set), False
        for line in lines:
            if line.location in locations and not line.lock:
                groups[line.location, line.ship_to].add(line.parcel or "")
        for parcels in groups.values():
            while len(parcels) > 1:
                parcels.remove(first := min(parcels))
                found = self._client.ask(queries.MERGEABLE, id=first)["fulfillmentOrder"]
                if found and (others := parcels & {own["id"] for own in found["fulfillmentOrdersForMerge"]["nodes"]}):
                    intents = [{"fulfillmentOrderId": parcel} for parcel in (first, *sorted(others))]
                    self._client.ask(queries.MERGE, parcels=intents)
                    parcels, merged = parcels - others, True
        return self.read_order(order) if merged else lines

    @cached_property
    def _access(self) -> tuple[set[str], ZoneInfo]:
        answer = self._client.ask(queries.ACCESS)
        scopes = {scope["handle"] for scope in answer["currentAppInstallation"]["accessScopes"]}
        if missing := [f"read_{name}" for name in _READS if not scopes & {f"read_{name}", f"write_{name}"}]:
            raise SourceError(f"the Shopify app lacks the access scopes {', '.join(missing)}")
        return scopes, ZoneInfo(answer["shop"]["ianaTimezone"])

    def _with_lines(self, parcel: Record) -> Family:
        path = "fulfillmentOrder", "lineItems"
        return parcel, self._client.pages(queries.MORE_LINES, *path, first=parcel["lineItems"], id=parcel["id"])

    def _items(self, ids: set[str | None]) -> Iterator[Family]:
        wanted, path = sorted(filter(None, ids)), ("inventoryItem", "inventoryLevels")
        for start in range(0, len(wanted), queries.ITEMS_AT_ONCE):
            items = self._client.ask(queries.ITEMS, ids=wanted[start : start + queries.ITEMS_AT_ONCE])["nodes"]
            for item in filter(None, items):
                yield item, self._client.pages(queries.MORE_LEVELS, *path, first=item[path[1]], id=item["id"])


def _location(record: Record) -> Location:
    reasons = {
        "is not active": not record["isActive"],
        "is a fulfillment service": record["isFulfillmentService"],
        "does not fulfil online orders": not record["fulfillsOnlineOrders"],
    }
    return Location(record["name"], next((reason for reason, holds in reasons.items() if holds), None))


def _lock(parcel: Record) -> str | None:
    method = (parcel["deliveryMethod"] or {}).get("methodType", "unknown")
    if parcel["fulfillmentHolds"]:
        return "it is on hold"
    if parcel["status"] != "OPEN":
        return f"it is {parcel['status'].lower().replace('_', ' ')}"
    if parcel["requestStatus"] != "UNSUBMITTED":
        return "it was sent to a fulfillment service"
    if method != "SHIPPING":
        return f"its delivery method is {method.lower().replace('_', ' ')}"
    return None if {"action": "MOVE"} in parcel["supportedActions"] else "Shopify does not offer to move it"


def _lines(parcels: Iterable[Family]) -> list[Line]:
    """Parts of an order that go by different services cannot be merged, so the service is their `ship_to`."""
    lines, services = [], defaultdict(set)
    for parcel, records in parcels:
        if parcel["status"] in ("CLOSED", "CANCELLED"):
            continue
        destination, service = parcel.get("destination") or {}, (parcel["deliveryMethod"] or {}).get("serviceCode")
        for record in records:
            if record["remainingQuantity"] > 0 and record["requiresShipping"]:
                services[parcel["orderId"]].add(service)
                lines.append(
                    Line(
                        order=parcel["orderId"],
                        order_name=parcel["orderName"],
                        id=record["lineItem"]["id"],
                        item=record["inventoryItemId"],
                        title=record["sku"] or record["productTitle"],
                        quantity=record["remainingQuantity"],
                        location=(parcel["assignedLocation"]["location"] or {}).get("id"),
                        lock=_lock(parcel),
                        parcel=parcel["id"],
                        handle=record["id"],
                        placed_at=datetime.fromisoformat(parcel["orderProcessedAt"]),
                        ship_by=datetime.fromisoformat(parcel["fulfillBy"]) if parcel["fulfillBy"] else None,
                        ship_to=service,
                        tags=parcel["order"]["tags"],
                        country=destination.get("countryCode"),
                        province=destination.get("province"),
                    )
                )
    return [line if len(services[line.order]) > 1 else replace(line, ship_to=None) for line in lines]
