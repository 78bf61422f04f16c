"""A Medusa order as lines."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from planner.errors import InputError
from planner.geography.postal import postal_code
from planner.sources.change import MERGE_TAG
from planner.sources.medusa.client import Record
from planner.sources.medusa.reservations import origin, surplus
from planner.sources.medusa.shipping import Shipping
from planner.sources.queue import Line, Weight
from planner.sources.shop import MERGE_KEY

OPEN = ["pending", "requires_action"]
FIELDS = (
    "id,display_id,status,created_at,metadata,sales_channel_id,payment_collections.status,"
    "shipping_address.country_code,shipping_address.province,shipping_address.city,shipping_address.postal_code,"
    "shipping_methods.shipping_option_id,items.id,items.title,items.variant_sku,items.requires_shipping,"
    "items.detail.quantity,items.detail.fulfilled_quantity,"
    "items.variant.product.shipping_profile.id,items.variant.product.shipping_profile.name,"
    "items.variant.weight,items.variant.product.weight"
)
_ADDRESS = ("address_1", "address_2", "company", "city", "province", "country_code")
RECIPIENT_FIELDS = "".join(f",shipping_address.{key}" for key in ("first_name", "last_name", *_ADDRESS[:3]))
_UNPAID = ("not_paid", "awaiting", "requires_action", "canceled", "refunded")
_NOWHERE = {"id": "", "inventory_item_id": None, "location_id": None, "metadata": None, "description": None}


def order_name(order: Record) -> str:
    return f"#{order['display_id']}"


def title(item: Record) -> str:
    return str(item["variant_sku"] or item["title"])


def open_units(order: Record, item: Record) -> Any:
    return item["detail"]["quantity"] - item["detail"]["fulfilled_quantity"] if order["status"] in OPEN else 0


def list_lines(
    order: Record, reservations: Mapping[str, list[Record]], shipping: Shipping, channels: Mapping[str, str], unit: str
) -> Iterator[Line]:
    """Medusa fulfils each shipping profile by itself, so the profile is a line's `ship_to` where they differ.

    `unit` is that of the shop's weights.
    """
    lock, address = _order_lock(order, shipping), order.get("shipping_address") or {}
    items = [
        item
        for item in sorted(order["items"], key=lambda own: own["id"])
        if open_units(order, item) > 0 and (reservations.get(item["id"]) or item["requires_shipping"])
    ]
    mixed = len({_parcel_kind(item) for item in items}) > 1
    for item in items:
        units, held = open_units(order, item), reservations.get(item["id"], [])
        for own in held or [_NOWHERE | {"quantity": units}]:
            yield Line(
                order=order["id"],
                order_name=order_name(order),
                id=item["id"],
                item=own["inventory_item_id"],
                title=title(item),
                quantity=own["quantity"],
                location=own["location_id"],
                lock=lock or _line_lock(title(item), units, held),
                handle=own["id"],
                placed_at=datetime.fromisoformat(order["created_at"]),
                ship_to=_parcel_kind(item) if mixed else None,
                country=address.get("country_code"),
                province=address.get("province"),
                channel=channels.get(order["sales_channel_id"]),
                origins=shipping.origins(order, _profile(item).get("id")),
                pinned=not item["requires_shipping"],
                unpaid=bool(order.get("payment_collections")) and order["payment_status"] in _UNPAID,
                moved_by=origin(own).get("push"),
                tags=[MERGE_TAG] if (order.get("metadata") or {}).get(MERGE_KEY) else (),
                postal_code=address.get("postal_code"),
                deliver_by=_deliver_by(order),
                weight=_weight(item, unit) if len(held) <= 1 else None,  # a kit's is not that of each part
                service=" / ".join((*shipping.services(order), _parcel_kind(item))),
                recipient=_recipient(address),
            )


def _deliver_by(order: Record) -> date | None:
    """Medusa has no such field, so a storefront may put one into the metadata. An instant without a zone is its day."""
    if not (text := (order.get("metadata") or {}).get("deliver_by")):
        return None
    try:
        instant = datetime.fromisoformat(str(text))
    except ValueError:
        raise InputError(
            f"order {order_name(order)}: deliver_by in its metadata is no date such as 2026-03-05"
        ) from None
    return instant if instant.tzinfo else instant.date()


def _weight(item: Record, unit: str) -> Weight | None:
    variant = item.get("variant") or {}
    value = variant.get("weight") or (variant.get("product") or {}).get("weight")
    return Weight(Decimal(value), unit) if value else None


def _recipient(address: Record) -> list[str]:
    name = f"{address.get('first_name') or ''} {address.get('last_name') or ''}"
    code = postal_code((address.get("country_code") or "").upper(), address.get("postal_code"))
    return [part or "" for part in (name, *map(address.get, _ADDRESS), code)]


def _profile(item: Record) -> Record:
    return ((item.get("variant") or {}).get("product") or {}).get("shipping_profile") or {}


def _parcel_kind(item: Record) -> str:
    """Medusa keeps the names of profiles unique."""
    return str(_profile(item).get("name", "no profile")) if item["requires_shipping"] else "not shipped"


def _order_lock(order: Record, shipping: Shipping) -> str | None:
    if order["status"] != "pending":
        return "it requires action"
    if any(item["detail"]["fulfilled_quantity"] for item in order["items"]):
        return "it is partly fulfilled"
    return "it is for pickup" if shipping.is_pickup(order) else None


def _line_lock(sku: str, units: Any, held: list[Record]) -> str | None:
    if surplus(held, units):
        return f"a push left {sku} half moved"
    if any(own["allow_backorder"] for own in held):
        return f"{sku} may be backordered, which a new reservation cannot"
    if len(held) > 1 or (held and held[0]["quantity"] != units):
        return f"{sku} is a kit, or is not reserved exactly once"
    return None
