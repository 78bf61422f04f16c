"""Shopify, against a simulation. Nothing here has run against a live shop."""

import logging
import random
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import pytest

import planner
from tests.sources.driving import configure, plan, push, run
from tests.sources.fake_shopify import ADDRESS, SECRET, TOKEN, USUAL_ORDER, FakeShopify, market
from tests.sources.memory_shop import World
from tests.sources.serving import serving
from tests.sources.shopify_schema import real_schema

ORDER = USUAL_ORDER | {"tags": []}
JOIN = {"x": {("tv", "A"): 1, ("cable", "B"): 1}}, {("cable", "A"): 1}


@pytest.fixture
def shop(downloads, monkeypatch):
    monkeypatch.setenv("SHOPIFY_ACCESS_TOKEN", TOKEN)
    with ExitStack() as servers:

        def open_shop(world, joins=False, **settings):
            fake = FakeShopify(real_schema(downloads), world, joins)

            def storage(method, path, headers, body):
                assert "shpat" not in str(headers)
                return 200, {}, fake.cut(fake.exports[path[1:].partition("?")[0]][1])

            fake.storage, fake.cut = servers.enter_context(serving(storage)), lambda text: text
            fake.settings = {"kind": "shopify", "url": servers.enter_context(serving(fake.answer))} | settings
            configure(**fake.settings)
            return fake

        yield open_shop


@pytest.mark.parametrize("joins", [False, True])
@pytest.mark.parametrize("bulk_above", [0, 200])
def test_the_saving_is_made_although_calls_fail_and_answers_get_lost(shop, joins, bulk_above):
    fake, rng = shop(World.random(4), joins, bulk_above=bulk_above), random.Random(bulk_above + joins)
    before, saving = len(fake.open()), plan()["shipments_saved"]
    failed = []

    def fault(name):
        assert all(fake.free(*place) >= 0 for place in fake.stock)
        if rng.random() < (0.4 if name in ("Move", "Merge") else 0.03):
            failed.append(rng.choice(["lose", "fail", "error", "throttle"]))
            return failed[-1]

    fake.fault = fault
    for _ in range(10):
        if (result := push(status=(0, 3)))["finished"]:
            break
    assert result["finished"]
    assert result["shipments_saved_by_plan"] == before - len(fake.open()) == saving > 10
    assert len(set(failed)) == 4
    assert bool(fake.calls["Merge"]) != joins
    assert bool(fake.calls["StartExport"]) == (bulk_above == 0)


def test_pages_and_exports_give_the_same_snapshot(shop, caplog):
    world = World.random(5, orders=40)
    world.orders["long"] = World({"": {(f"part{n}", "A"): 1 for n in range(120)}}, {}).orders[""]
    world.stock += world.orders["long"]
    fake, found = shop(world, zone="province", promise_days=1), []
    fake.sites |= {f"W{n}": {} for n in range(12)}
    fake.stock.update(("s1", site) for site in fake.sites)
    fake.skus = {
        "s1": {"sku": '=1+"a"\u2028\x1b[2J'},
        "s2": {"sku": "same"},
        "s3": {"sku": "Same"},
        "s4": {"sku": None},
    }
    caplog.set_level(logging.INFO)
    for bulk_above in (1000, 10):
        configure(**fake.settings, bulk_above=bulk_above)
        assert "not run against a live shop" in run("pull").stderr
        snapshot = planner.load("snapshot")
        lines = snapshot.lines.select("order_id", "sku", "quantity", "warehouse", "ship_by", "zone")
        found.append((sorted(lines.rows()), sorted(snapshot.lots.select("sku", "warehouse", "free").rows())))
    assert found[0] == found[1]
    assert (fake.calls["MoreLines"], fake.calls["MoreLevels"], fake.calls["Items"]) == (2, 0, 8)  # for 134 items
    assert lines["quantity"].sum() == sum(own.total() for own in world.orders.values())
    assert {'=1+"a" \x1b[2J', f"same ({fake.numbers['s2']})", f"Same ({fake.numbers['s3']})", "The s4"} < set(
        lines["sku"]
    )
    assert set(lines.select("ship_by", "zone").rows()) == {(date(2026, 3, 2), "US-Ohio")}  # ordered on the 1st there
    assert "signed-secret" not in caplog.text

    fake.cut = lambda text: text[: text.rindex("\n", 0, -1)]
    assert "ends after" in run("pull", status=3).stderr


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"status": "IN_PROGRESS"}, "it is in progress"),
        ({"fulfillmentHolds": [{"id": "1"}]}, "it is on hold"),
        ({"supportedActions": []}, "Shopify does not offer to move it"),
        ({"deliveryMethod": {"methodType": "PICK_UP"}}, "its delivery method is pick up"),
        ({"assignedLocation": {"location": None}}, "no stock is reserved for The tv"),
        ({"order": ORDER | {"tags": ["Packed"]}}, "it is tagged packed"),
        ({"order": ORDER | {"displayFinancialStatus": "PENDING"}}, "it is not paid"),
        ({"order": ORDER | {"risk": {"recommendation": "CANCEL"}}}, "it may be fraud"),
        ({"order": ORDER | {"test": True}}, "it is a test order"),
    ],
)
def test_what_must_not_move_is_locked(shop, fields, reason):
    fake = shop(World(*JOIN), hold_tags=["packed"])
    next(iter(fake.parcels.values()))["fields"] = fields
    assert reason in run("pull").stdout
    assert plan()["changes"] == 0


