"""What Medusa's own tables say. Nothing here uses the planner."""

from collections import Counter

import psycopg

OPEN_LINES = """
select o.id, i.item_id, i.quantity - i.fulfilled_quantity from "order" o
join order_item i on i.order_id = o.id and i.version = o.version where o.status = 'pending' and i.deleted_at is null
"""
RESERVATIONS = (
    "select line_item_id, inventory_item_id, location_id, quantity from reservation_item where deleted_at is null"
)
LEVELS = "select inventory_item_id, location_id, stocked_quantity, reserved_quantity from inventory_level"
FULFILMENTS = "select order_id, count(*) from order_fulfillment group by 1"
EMPTY = """
update "order" set status = 'canceled'; delete from reservation_item; delete from order_fulfillment;
update inventory_level set stocked_quantity = 0, reserved_quantity = 0,
    raw_stocked_quantity = '{"value": "0", "precision": 20}', raw_reserved_quantity = '{"value": "0", "precision": 20}'
"""


def rows(database, query):
    with psycopg.connect(database) as db:
        cursor = db.execute(query)
        return cursor.fetchall() if cursor.description else None


def audit(database):
    """Each open unit is reserved once, and nothing is oversold.

    Returns the lines of each order by location, and all the units in stock.
    """
    lines, reservations, levels = (rows(database, query) for query in (OPEN_LINES, RESERVATIONS, LEVELS))
    assert sorted((line, units) for line, _, _, units in reservations) == sorted(own[1:] for own in lines if own[2])
    reserved = Counter()
    for _, item, location, units in reservations:
        reserved[item, location] += units
    assert all(reserved[item, location] == held <= stocked for item, location, stocked, held in levels)
    places, parcels = {line: location for line, _, location, _ in reservations}, {}
    for order, line, units in lines:
        if units:
            parcels.setdefault(order, {}).setdefault(places[line], []).append({"id": line, "quantity": int(units)})
    return parcels, sum(level[2] for level in levels)


def parcels(database):
    """By order: those that have left, and those that are still to."""
    return Counter(dict(rows(database, FULFILMENTS))) + Counter({k: len(own) for k, own in audit(database)[0].items()})


def parcels_saved(before, after):
    return sum(before[order] - after[order] for order in before.keys() & after.keys())
