"""Orders and warehouses on the map."""

import numpy as np
import polars as pl
import pytest

from planner import load, solve
from planner.rules.network import network_of
from tests.snapshot.helpers import kinds, loaded, refusal, write

STOCK = "warehouse,sku,quantity\nEast,mug,9\nEast,pen,9\nWest,mug,9\nWest,pen,9\n"
SITES = "warehouse,postal_code,country\nEast,18101,US\nWest,89501,US\n"
GERMAN_SITES = "warehouse,postal_code,country\nEast,01067,DE\nWest,50667,DE\n"
GEONAMES = "".join(
    f"DE\t{code}\tA town\tA state\tST\t\t00\t\t\t{latitude}\t{longitude}\t4\n"
    for code, latitude, longitude in (("01067", 51.1, 13.7), ("50667", 50.9, 7), ("10115", 52, 13), ("10115", 53, 14))
)
BOSTON = pytest.approx([42.36, -71.06], abs=0.05)


def split_orders(headers, *addresses):
    """An order for each address, with a line at each warehouse."""
    lines = ("mug,1,East", "pen,1,West")
    rows = [f"O{at},{line},2026-03-20,{address}\n" for at, address in enumerate(addresses) for line in lines]
    return f"order_id,sku,quantity,warehouse,ship_by,{headers}\n" + "".join(rows)


def points(snapshot):
    """By order."""
    return network_of(snapshot).points(slice(None, None, 2)).tolist()


def changed(snapshot):
    return sorted(solve(snapshot, work_limit=0.1, today="2026-03-02").changes["order_ids"].explode())


@pytest.mark.parametrize(
    ("headers", "address"),
    [
        ("postal_code,country", "02133,US"),
        ("Shipping Zip,Shipping Country", "'02133,United States"),
        ("ship-postal-code,ship-country", "02133-1001,US"),
        ("Ship To - Postal Code,Ship To - Country", "2133,USA"),
        ("Billing Zip,Postcode (Shipping),Country Code (Shipping)", "98101,02133,us"),
        ("Customer Zip,Delivery Zip Code", "98101,02133"),
        ("zip,lat,lng", "98101,42.36,-71.06"),
        ("zip,latitude,longitude", "02133,0,0"),
    ],
)
def test_an_order_is_placed_under_the_usual_headers(headers, address):
    snapshot = loaded(split_orders(headers, address), STOCK, warehouses=SITES)
    assert points(snapshot) == [BOSTON] and kinds(snapshot) == []
    assert snapshot.extras.columns == headers.split(",")


def test_any_header_can_be_named_or_turned_off(tmp_path):
    write(tmp_path, orders=split_orders("Ziel,zip", "02133,98101"), stock=STOCK, warehouses=SITES)
    assert points(load(tmp_path, columns={"orders": {"postal_code": "Ziel"}})) == [BOSTON]
    assert load(tmp_path, columns={"orders": {"postal_code": ""}}).places is None
    assert 'no column "Wohin"' in refusal(load, tmp_path, columns={"orders": {"postal_code": "Wohin"}})


def test_an_address_may_stand_on_one_line_and_each_ship_to_has_its_own():
    orders = """order_id,sku,quantity,warehouse,ship_by,zip
A,mug,1,East,,
A,pen,1,West,,02133
B,mug,1,East,,02133
B,pen,1,West,,98101
"""
    snapshot = loaded(orders, STOCK, warehouses=SITES)
    assert snapshot.places["postal_code"].gather(snapshot.lines["place"]).to_list() == ["02133"] * 3 + ["98101"]
    assert snapshot.lines["ship_to"].to_list()[2:] == ["02133", "98101"]


def test_an_order_without_a_place_is_reported_once_and_stays(tmp_path):
    orders = split_orders("zip,country", "02133,US", "00000,US", ",", "M5V 2T6,Canada", "02133,Atlantis")
    snapshot = load(write(tmp_path, orders=orders, stock=STOCK, warehouses=SITES), strict=True)
    problems = snapshot.problems
    assert problems.select("kind", "row").rows() == [("no_place", row) for row in (4, 6, 8, 10)]
    causes = ['"00000" is not on the map', "no postal code", "download.geonames.org/export/zip/CA.zip", '"Atlantis"']
    assert all(cause in message for cause, message in zip(causes, problems["message"], strict=True))
    assert changed(snapshot) == ["O0"]