def test_only_stock_that_can_ship_is_a_destination(shop):
    for spoil in (
        lambda fake: fake.sites["A"].update(isFulfillmentService=True),
        lambda fake: fake.variants.update(cable={"profile": "Fragile"}),
        lambda fake: fake.variants.update(cable={"lineItemGroup": {"id": "bundle"}}),
        lambda fake: fake.skus.update(cable={"tracked": False}),
        lambda fake: fake.add("y", "A", {"cable": 3}, status="ON_HOLD"),  # available is now -2
        lambda fake: fake.parcels["2"]["fields"].update(
            deliveryMethod={"methodType": "SHIPPING", "serviceCode": "Air"}
        ),
    ):
        spoil(shop(World(*JOIN)))
        assert plan()["changes"] == 0


def test_a_move_that_oversells_is_taken_back(shop):
    fake = shop(World(*JOIN))
    plan()
    fake.fault = lambda name: name == "Move" and not fake.open("y") and fake.add("y", "A", {"cable": 1})
    assert "same moment" in push()["refusals"][0]["reason"]
    assert (fake.free("cable", "A"), fake.free("cable", "B")) == (0, 0)


def test_a_refusal_is_passed_on(shop):
    fake = shop(World(*JOIN))
    plan()
    fake.parcels["4"]["started"] = True
    assert "progress reported" in push()["refusals"][0]["reason"]


def test_the_calls_are_paced_by_the_points_that_are_left(shop):
    fake = shop(World.random(6, orders=80))
    fake.rate = 2000
    run("pull")
    assert fake.calls["Open"] >= 5
    assert max(fake.throttled.values(), default=0) <= 1  # before that query's cost is known


def test_scopes_are_checked_first(shop):
    fake = shop(World(*JOIN))
    fake.scopes[0] = "read_merchant_managed_fulfillment_orders"
    plan()
    assert "write_merchant_managed" in push(status=3)["error"]
    fake.scopes.remove("read_third_party_fulfillment_orders")
    assert "read_third_party" in run("pull", status=3).stderr


def test_a_client_secret_is_swapped_for_tokens_and_stored_nowhere(shop, monkeypatch):
    monkeypatch.setenv("SHOPIFY_CLIENT_ID", "app")
    monkeypatch.setenv("SHOPIFY_CLIENT_SECRET", SECRET)
    fake = shop(World(*JOIN))
    plan()
    fake.fault = lambda name: name == "Level" and fake.tokens.clear()
    assert push()["shipments_saved"] == 1
    assert not [path for path in Path().rglob("*") if path.is_file() and b"shpat_" in path.read_bytes()]
    assert not [path for path in Path().rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]


