"""The planner's columns, tables and verdicts in a newcomer's words."""

from planner.snapshot.carried import carried_names
from planner.snapshot.models import ROW_MODELS

TABLE_LABELS = {
    "orders": "the open orders",
    "stock": "the stock",
    "warehouses": "the warehouses",
    "skus": "the SKUs",
    "lanes": "costs by warehouse and zone",
    "calendar": "days that are shut",
    "restrictions": "what may not ship from where",
    "rates": "the rates",
    "zones": "the zones",
    "places": "where postal codes are",
}
VERDICT_LABELS = {
    ("orders", "keep"): "planned as usual",
    ("orders", "drop"): "left out, as it will not ship",
    ("orders", "lock"): "its order stays as it is",
    ("orders", "withhold"): "left out, but its units are not handed out",
    ("orders", "pin"): "the line stays where it is",
    ("orders", "complete"): "its order leaves in one parcel",
    ("orders", "kit"): "a kit that stands for other rows",
    ("orders", "apart"): "a kit whose parts may ship apart",
    ("stock", "keep"): "counts as stock",
    ("stock", "drop"): "left out, as it cannot ship",
    ("stock", "lock"): "reserved, so not handed out",
    ("warehouses", "keep"): "open",
    ("warehouses", "drop"): "closed",
    ("warehouses", "lock"): "takes no new lines",
    ("skus", "keep"): "planned as usual",
    ("skus", "drop"): "the row is left out",
    ("skus", "lock"): "orders with the SKU stay as they are",
    ("skus", "pin"): "lines with the SKU stay where they are",
    ("skus", "alone"): "each unit is a parcel of its own",
}
_COLUMNS = {
    "order_id": "order number",
    "sku": "SKU",
    "ship_by": "promised ship date",
    "ship_by_latest": "last possible ship date",
    "ship_after": "earliest ship date",
    "deliver_by": "promised delivery date",
    "available": "unreserved units",
    "available_on": "day the units arrive",
    "locked": "flag: the order stays",
    "pinned": "flag: the line stays",
    "together": "set that ships together",
    "ship_to": "destination",
    "ships_alone": "flag: a parcel of its own",
    "max_parcels": "most parcels allowed",
    "daily_units": "most units a day",
    "daily_parcels": "most parcels a day",
    "max_units": "most units in all",
    "max_weight": "heaviest parcel",
}
_QUANTITIES = {"orders": "quantity", "stock": "units on hand"}


def column_label(table: str, column: str) -> str:
    return _QUANTITIES[table] if column == "quantity" else _COLUMNS.get(column, column.replace("_", " "))


def taken_for(table: str, meaning: str | None) -> str:
    """`meaning` is a column's name, or in words already."""
    if meaning in (*ROW_MODELS[table].model_fields, *carried_names(table)):
        return column_label(table, meaning or "")
    return meaning or "not read"
