"""A real Medusa: pull, solve, push and fulfil, while the queue moves and the push gets killed."""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

import httpx
import psycopg
import pytest

import planner
from examples.medusa.shop import Admin, fill, medusa
from planner import Plan
from planner.sources.push.journal import Journal
from planner.sources.registry import open_source
from tests.sources.driving import configure, plan, push, run
from tests.sources.serving import serving

pytestmark = pytest.mark.xdist_group("medusa")

OPEN_LINES = """
select o.id, i.item_id, i.quantity - i.fulfilled_quantity from "order" o
join order_item i on i.order_id = o.id and i.version = o.version where o.status = 'pending' and i.deleted_at is null
"""
RESERVATIONS = (
    "select line_item_id, inventory_item_id, location_id, quantity from reservation_item where deleted_at is null"
)
LEVELS = "select inventory_item_id, location_id, stocked_quantity, reserved_quantity from inventory_level"


@pytest.fixture(scope="module")
def server(downloads, database):
    with medusa(downloads / "medusa", database) as (url, key):
        fill(admin := Admin(url, key), 200)
        yield admin, url, key


@pytest.fixture
def admin(server, monkeypatch):
    monkeypatch.setenv("MEDUSA_API_KEY", server[2])
    configure(kind="medusa", url=server[1], promise_days=2)
    return server[0]


def audit(database):
    """From Medusa's own tables. Returns the lines of each order by location, and all the units in stock."""
    with psycopg.connect(database) as db:
        lines, reservations, levels = (db.execute(query).fetchall() for query in (OPEN_LINES, RESERVATIONS, LEVELS))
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


def parcels_saved(before, after):
    return sum(len(before[order]) - len(after[order]) for order in before.keys() & after.keys())


def test_the_whole_loop(admin, server, database):
    before, _ = audit(database)
    names = {f"#{own['display_id']}": own["id"] for own in admin.get("orders", limit=500)["orders"]}
    with httpx.Client(base_url=server[1], trust_env=False, timeout=60) as client:
        calls, faults, process = Counter(), {}, None

        def relay(method, path, headers, body):
            calls[method] += 1
            fault = faults.get((method, calls[method]))
            if callable(fault):
                fault()
            if fault == "kill before":
                return process.kill()
            passed = {name: headers[name] for name in ("Authorization", "Content-Type") if name in headers}
            response = client.request(method, path, headers=passed, content=body)
            if fault == "kill after":
                return process.kill()
            return None if fault == "lose" else (response.status_code, {}, response.text)

        def shoppers():
            for item in admin.get("inventory-items", fields="sku,*location_levels", limit=4, order="sku")[
                "inventory_items"
            ]:
                if any(level["available_quantity"] for level in item["location_levels"]):
                    admin.place_order({item["sku"]: 1})

        def cancel(name):
            return lambda: admin.post(f"orders/{names[name]}/cancel?fields=id")

        def cancel_the_one_that_moves():
            cancel(Journal(Path("plan")).unfinished().steps("moving")[0].name)()

        with serving(relay) as url:
            configure(kind="medusa", url=url, promise_days=2)
            summary = plan()
            assert summary["orders"] == 200
            changes = Plan.open("plan").changes["order_ids"]
            cancel(changes[-1][0])(), shoppers()  # while the planner reviews
            assert push("--dry-run")["planned"]["changes"] > 50
            assert set(calls) == {"GET"}

            faults |= {("POST", 2): "kill before", ("POST", 6): "kill after", ("POST", 9): "lose"}
            faults |= {("DELETE", 12): "kill after", ("DELETE", 15): "kill before", ("DELETE", 18): "lose"}
            faults |= {
                ("POST", 24): cancel_the_one_that_moves,
                ("POST", 30): cancel(changes[-2][0]),
                ("POST", 35): shoppers,
            }
            statuses = []
            while 0 not in statuses and len(statuses) < 6:
                command = [sys.executable, "-m", "planner", "push", "--yes", "--json"]
                process = subprocess.Popen(command, stdout=subprocess.PIPE)
                saves = process.communicate()[0]
                statuses.append(process.returncode)
            resumed, _ = audit(database)
            assert json.loads(saves)["shipments_saved_by_plan"] == parcels_saved(before, resumed)
            faults.clear()
            last = push()  # salvages what the shoppers and cancellations cost the push that they interrupted
    assert statuses == [-9, -9, -9, -9, 0]

    after, stock = audit(database)
    stayed = before.keys() & after.keys()
    saved = parcels_saved(before, after)
    assert len(stayed) == 197 and len(after) > 197
    assert last["shipments_saved_by_plan"] == saved >= 0.85 * summary["shipments_saved"]

    moved = [order for order in stayed if before[order] != after[order]]
    shipped = [(order, location, items) for order in moved for location, items in after[order].items()]
    for order, location, items in shipped:
        admin.post(f"orders/{order}/fulfillments?fields=id", location_id=location, items=items, no_notification=True)
    left, stock_left = audit(database)
    assert left.keys() == after.keys() - set(moved)
    assert stock - stock_left == sum(item["quantity"] for _, _, items in shipped for item in items)
    with psycopg.connect(database) as db:
        assert (
            db.execute("select count(*) from fulfillment").fetchone()[0]
            == sum(len(before[own]) for own in moved) - saved
        )


def test_what_must_not_move_is_locked(admin, database):
    skus = sorted(admin.items)[-30:]
    admin.set_stock("update", Counter({(sku, "Reno"): 100 for sku in skus}))
    pickup, started, divided, long = (
        admin.place_order({skus[0]: 1}, admin.pickup),
        admin.place_order({skus[1]: 1, skus[2]: 1}),
        admin.place_order({skus[3]: 2}),
        admin.place_order(dict.fromkeys(skus, 1)),
    )
    parcels, _ = audit(database)
    location, items = next(iter(parcels[started].items()))
    admin.post(f"orders/{started}/fulfillments?fields=id", location_id=location, items=items[:1])
    line = next(iter(parcels[divided].values()))[0]["id"]
    reservation = admin.get("reservations", line_item_id=line)["reservations"][0]["id"]
    admin.post(f"reservations/{reservation}", quantity=1)
    admin.post(f"stock-locations/{admin.sites['Newark']}/sales-channels", remove=[admin.channel])

    run("pull")
    snapshot = planner.load("snapshot")
    assert dict(snapshot.extras.select("source_order", "lock_reason").drop_nulls().rows()) == {
        pickup: "it is for pickup",
        started: "it is partly fulfilled",
        divided: f"{skus[3]} is a kit, or is not reserved exactly once",
    }
    assert snapshot.restrictions.select("warehouse", "value", "rule").rows() == [("Newark", "Web", "never")]
    with open_source(Path("planner.toml")) as source:
        assert [line.lock or line.location is None for line in source.read_order(long)] == [False] * 30
