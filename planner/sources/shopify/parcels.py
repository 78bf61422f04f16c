"""Fulfillment orders as lines."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import datetime

from planner.geography.postal import postal_code
from planner.sources.queue import Line, Weight
from planner.sources.shopify.client import Record
from planner.sources.shopify.delivery import Delivery

Family = tuple[Record, Iterable[Record]]  # a parcel with its lines, or an item with its levels

_UNITS = {"GRAMS": "g", "KILOGRAMS": "kg", "OUNCES": "oz", "POUNDS": "lb"}
_UNPAID = ("PENDING", "PARTIALLY_PAID", "EXPIRED", "VOIDED", "REFUNDED")
_ADDRESS = ("address1", "address2", "company", "city", "province", "countryCode")


def list_lines(parcels: Iterable[Family], delivery: Delivery, services: Collection[str]) -> list[Line]:
    """`services` are the locations of fulfillment services. An order's kinds of parcel become its `ship_to`."""
    lines, kinds = [], defaultdict(set)
    for parcel, records in parcels:
        if parcel["status"] not in ("CLOSED", "CANCELLED"):
            wanted = [own for own in records if own["remainingQuantity"] > 0 and own["requiresShipping"]]
            for line, kind in _parcel_lines(parcel, wanted, delivery, services):
                kinds[line.order].add(kind)
                lines.append((line, kind))
    return [replace(line, ship_to=_ship_to(kind, kinds[line.order])) for line, kind in lines]


def lock_divided(lines: list[Line]) -> list[Line]:
    """A plan takes an order's lines at one location for one parcel. Where the shop keeps two, it has its reasons."""
    parcels = defaultdict(set)
    for line in lines:
        if not line.pinned:
            parcels[line.order, line.location, line.ship_to].add(line.parcel)
    divided = {order for (order, _, _), own in parcels.items() if len(own) > 1}
    reason = "it has two parcels at one location"
    return [replace(line, lock=line.lock or reason) if line.order in divided else line for line in lines]


def _parcel_lines(
    parcel: Record, records: list[Record], delivery: Delivery, services: Collection[str]
) -> Iterator[tuple[Line, tuple[str, ...]]]:
    order, method, destination = parcel["order"], parcel["deliveryMethod"] or {}, parcel["destination"] or {}
    location = (parcel["assignedLocation"]["location"] or {}).get("id")
    handed_over = parcel["requestStatus"] != "UNSUBMITTED" or location in services
    profiles = sorted({_profile(own).get("name", "") for own in records})
    kind = method.get("serviceCode") or "", " + ".join(profiles), "fulfillment service" * handed_over
    name = f"{destination.get('firstName') or ''} {destination.get('lastName') or ''}"
    code = postal_code(destination.get("countryCode"), destination.get("zip"))
    recipient = [part or "" for part in (name, *map(destination.get, _ADDRESS), code)]
    for record in records:
        weight = record["weight"]
        line = Line(
            order=parcel["orderId"],
            order_name=parcel["orderName"],
            id=record["lineItem"]["id"],
            item=record["inventoryItemId"],
            title=record["sku"] or record["productTitle"],
            quantity=record["remainingQuantity"],
            location=location,
            lock=_order_lock(parcel) or (None if handed_over else _parcel_lock(parcel)),
            parcel=parcel["id"],
            handle=record["id"],
            placed_at=_instant(parcel["orderProcessedAt"]),
            ship_by=_instant(parcel["fulfillBy"]),
            tags=order["tags"],
            country=destination.get("countryCode"),
            province=destination.get("province"),
            channel=(order["attribution"] or {}).get("handle") or order["sourceName"],
            origins=delivery.origins(destination, _profile(record).get("id"), method.get("presentedName"), location),
            pinned=handed_over or len(profiles) > 1 or bool(record["lineItem"]["lineItemGroup"]),
            unpaid=order["displayFinancialStatus"] in _UNPAID,
            postal_code=destination.get("zip"),
            deliver_by=_instant(method.get("maxDeliveryDateTime")),
            weight=Weight(weight["value"], _UNITS[weight["unit"]]) if weight else None,
            service=" / ".join(filter(None, kind)),
            recipient=recipient,
        )
        yield line, kind


def _ship_to(kind: tuple[str, ...], kinds: set[tuple[str, ...]]) -> str | None:
    """What sets this kind of parcel apart from the order's others."""
    parts = [part for place, part in enumerate(kind) if part and any(other[place] != part for other in kinds)]
    return " / ".join(parts) or None


def _profile(record: Record) -> Record:
    return (record.get("variant") or {}).get("deliveryProfile") or {}


def _instant(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


def _order_lock(parcel: Record) -> str | None:
    if parcel["order"]["test"]:
        return "it is a test order"
    if parcel["order"]["risk"]["recommendation"] in ("CANCEL", "INVESTIGATE"):
        return "it may be fraud"
    return "it is on hold" if parcel["fulfillmentHolds"] else None


def _parcel_lock(parcel: Record) -> str | None:
    method = (parcel["deliveryMethod"] or {}).get("methodType", "unknown")
    if parcel["status"] != "OPEN":
        return f"it is {parcel['status'].lower().replace('_', ' ')}"
    if method != "SHIPPING":
        return f"its delivery method is {method.lower().replace('_', ' ')}"
    return None if {"action": "MOVE"} in parcel["supportedActions"] else "Shopify does not offer to move it"
