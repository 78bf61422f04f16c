"""The names that other systems give our columns.

Each column has groups of names, the most exact first. A header of an earlier group is preferred; two of one group
are ambiguous. Letter case, spaces and punctuation do not count.
"""

import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def simplified(header: str) -> str:
    text = unicodedata.normalize("NFKC", header[:200]).casefold().removesuffix(" (again)").replace("#", "number")
    return "".join(filter(str.isalnum, text))


def _groups(*groups: str) -> dict[str, int]:
    return {simplified(name): rank for rank, group in enumerate(groups) for name in group.split(",")}


_SKU = _groups(
    "sku, item sku, lineitem sku, product sku, variant sku, sku code, sku id, sku number, seller sku",
    "item number, item no, item code, product code, product number, part number, part no, article number, "
    "material number, stock code",
    "item, article, material",
    "item id, product id, product",
)
_WAREHOUSE = _groups(
    "warehouse",
    "warehouse code, warehouse id, shipping warehouse id, inventory warehouse id, whse, whs, operations warehouse",
    "warehouse name, fulfillment location, fulfilment location, fulfillment center, fulfilment centre, "
    "assigned location, inventory location, ship from location, ship from, source code, location code",
    "location, location name",
    "location id, facility, plant, dc",
    "site, site id",
)
_ZONE = _groups("zone", "shipping zone, ship to zone, delivery zone, destination zone")
_ARRIVAL = "available date, available from, date available, availability date, arrival date"

ALIASES: dict[str, dict[str, dict[str, int]]] = {
    "orders": {
        "order_id": _groups(
            "order id",
            "order number, order no, order nr, order nbr, sales order number, sales order no, sales order id, "
            "sales order, so number, increment id, order name, sales id",
            "order, document number, document no, tranid, order reference, order ref",
        ),
        "sku": _SKU,
        "quantity": _groups(
            "outstanding qty base, outstanding quantity base, remaining qty base, remaining quantity base, "
            "open base qty, open base quantity",
            "quantity to ship, qty to ship, open quantity, open qty, quantity open, qty open, remaining quantity, "
            "remaining qty, quantity remaining, qty remaining, outstanding quantity, outstanding qty, "
            "deliver remainder, unfulfilled quantity, fulfillable quantity, qty to deliver, quantity to deliver, "
            "quantity outstanding, qty outstanding, unshipped quantity, unshipped qty, pending qty",
            "quantity, qty, lineitem quantity, item qty, item quantity",
            "qty ordered, quantity ordered, ordered quantity, ordered qty, order quantity, order qty, "
            "ordered sales quantity, quantity purchased, source quantity, units",
            "stock qty, qty as per stock uom, quantity base, qty base, base quantity, base qty",
        ),
        "warehouse": _WAREHOUSE,
        "ship_by": _groups(
            "ship by",
            "ship by date, date ship by date, promised ship date, confirmed ship date, confirmed shipping date, "
            "estimated ship date, expected ship date, fulfill by, latest ship date",
            "requested ship date, requested shipping date, ship date, shipment date, shipping date",
            "promise date, promised date, due date",
        ),
        "available_on": _groups("available on", _ARRIVAL),
        "locked": _groups("locked", "is locked, lock"),
        "zone": _ZONE,
        "ship_by_latest": _groups("ship by latest", "latest ship by"),
        "ship_to": _groups("ship to"),
        "max_parcels": _groups("max parcels", "maximum parcels, max shipments, max packages"),
    },
    "stock": {
        "warehouse": _WAREHOUSE,
        "sku": _SKU,
        "quantity": _groups(
            "on hand, on hand current, on hand quantity, on hand qty, quantity on hand, qty on hand, "
            "location on hand, physical inventory, stock on hand",
            "quantity, qty",
            "stock, inventory, units",
        ),
        "available": _groups(
            "available, free, available not editable, available quantity, available qty, quantity available, "
            "qty available, location available, available physical, available on hand quantity, free stock, "
            "available stock, free qty, free quantity"
        ),
        "available_on": _groups(
            "available on",
            f"{_ARRIVAL}, eta, expected date, expected arrival, expected arrival date, expected receipt date, "
            "incoming date, inbound date",
        ),
        "safety_stock": _groups(
            "safety stock", "safety stock level, safety stock quantity, location safety stock level"
        ),
    },
    "warehouses": {
        "warehouse": _WAREHOUSE,
        "status": _groups("status"),
        "max_units": _groups("max units", "maximum units, capacity"),
        "handling_cost": _groups("handling cost", "handling, handling fee"),
        "daily_units": _groups("daily units", "units per day"),
        "daily_parcels": _groups("daily parcels", "parcels per day, shipments per day"),
        "open_days": _groups("open days", "working days, shipping days"),
        "max_weight": _groups("max weight", "maximum weight, max parcel weight, weight limit"),
    },
    "lanes": {
        "warehouse": _WAREHOUSE,
        "zone": _ZONE,
        "fixed_cost": _groups("fixed cost", "base cost, base rate, cost per parcel"),
        "cost_per_weight": _groups("cost per weight"),
        "transit_days": _groups("transit days", "days in transit"),
    },
    "skus": {
        "sku": _SKU,
        "weight": _groups("weight", "unit weight, item weight"),
        "ships_alone": _groups("ships alone", "ship alone, ships separately, ship separately, ships individually"),
    },
    "calendar": {
        "warehouse": _WAREHOUSE,
        "date": _groups("date", "day"),
        "units": _groups("units", "daily units"),
        "parcels": _groups("parcels", "daily parcels, shipments"),
    },
    "restrictions": {"warehouse": _WAREHOUSE, **{name: _groups(name) for name in ("column", "value", "rule")}},
    "rates": {
        "warehouse": _WAREHOUSE,
        "zone": _ZONE,
        "up_to_weight": _groups("up to weight", "max weight, weight to, weight not over"),
        "cost": _groups("cost", "price, rate"),
        "service": _groups("service", "service level, shipping method"),
        "transit_days": _groups("transit days", "days in transit"),
    },
}

# The groups of an order's `quantity`: what is left to ship, or all that was ordered. The last is that in base units.
REST_IN_BASE_UNITS, REST, ORDERED = 0, 1, (2, 3)

SHEET_NAMES = {name: {name} for name in ALIASES} | {
    "orders": {"orders", "orderlines", "openorders", "salesorders"},
    "stock": {"stock", "inventory", "onhand"},
}
