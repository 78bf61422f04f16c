"""Other systems' headers and layouts."""

from datetime import date

import pytest

from planner import load
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.profiles.aliases import ALIASES
from tests.snapshot.helpers import CLEAN, HEADER, ORDERS, content, kinds, loaded, refusal, write

SHOPIFY = "Handle,Title,Option1 Name,Option1 Value,SKU,HS Code,COO"
ONE_PEN = f"{HEADER}A,pen,1,East,2026-03-25\n"


def lines(snapshot):
    return snapshot.lines.select("order_id", "sku", "quantity", "warehouse", "ship_by").rows()


def lots(snapshot):
    return snapshot.lots.select("warehouse", "available_on", "quantity", "free", "short").rows()


def test_every_model_field_has_names_and_no_name_means_two_things():
    for table, model in ROW_MODELS.items():
        assert list(ALIASES[table]) == list(model.model_fields)
        names = [name for column in ALIASES[table].values() for name in column]
        assert len(names) == len(set(names))


EXPORTS = {
    "shipstation": """Order - Number,Order - Status,Item - SKU,Item - Qty,Item - Location,Warehouse,Date - Ship By Date
A,Awaiting Shipment,pen,2,Bin 4,East,3/25/2026 11:59:59 PM
B,Shipped,pen,1,Bin 4,East,3/24/2026 11:59:59 PM""",
    "netsuite": """Internal ID,Document Number,Item,Quantity,Quantity Fulfilled/Received,Location,Ship Date
81,A,pen,5,3,East,3/25/2026
82,B,pen,1,1,East,3/25/2026""",
    "magento": """increment_id,item_id,sku,qty_ordered,qty_shipped,qty_canceled,qty_refunded,source_code,ship_by
A,9,pen,5.0000,1.0000,2.0000,,East,2026-03-25
B,10,pen,1.0000,1.0000,0.0000,1.0000,East,2026-03-25""",
    "dynamics": """Sales order,Item number,Quantity,Deliver remainder,Site,Warehouse,Location,\
Requested ship date,Confirmed ship date
A,pen,5.00,2.00,1,East,Bin 4,3/25/2026,1/1/1900""",
    "business central": """Document No.,No.,Location Code,Quantity,Outstanding Quantity,Quantity Shipped,Shipment Date
A,pen,East,5,2,3,25.03.2026""",
    "shopify": """Name,Lineitem quantity,Lineitem sku,Lineitem requires shipping,Lineitem fulfillment status,\
Cancelled at,Location,Ship by
A,2,pen,true,pending,,East,2026-03-25
A,1,card,false,pending,,East,2026-03-25
A,1,ink,true,fulfilled,,East,2026-03-25
B,1,pen,true,pending,2026-03-01 10:00:00 +0100,East,2026-03-25
B,1,ink,true,pending,,East,2026-03-25""",
}


@pytest.mark.parametrize("system", EXPORTS)
def test_order_exports_give_what_is_left_to_ship(system):
    snapshot = loaded(EXPORTS[system], "Location,Item,On hand\nEast,pen,9")
    assert lines(snapshot) == [("A", "pen", 2, "East", date(2026, 3, 25))]
    assert kinds(snapshot) == []


def test_shopify_orders_as_exported_have_no_warehouse_and_say_so():
    snapshot = loaded("Name,Lineitem quantity,Lineitem sku,Location,Device ID\n#1,1,pen,Shop,4")
    assert lines(snapshot) == [("#1", "pen", 1, None, None)]
    assert kinds(snapshot)[:2] == ["assumed", "assumed"]


def test_our_own_layout_is_taken_at_its_word():
    """What `apply` writes carries a vendor's columns along, and must not be reduced again."""
    snapshot = loaded(f"{HEADER.strip()},Quantity,Open Qty,qty_shipped,Order Status\nA,pen,2,East,,5,4,3,Open")
    assert snapshot.lines["quantity"].to_list() == [2]
    assert snapshot.extras.columns == ["Quantity", "Open Qty", "qty_shipped", "Order Status"]


def test_shopify_long_inventory_uses_available_plus_what_the_orders_hold():
    stock = f"""{SHOPIFY},Location,Incoming,Unavailable,Committed,Available,On hand
p,,,,pen,,,East,50,2,4,3,9
p,,,,pen,,,West,not stocked,not stocked,not stocked,not stocked,not stocked
q,,,,,,,East,0,0,0,1,1"""
    snapshot = loaded(ONE_PEN + "B,pen,1,West,\n", stock)
    assert lots(snapshot) == [("East", None, 4, 3, 0), ("West", None, 0, 0, 1)]


