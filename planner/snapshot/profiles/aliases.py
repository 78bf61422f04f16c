"""The names that other systems give our columns. A rule lists those of its own columns.

Each column has groups of names, the most exact first. A header of an earlier group is preferred; two of one group
are ambiguous. Letter case, spaces and punctuation do not count.
"""

import unicodedata
from functools import lru_cache

from planner.rules.catalog import columns_of


@lru_cache(maxsize=4096)
def simplified(header: str) -> str:
    text = unicodedata.normalize("NFKC", header[:200]).casefold().removesuffix(" (again)").replace("#", "number")
    return "".join(filter(str.isalnum, text))


def _groups(*groups: str) -> dict[str, int]:
    return {name.strip(): rank for rank, group in enumerate(groups) for name in group.split(",")}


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
_ARRIVAL = "available date, available from, date available, availability date, arrival date"

_CORE: dict[str, dict[str, dict[str, int]]] = {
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
            "quantity outstanding, qty outstanding, unshipped quantity, unshipped qty, pending qty, "
            "remaining to deliver",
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
    "warehouses": {"warehouse": _WAREHOUSE},
    "lanes": {"warehouse": _WAREHOUSE},
    "skus": {"sku": _SKU},
    "calendar": {"warehouse": _WAREHOUSE},
    "restrictions": {"warehouse": _WAREHOUSE},
    "rates": {"warehouse": _WAREHOUSE},
    "zones": {"warehouse": _WAREHOUSE},
    "places": {},
}
NAMES = {
    table: own | {column.name: _groups(column.name, *column.aliases) for column in columns_of(table)}
    for table, own in _CORE.items()
}
ALIASES = {
    table: {column: {simplified(name): rank for name, rank in names.items()} for column, names in own.items()}
    for table, own in NAMES.items()
}

# The groups of an order's `quantity`: what is left to ship, or all that was ordered. The last is that in base units.
REST_IN_BASE_UNITS, REST, ORDERED = 0, 1, (2, 3)

SHEET_NAMES = {name: {name} for name in ALIASES} | {
    "orders": {"orders", "orderlines", "openorders", "salesorders"},
    "stock": {"stock", "inventory", "onhand"},
}