def where(fake, order):
    return sorted(own["site"] for own in fake.open(order).values())


@pytest.mark.parametrize(
    "settle",
    [
        lambda fake: fake.profiles.update(General=[("BC", ["US"], "Standard"), ("A", ["DE"], "Standard")]),
        lambda fake: fake.profiles.update(General=[("BC", ["CA", None], "Standard"), ("A", ["US"], "Freight")]),
        lambda fake: setattr(fake, "markets", [market(["US"], {"Standard": "BC", "Freight": None})]),
        lambda fake: setattr(
            fake,
            "markets",
            [
                market([("US", "Ohio")], None),
                market(["CA", "DE", "FR", "GB", "IT", "US"], {"Standard": "BC"}),
                market(["CA", "DE", "FR", "GB", "IT", "JP", "US"], {"Standard": None}),
            ],
        ),
        lambda fake: (fake.scopes.remove("read_shipping"), fake.sites["A"].update(address={"countryCode": "DE"})),
    ],
    ids=["zone", "rate", "option", "narrowest market", "no scope"],
)
def test_a_location_takes_only_what_it_ships_to_that_address(shop, settle):
    orders = {"x": {("tv", "B"): 1, ("cable", "C"): 1}, "y": {("pc", "B"): 1, ("plug", "C"): 1}}
    fake = shop(World(orders, {("tv", "A"): 1, ("cable", "A"): 1, ("plug", "B"): 1}))
    assert plan()["shipments_saved"] == 2
    settle(fake)
    assert push()["shipments_saved"] == 1  # the settings have changed since the plan
    assert (where(fake, "x"), where(fake, "y")) == (["B", "C"], ["B"])
    assert plan()["changes"] == 0


def test_shopify_is_asked_whether_the_lines_can_move(shop):
    fake = shop(World(*JOIN))
    plan()
    fake.sites["A"]["refusal"] = "Not from here."
    assert push()["refusals"][0]["reason"].endswith("Not from here.")
    assert not fake.calls["Move"]


def test_a_move_whose_merge_is_refused_is_taken_back(shop):
    fake = shop(World(*JOIN))
    plan()
    fake.merges = False
    result = push()
    assert (result["shipments_saved"], where(fake, "x"), fake.calls["Move"]) == (0, ["A", "B"], 2)
    assert "did not join" in result["refusals"][0]["reason"]
    assert not fake.tags["x"]


def test_parcels_that_shopify_will_not_merge_again_are_named(shop):
    orders = {"x": {("tv", "A"): 1, ("cable", "B"): 1, ("plug", "B"): 1}, "y": {("pc", "B"): 1, ("cable", "A"): 1}}
    fake = shop(World(orders, {("cable", "C"): 1, ("plug", "A"): 1}))
    before, fake.merges = len(fake.open()), False
    plan()
    result = push(status=3)
    assert result["shipments_saved"] == before - len(fake.open()) < 0
    assert "Order #x is in 3 parcels, not 2" in result["attention"][0]


def test_nothing_is_merged_that_the_plan_did_not_show(shop):
    fake = shop(World(*JOIN))
    plan()
    added = []
    fake.stock["gift", "A"] = 1
    fake.fault = lambda name: name == "Move" and not added and added.append(fake.add("x", "A", {"gift": 1}))
    push()
    assert added[0] in fake.open()
    assert "it has two parcels at one location" in run("pull").stdout


def test_the_rest_of_an_order_moves_while_a_part_is_with_a_fulfillment_service(shop):
    fake = shop(World(JOIN[0], JOIN[1] | {("mug", "A"): 1, ("mug", "C"): 1}))
    fake.sites["C"]["isFulfillmentService"] = True
    fake.add("x", "C", {"mug": 1}, requestStatus="ACCEPTED", status="IN_PROGRESS")
    assert plan()["shipments_saved"] == push()["shipments_saved"] == 1
    assert where(fake, "x") == ["A", "C"]