def test_a_warehouse_without_a_place_keeps_its_lines_and_takes_no_others():
    snapshot = loaded(split_orders("zip", "02133"), STOCK, warehouses=SITES.replace("89501", ""))
    assert snapshot.problems.select("kind", "warehouse").rows() == [("no_place", "West")]
    assert changed(snapshot) == []


@pytest.mark.parametrize(
    ("sites", "hint"),
    [
        (None, "give the warehouses a postal_code"),
        (GERMAN_SITES, "DE.zip and save it beside the orders as places.txt"),
        ("warehouse,country,lat,lon\nEast,DE,51,13\nWest,DE,51,7\n", "DE.zip"),
    ],
)
def test_a_shop_that_cannot_be_placed_is_planned_without_a_map(sites, hint):
    orders = split_orders("zip,country", "10115,DE", "80331,DE", "02133,US")
    snapshot = loaded(orders, STOCK, **({"warehouses": sites} if sites else {}))
    (said,) = [*snapshot.notes, *snapshot.problems["message"]]
    assert hint in said and changed(snapshot) == ["O0", "O1", "O2"]


def test_codes_without_a_country_are_zip_codes_only_if_most_exist():
    sites = "warehouse,zip\nEast,{}\nWest,{}\n"
    american = loaded(split_orders("zip", "02133"), STOCK, warehouses=sites.format("18101", "89501"))
    assert points(american) == [BOSTON] and "taken as ZIP codes" in american.notes[0]
    german = loaded(split_orders("plz", "10115", "80331", "04109"), STOCK, warehouses=sites.format("01067", "50667"))
    assert not network_of(german).mapped and "add the column country" in german.problems["message"][0]


def test_a_geonames_file_is_read_as_it_is(tmp_path):
    orders = split_orders("PLZ,Land", "10115,Deutschland", "1067,DE", "99999,DE")
    snapshot = load(write(tmp_path, orders=orders, stock=STOCK, warehouses=GERMAN_SITES, places_txt=GEONAMES))
    assert points(snapshot)[:2] == [[52.5, 13.5], [51.1, 13.7]]
    assert snapshot.problems["message"].to_list() == [
        'the order stays where it is, as the postal code "99999" of DE is not in places.txt'
    ]
    assert "places.txt, row 5: has too few" in refusal(load, write(tmp_path, orders=orders, places_txt=GEONAMES + "DE"))


def test_the_users_places_win_over_the_built_in_ones():
    places = "postal_code,latitude,longitude\n2133,40,-70\n"
    snapshot = loaded(split_orders("zip", "02133", "02134"), STOCK, warehouses=SITES, places=places)
    assert points(snapshot)[0] == [40, -70] and not np.isnan(points(snapshot)[1]).any()
    error = refusal(loaded, split_orders("zip", "02133"), STOCK, warehouses=SITES, places=places.replace("40", "140"))
    assert 'row 1, column "latitude": "140" is not a number from -90 to 90' in error


def test_without_addresses_a_file_named_places_or_zones_may_hold_anything(tmp_path):
    snapshot = load(write(tmp_path, places="aisle,bin\n1,2\n", zones="picking zone\nA\n"))
    assert snapshot.places is None and snapshot.zones is None and "places are not read" in snapshot.notes[-1]


@pytest.mark.parametrize(("shipping", "assumed"), [({}, True), ({"transit_days": [1, 2]}, False)])
def test_the_summary_says_when_transit_times_are_assumed(tmp_path, shipping, assumed):
    write(tmp_path, orders=split_orders("zip", "02133"), stock=STOCK, warehouses=SITES)
    notes = solve(load(tmp_path, shipping=shipping), work_limit=0).summary.notes
    assert any("Transit times are assumed" in note for note in notes) == assumed


def test_the_order_of_the_rows_does_not_matter():
    orders = pl.read_csv(split_orders("zip", "02133", "98101", "00000").encode(), infer_schema=False)
    tables = {name: pl.read_csv(text.encode()) for name, text in (("stock", STOCK), ("warehouses", SITES))}
    assert load(tables | {"orders": orders}).places.equals(load(tables | {"orders": orders.reverse()}).places)
