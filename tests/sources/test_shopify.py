"""Shopify, against a simulation. Nothing here has run against a live shop."""

import logging
import random
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import pytest

import planner
from tests.sources.driving import configure, plan, push, run
from tests.sources.fake_shopify import SECRET, TOKEN, FakeShopify, real_schema
from tests.sources.memory_shop import World
from tests.sources.serving import serving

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
        if name != "StartExport" and rng.random() < (0.4 if name in ("Move", "Merge") else 0.03):
            failed.append(rng.choice(["lose", "fail", "error", "throttle"]))
            return failed[-1]

    fake.fault = fault
    for _ in range(10):
        if run("push", "--yes", status=(0, 3)).exit_code == 0:
            break
    fake.fault = lambda _: None
    assert push()["shipments_saved_by_plan"] == before - len(fake.open()) == saving > 10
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
    assert fake.calls["MoreLines"] == 2 and fake.calls["MoreLevels"] == 1
    assert lines["quantity"].sum() == sum(own.total() for own in world.orders.values())
    assert {'=1+"a" \x1b[2J', "same (s2)", "Same (s3)", "The s4"} < set(lines["sku"])
    assert set(lines.select("ship_by", "zone").rows()) == {(date(2026, 3, 2), "US-Ohio")}  # ordered on the 1st there
    assert "signed-secret" not in caplog.text

    fake.cut = lambda text: text[: text.rindex("\n", 0, -1)]
    assert "ends after" in run("pull", status=3).stderr


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"status": "IN_PROGRESS"}, "it is in progress"),
        ({"requestStatus": "ACCEPTED"}, "it was sent to a fulfillment service"),
        ({"fulfillmentHolds": [{"id": "1"}]}, "it is on hold"),
        ({"supportedActions": []}, "Shopify does not offer to move it"),
        ({"deliveryMethod": {"methodType": "PICK_UP"}}, "its delivery method is pick up"),
        ({"assignedLocation": {"location": None}}, "no stock is reserved for The tv"),
        ({"order": {"tags": ["Packed"]}}, "it is tagged packed"),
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
    assert fake.throttled <= 2  # before a query's cost is known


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