@pytest.mark.parametrize("how", ["marked", "switched off", "no scope"])
def test_a_moved_order_gets_a_tag_and_a_note(shop, how):
    fake = shop(World(*JOIN), mark_orders=how != "switched off")
    if how == "no scope":
        fake.scopes.remove("write_orders")
    plan()
    assert ("write_orders" in run("push", "--yes").stderr) == (how == "no scope")
    assert (where(fake, "x"), fake.tags["x"]) == (["A"], ["planner-moved"] * (how == "marked"))
    assert fake.notes.get(("x", "planner_moved"), "").endswith("change 1: 1 cable from B to A") == (how == "marked")


def test_a_pull_brings_places_weights_and_promises_and_a_push_tags_merged_orders(shop):
    fake = shop(World({"x": {("tv", "A"): 1}, "y": {("pc", "A"): 1}, "z": {("mug", "A"): 1}}, {}))
    method = {"methodType": "SHIPPING", "serviceCode": "Standard", "maxDeliveryDateTime": "2099-03-06T03:00:00Z"}
    for parcel in fake.parcels.values():
        home = {"lastName": "Lee", "address1": "12 Elm Street", "address2": "Flat 2" * (parcel["order"] == "z")}
        parcel["fields"] = {"destination": ADDRESS | home, "deliveryMethod": method}
    assert plan("--merge-recipients")["shipments_saved_by_merging"] == push()["shipments_saved_by_merging"] == 1
    text = "".join(path.read_text() for path in Path("snapshot").iterdir())
    assert all(cells in text for cells in (",2099-03-05,", ",43215,US,", "A,US,89502", "tv,1.5,lb", "pc,1.5,oz"))
    assert not any(word in text for word in ("Lee", "Elm", "Columbus", "43215-1234"))
    assert fake.tags["x"] == fake.tags["y"] and fake.tags["x"][0] == "planner-merge" and not fake.tags["z"]
    assert not fake.calls["Move"] and "it is marked to share a parcel" in run("pull").stdout


def test_a_push_that_may_set_dates_moves_the_deadline_and_keeps_its_hour(shop):
    fake = shop(World(*JOIN))
    fake.sites["B"]["address"] = {"countryCode": "US", "zip": "43215"}  # beside the customer, and A is far away
    for parcel in fake.parcels.values():
        parcel["fields"]["fulfillBy"] = "2099-03-13T15:00:00-07:00"
    assert plan()["changes"] == 0
    assert plan("--push-sets-dates")["dates_moved"] == push()["shipments_saved"] == 1
    (parcel,), day = fake.open().values(), planner.Plan.open("plan").moves["new_ship_by"][0]
    assert parcel["fields"]["fulfillBy"].startswith(f"{day}T15:00:00") and day < date(2099, 3, 13)


def test_an_export_leaves_out_the_catalogue_and_its_start_is_tried_again(shop):
    fake, faults = shop(World(*JOIN), bulk_above=0), ["fail"]
    fake.stock.update((f"unsold{n}", "A") for n in range(5))
    fake.numbers["tv"], fake.numbers["unsold0"], fake.numbers["cable"]
    fake.fault = lambda name: name == "StartExport" and faults and faults.pop()
    run("pull")
    assert not faults and "cable" in (exported := "".join(text for _, text in fake.exports.values()))
    assert "unsold" not in exported


def test_what_shopify_holds_against_the_app_is_said(shop, monkeypatch):
    fake = shop(World(*JOIN))
    fake.protected = ["address1"]
    assert "may not read names and streets" in run("pull").stderr
    fake.protected = ["fulfillmentOrders"]
    assert "enable protected customer data" in run("pull", status=3).stderr
    fake.version = "2027-01"
    assert "answers in API version 2027-01" in run("pull", status=3).stderr
    fake.tokens.clear()
    assert "tokens that expire" in run("pull", status=3).stderr
    monkeypatch.setenv("SHOPIFY_CLIENT_ID", "another")
    monkeypatch.setenv("SHOPIFY_CLIENT_SECRET", SECRET)
    assert "Oauth error shop_not_permitted. Client credentials work only" in run("pull", status=3).stderr
