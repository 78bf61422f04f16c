"""Shopify as a shop. A parcel is what Shopify calls a fulfillment order."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, time
from functools import cached_property
from itertools import islice
from typing import NamedTuple
from zoneinfo import ZoneInfo

from planner.errors import SourceError
from planner.redaction import redacted
from planner.sources.queue import Address, Line, Location, Queue
from planner.sources.shop import Audit, Mark, Refused, Shop
from planner.sources.shopify import queries
from planner.sources.shopify.client import Client, Denied, Record, ShopifySettings
from planner.sources.shopify.delivery import Delivery
from planner.sources.shopify.parcels import Family, list_lines, lock_divided
from planner.sources.shopify.stock import read_levels

# Without one of these, Shopify leaves records out and says nothing.
_READS = ("merchant_managed_fulfillment_orders", "third_party_fulfillment_orders", "orders", "inventory", "locations")
_WRITE = "write_merchant_managed_fulfillment_orders"
_END_OF_DAY = time(23, 59, 59)


class Access(NamedTuple):
    scopes: set[str]  # with the `read_` that each `write_` implies
    timezone: ZoneInfo
    by_market: bool  # its shipping is set up in markets, not in profiles


class Network(NamedTuple):
    locations: dict[str, Location]
    addresses: dict[str, Address]
    services: set[str]  # the locations of fulfillment services
    delivery: Delivery


class Shopify(Shop):
    Settings = ShopifySettings
    caveat = (
        "The Shopify source has not run against a live shop, only against a simulation of its API."
        " Try it on a development store first; docs/shopify.md says how."
    )

    def __init__(self, settings: ShopifySettings) -> None:
        super().__init__(settings)
        self._client = Client(settings)
        self.address = self._client.web.address

    def close(self) -> None:
        self._client.web.close()

    def check_writable(self) -> None:
        if _WRITE not in self._access.scopes:
            raise SourceError(f"the Shopify app needs the access scope {_WRITE} to push")

    def read(self) -> Queue:
        self.__dict__.pop("_network", None)  # it may have changed since the last pull
        client, network, most = self._client, self._network, self.settings.bulk_above
        self.report("orders")
        address, notes = self._address_fields()
        wanted = self._queries._replace(address=address)
        first = list(islice(client.pages(wanted.open(), "fulfillmentOrders"), max(most, 0) + 1))
        bulk = len(first) > most
        lines = self._lines(client.export(wanted.export(), self.report) if bulk else map(self._with_lines, first))
        self.report("stock")
        titles = {line.item: line.title for line in lines if line.item}
        levels = read_levels(client, titles, len(network.locations), self.report, bulk=bulk)
        if "read_all_orders" not in self._access.scopes:
            notes.append("Without the scope read_all_orders, Shopify hides orders that are over 60 days old.")
        if lacking := network.delivery.lacking:
            notes.append(
                f"Without {' and '.join(lacking)}, the app cannot see where each location ships to. So a line moves"
                " only within its country or to its customer's, whatever its shipping profile. Add the scopes."
            )
        timezone = self._access.timezone
        return Queue(lock_divided(lines), levels, network.locations, (), timezone, notes, addresses=network.addresses)

    def read_order(self, order: str) -> list[Line]:
        return lock_divided(self._order(order))

    def available(self, item: str, location: str) -> int | None:
        found = self._client.ask(queries.LEVEL, id=item, location=location)["inventoryItem"]
        level = found["inventoryLevel"] if found and found["tracked"] else None
        return level["quantities"][0]["quantity"] if level and level["isActive"] else None

    def move(self, lines: Sequence[tuple[Line, int]], location: str) -> None:
        """The lines are always named: with none, everything would move, a line that was just added too."""
        parcel, handles = lines[0][0].parcel, [line.handle for line, _ in lines]
        found = self._client.ask(queries.MOVABLE, id=parcel, location=location, lines=handles)["fulfillmentOrder"]
        offer: Record = next(iter(found["locationsForMove"]["nodes"] if found else ()), {})
        if not offer.get("movable"):
            raise Refused(f"Shopify says: {redacted(offer.get('message') or 'it cannot move to that location')}")
        named = [{"id": line.handle, "quantity": units} for line, units in lines]
        self._change(queries.MOVE, id=parcel, location=location, lines=named)

    def tidy_lines(self, order: str, locations: Collection[str], lines: Collection[str]) -> list[Line]:
        """Moved lines may get a fulfillment order of their own, which shipping tools would make a parcel of.

        Only those are merged that the plan showed as one parcel. If Shopify refuses, they count as they are.
        """
        now, groups, merged = self._order(order), defaultdict(set), False
        unplanned = {line.parcel for line in now if line.lock or line.id not in lines}
        for line in now:
            if line.location in locations and line.parcel not in unplanned:
                groups[line.location, line.ship_to].add(line.parcel or "")
        for parcels in groups.values():
            while len(parcels) > 1:
                parcels.remove(first := min(parcels))
                found = self._client.ask(queries.MERGEABLE, id=first)["fulfillmentOrder"]
                if found and (others := parcels & {own["id"] for own in found["fulfillmentOrdersForMerge"]["nodes"]}):
                    intents = [{"fulfillmentOrderId": parcel} for parcel in (first, *sorted(others))]
                    self._client.ask(queries.MERGE, parcels=intents)
                    parcels, merged = parcels - others, True
        return self._order(order) if merged else now

    def audit_order(self, order: str, lines: Collection[str]) -> Audit:
        found = self._client.ask(queries.SHIPPED, id=order)["order"]
        return Audit(sum(own["status"] == "SUCCESS" for own in found["fulfillments"]) if found else 0)

    def mark_order(self, order: str, mark: Mark) -> None:
        """The order's own note is the customer's, so ours is a metafield."""
        if "write_orders" not in self._access.scopes:
            raise Refused("the app lacks the access scope write_orders")
        self._change(queries.MARK, id=order, tags=list(mark.tags), key=mark.key, note=mark.note)

    def set_ship_by(self, lines: Sequence[Line], day: date) -> None:
        """A deadline keeps its hour."""
        zone, old = self.settings.timezone or self._access.timezone, lines[0].ship_by
        deadline = datetime.combine(day, old.astimezone(zone).time() if old else _END_OF_DAY, zone)
        self._change(queries.DEADLINE, id=lines[0].parcel, deadline=deadline.isoformat())

    def _change(self, mutation: str, **variables: object) -> None:
        try:
            results = self._client.ask(mutation, **variables).values()
        except Denied as error:
            if mutation == queries.MOVE:  # so would every other be
                raise
            raise Refused(str(error)) from None
        if errors := [error["message"] for result in results for error in result["userErrors"]]:
            raise Refused(f"Shopify says: {redacted('; '.join(errors))}")

    @cached_property
    def _access(self) -> Access:
        answer = self._client.ask(queries.ACCESS)
        scopes = {scope["handle"] for scope in answer["currentAppInstallation"]["accessScopes"]}
        scopes |= {scope.replace("write_", "read_", 1) for scope in scopes}
        if missing := [f"read_{name}" for name in _READS if f"read_{name}" not in scopes]:
            raise SourceError(f"the Shopify app lacks the access scopes {', '.join(missing)}")
        shop = answer["shop"]
        return Access(scopes, ZoneInfo(shop["ianaTimezone"]), shop["features"]["marketDrivenShipping"])

    @cached_property
    def _network(self) -> Network:
        access, records = self._access, list(self._client.pages(queries.LOCATIONS, "locations"))
        addresses = {
            own["id"]: Address(*(own["address"][key] for key in ("countryCode", "zip", "latitude", "longitude")))
            for own in records
        }
        return Network(
            {own["id"]: _location(own) for own in records},
            addresses,
            {own["id"] for own in records if own["isFulfillmentService"]},
            Delivery(self._client, access.scopes, access.by_market, addresses),
        )

    @property
    def _queries(self) -> queries.Parcels:
        return queries.Parcels(profiles="read_products" in self._access.scopes)

    def _address_fields(self) -> tuple[str, list[str]]:
        """Those that the app may read, and a note on the others."""
        wanted = {queries.POSTAL_CODE: "postal codes, so no order is placed on the map"}
        if self.settings.recipients:
            wanted[queries.RECIPIENT] = "names and streets, so no orders can be merged"
        allowed, notes = [], []
        for fields, loss in wanted.items():
            try:
                self._client.ask(queries.probe(fields))
                allowed.append(fields)
            except Denied:
                notes.append(f"The app may not read {loss}. They are protected customer data; see docs/shopify.md.")
        return " ".join(allowed), notes

    def _order(self, order: str) -> list[Line]:
        query = self._queries.of_order()
        found = self._client.ask(query, id=order)["order"]
        if found is None or found["cancelledAt"]:
            return []
        parcels = self._client.pages(query, "order", "fulfillmentOrders", first=found["fulfillmentOrders"], id=order)
        return self._lines(map(self._with_lines, parcels))

    def _lines(self, parcels: Iterable[Family]) -> list[Line]:
        return list_lines(parcels, self._network.delivery, self._network.services)

    def _with_lines(self, parcel: Record) -> Family:
        path = "fulfillmentOrder", "lineItems"
        return parcel, self._client.pages(self._queries.more_lines(), *path, first=parcel["lineItems"], id=parcel["id"])


def _location(record: Record) -> Location:
    reasons = {
        "is not active": not record["isActive"],
        "is a fulfillment service": record["isFulfillmentService"],
        "does not fulfil online orders": not record["fulfillsOnlineOrders"],
    }
    return Location(record["name"], next((reason for reason, holds in reasons.items() if holds), None))