def test_shopify_wide_inventory():
    snapshot = loaded(ONE_PEN, f"{SHOPIFY},East,West,Orders\np,,,,pen,,,0,7,not stocked")
    assert lots(snapshot) == [("East", None, 1, 0, 0), ("Orders", None, 0, 0, 0), ("West", None, 7, 7, 0)]


def test_magento_sells_nothing_from_a_source_that_is_out_of_stock():
    snapshot = loaded(ONE_PEN, "source_code,sku,status,quantity\nEast,pen,1,3.0000\nWest,pen,0,8.0000")
    assert lots(snapshot) == [("East", None, 3, 2, 0), ("West", None, 0, 0, 0)]


@pytest.mark.parametrize(
    "header",
    [
        "Inventory Location,Item,Location On Hand,Location Available",
        "Warehouse,Item number,Physical inventory,Available physical",
        "InventoryWarehouseId,ItemNumber,OnHandQuantity,AvailableOnHandQuantity",
    ],
)
def test_available_is_preferred_to_on_hand(header):
    snapshot = loaded(ONE_PEN, f"{header}\nEast,pen,9,2\nWest,pen,4,")
    assert lots(snapshot) == [("East", None, 3, 2, 0), ("West", None, 0, 0, 0)]
    assert kinds(snapshot) == []


def test_a_date_beside_incoming_units_is_theirs():
    snapshot = loaded(ONE_PEN, "Location,SKU,On hand,Incoming,ETA\nEast,pen,2,30,2026-04-01\nWest,pen,1,9,")
    assert lots(snapshot) == [("East", None, 2, 1, 0), ("East", date(2026, 4, 1), 30, 30, 0), ("West", None, 1, 1, 0)]


@pytest.mark.parametrize("rivals", ["Item,Material", "sku,sku"])
def test_two_candidates_are_not_chosen_between(tmp_path, rivals):
    write(tmp_path, orders=f"order_id,{rivals},quantity,warehouse,ship_by\nA,10,pen,1,East,")
    assert "could be sku" in refusal(load, tmp_path)


def test_a_missing_column_suggests_the_mapping():
    assert '[columns.orders] ship_by = "shp_by"' in refusal(loaded, ORDERS.replace("ship_by", "shp_by"))


@pytest.mark.parametrize("header", ["availble_on", "Date"])
def test_a_likely_optional_column_is_not_ignored_in_silence(header):
    snapshot = loaded(ONE_PEN, f"warehouse,sku,quantity,{header}\nEast,pen,1,2026-04-01")
    assert kinds(snapshot) == ["assumed"]
    assert "if it is available_on" in snapshot.problems["message"][0]


def test_planner_toml_maps_any_header(tmp_path):
    orders = ORDERS.replace("order_id,sku,quantity,warehouse,ship_by", "Beleg,Artikel,Menge,Lager,Termin")
    toml = """[columns.orders]
order_id = "beleg"
sku = "Artikel"
quantity = "Menge"
warehouse = "Lager"
ship_by = "Termin"
"""
    assert content(load(write(tmp_path, orders="Offene Aufträge\n" + orders, planner_toml=toml))) == CLEAN
    assert content(load(write(tmp_path, orders=ORDERS))) == CLEAN
    assert 'mapped to "Menge"' in refusal(load, write(tmp_path, orders=orders.replace("Menge", "Anzahl")))


def test_a_replaced_column_comes_through_under_another_name(tmp_path):
    write(tmp_path, orders=f"{HEADER.strip()},Rest\nA,pen,5,East,2026-03-03,2")
    snapshot = load(tmp_path, columns={"orders": {"quantity": "Rest", "ship_by": ""}})
    assert lines(snapshot)[0][2:] == (2, "East", None)
    assert snapshot.extras.to_dicts() == [{"quantity (original)": "5", "ship_by (original)": "2026-03-03"}]


def test_variants_are_reported_until_they_are_joined(tmp_path):
    stock = "Item No.,Variant Code,Location Code,Quantity\npen,red,East,1\npen,,East,2"
    write(tmp_path, orders=HEADER, stock=stock)
    assert kinds(load(tmp_path)) == ["assumed"]
    joined = load(tmp_path, columns={"stock": {"sku": ["Item No.", "Variant Code"]}})
    assert joined.lots.select("sku", "quantity").rows() == [("pen", 2), ("pen / red", 1)]
    assert kinds(joined) == []
