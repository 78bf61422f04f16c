"""A real Medusa: pull, solve, push and fulfil, while the queue moves and the push gets killed."""

import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from threading import Barrier

import httpx
import pytest

import planner
from examples.medusa.admin import Admin
from examples.medusa.servers import EMAIL, medusa, sign_in
from examples.medusa.shop import SKUS, place_orders
from planner import Plan
from planner.sources.push.journal import Journal
from planner.sources.registry import open_source
from planner.sources.web import Web
from tests.sources.driving import Killed, configure, killed_push, plan, push, run, sync
from tests.sources.medusa_audit import EMPTY, audit, parcels, parcels_saved, rows
from tests.sources.serving import serving

pytestmark = pytest.mark.xdist_group("medusa")

PASSWORD = "not-a-real-password"
SETTINGS = {"kind": "medusa", "promise_days": 2, "email_env": "MEDUSA_EMAIL"}
PUSH = [sys.executable, "-m", "planner", "push", "--yes", "--json"]
READ, CREATE, DELETE = ("GET", "/admin/orders"), ("POST", "/admin/reservations"), ("DELETE", "/admin/reservations")
MUG, PEN, LAMP, SCARF = SKUS[:4]


@pytest.fixture(scope="module")
def server(downloads, database):
    with medusa(downloads / "medusa", database, PASSWORD) as (url, key):
        (admin := Admin(url, sign_in(url, PASSWORD))).open_shop(SKUS)
        yield admin, url, key


@pytest.fixture
def admin(server, database, monkeypatch):
    """Of a shop with no orders and no stock."""
    rows(database, EMPTY)
    for name, value in {"API_KEY": server[2], "EMAIL": EMAIL, "PASSWORD": PASSWORD}.items():
        monkeypatch.setenv(f"MEDUSA_{name}", value)
    configure(url=server[1], **SETTINGS)
    return server[0]


@pytest.fixture
def before_call(monkeypatch):
    """Does something just before the planner's nth call of a kind."""
    actions, counts, call = {}, Counter(), Web.call

    def hooked(web, method, path, **request):
        counts[kind := (method, "/".join(path.split("/")[:3]))] += 1
        actions.get((kind, counts[kind]), lambda: None)()
        return call(web, method, path, **request)

    monkeypatch.setattr(Web, "call", hooked)
    return lambda kind, number, action: actions.update({(kind, counts[kind] + number): action})


@contextmanager
def relayed(url, around):
    """Points planner.toml at a relay. `around` gets the kind of each call, and a function that passes it on."""
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:

        def relay(method, path, headers, body):
            def pass_on():
                passed = {name: headers[name] for name in ("Authorization", "Content-Type") if name in headers}
                response = client.request(method, path, headers=passed, content=body)
                return response.status_code, {}, response.text

            return around((method, "/".join(path.partition("?")[0].split("/")[:3])), pass_on)

        with serving(relay, threads=True) as address:
            configure(url=address, **SETTINGS)
            yield


def kill():
    raise Killed


def stock(admin, *places):
    """One more unit at each."""
    more = Counter(places)
    for sku, site in more:
        path = f"inventory-items/{admin.items[sku]}/location-levels"
        more[sku, site] += admin.get(path, location_id=admin.sites[site])["inventory_levels"][0]["stocked_quantity"]
    admin.set_stock("update", more)


def order(admin, sites, option=None, **address):
    """Of one unit of each SKU. It is reserved at the given site, as no other has one free."""
    stock(admin, *sites.items())
    return admin.place_order(dict.fromkeys(sites, 1), option, **address)


def joinable(admin, **details):
    """The pen can join the mug."""
    placed = order(admin, {MUG: "Dallas", PEN: "Reno"}, **details)
    stock(admin, (PEN, "Dallas"))
    return placed


def swapping(admin):
    """Each order wants the pen and the scarf that the other holds. So one must wait, at Newark and Atlanta."""
    order(admin, {MUG: "Reno", PEN: "Dallas", SCARF: "Dallas"})
    order(admin, {LAMP: "Dallas", PEN: "Reno", SCARF: "Reno"})
    stock(admin, (PEN, "Newark"), (SCARF, "Atlanta"))


def parked_order(admin, database):
    return next(key for key, own in audit(database)[0].items() if admin.sites["Newark"] in own)


def fulfil(admin, database, placed):
    for location, items in audit(database)[0][placed].items():
        admin.fulfil(placed, location, items)


def name_of(admin, placed):
    return f"#{admin.get(f'orders/{placed}', fields='display_id')['order']['display_id']}"


def line_of(admin, placed, sku):
    return next(own["id"] for own in admin.get(f"orders/{placed}")["order"]["items"] if own["variant_sku"] == sku)


def test_the_whole_loop(admin, server, database):
    place_orders(admin, 150)
    before, (start, _) = parcels(database), audit(database)
    names = {
        f"#{own['display_id']}": own["id"] for own in admin.get("orders", limit=500, fields="display_id")["orders"]
    }
    calls, faults, process = Counter(), {}, None

    def around(kind, pass_on):
        calls[kind] += 1
        fault = faults.get((kind, calls[kind]))
        if callable(fault):
            fault()
        answer = None if fault == "kill before" else pass_on()
        if fault in ("kill before", "kill after"):
            return process.kill()
        return None if fault == "lose" else answer

    def shoppers():
        items = admin.get("inventory-items", fields="sku,*location_levels", limit=4, order="sku")["inventory_items"]
        for item in items:
            if any(level["available_quantity"] for level in item["location_levels"]):
                admin.place_order({item["sku"]: 1})

    def cancel(name):
        return lambda: admin.post(f"orders/{names[name]}/cancel?fields=id")

    def cancel_the_one_that_moves():
        cancel(Journal(Path("plan")).unfinished()[0].steps("moving")[0].name)()

    with relayed(server[1], around):
        summary = plan()
        assert summary["orders"] == 150
        changes = Plan.open("plan").changes["order_ids"]
        cancel(changes[-1][0])(), shoppers()  # while the planner reviews
        assert push("--dry-run")["planned"]["changes"] > 0.85 * summary["changes"] > 25
        assert {kind for kind in calls if kind[0] != "GET"} == {("POST", "/auth/user")}

        faults |= {(CREATE, 2): "kill before", (CREATE, 6): "kill after", (CREATE, 9): "lose"}
        faults |= {(DELETE, 12): "kill after", (DELETE, 15): "kill before", (DELETE, 18): "lose"}
        faults |= {
            (CREATE, 24): cancel_the_one_that_moves,
            (CREATE, 30): cancel(changes[-2][0]),
            (CREATE, 35): shoppers,
        }
        statuses = []
        while 0 not in statuses and len(statuses) < 6:
            process = subprocess.Popen(PUSH, stdout=subprocess.PIPE)
            output = process.communicate()[0]
            statuses.append(process.returncode)
    assert statuses == [-9, -9, -9, -9, 0]

    (after, units), saved = audit(database), parcels_saved(before, parcels(database))
    stayed = start.keys() & after.keys()
    assert len(stayed) == 147 and len(after) > 147
    assert json.loads(output)["shipments_saved_by_plan"] == saved >= 0.85 * summary["shipments_saved"]

    moved = {key for key in stayed if start[key] != after[key]}
    marked = rows(database, """select id from "order" where metadata ? 'planner_moved' and status = 'pending'""")
    assert moved == {key for (key,) in marked}
    shipped = [(key, location, items) for key in moved for location, items in after[key].items()]
    for parcel in shipped:
        admin.fulfil(*parcel)
    left, units_left = audit(database)
    assert left.keys() == after.keys() - moved
    assert units - units_left == sum(item["quantity"] for _, _, items in shipped for item in items)
    assert rows(database, "select count(*) from order_fulfillment") == [(sum(before[key] for key in moved) - saved,)]


def test_a_location_takes_only_what_it_can_ship_to_that_address_by_that_service(admin, database):
    canada = {site: admin.add_zone(site, "shipping", "ca") for site in ("Reno", "Atlanta")}
    abroad, _ = (admin.add_option(zone, admin.profile, "shipping") for zone in canada.values())
    express, _ = (admin.add_option(admin.zones[site], admin.profile, "express") for site in ("Reno", "Newark"))
    far = order(admin, {MUG: "Dallas", PEN: "Reno"}, abroad, country_code="ca")
    quick = order(admin, {LAMP: "Dallas", SCARF: "Reno"}, express)
    stock(admin, (PEN, "Dallas"), (SCARF, "Dallas"))
    assert plan()["changes"] == 0

    stock(admin, *((sku, site) for sku in (MUG, PEN, LAMP, SCARF) for site in ("Atlanta", "Newark")))
    plan()
    assert push()["shipments_saved"] == 2
    where = {key: list(own) for key, own in audit(database)[0].items()}
    assert where == {far: [admin.sites["Atlanta"]], quick: [admin.sites["Newark"]]}


def test_profiles_never_share_a_parcel(admin, database):
    bulky = admin.add_profile("Bulky")
    admin.add_option(admin.zones["Reno"], bulky, "freight")
    admin.add_product("Sofa", bulky, ["sofa"])
    placed = order(admin, {"sofa": "Reno", MUG: "Dallas", PEN: "Atlanta"})
    stock(admin, (MUG, "Reno"), ("sofa", "Dallas"))
    summary = plan()
    assert (summary["shipments_before"], summary["changes"]) == (3, 0)

    stock(admin, (PEN, "Reno"))
    plan()
    assert push()["shipments_saved"] == 1
    for skus, profile in ((["sofa"], bulky), ([MUG, PEN], None)):
        items = [{"id": line_of(admin, placed, sku), "quantity": 1} for sku in skus]
        admin.fulfil(placed, admin.sites["Reno"], items, profile)
    assert (audit(database)[0], parcels(database)) == ({}, {placed: 2})


def test_a_move_keeps_what_staff_wrote_and_leaves_a_note(admin, server, database):
    configure(kind="medusa", url=server[1])  # with the API key
    placed, own = joinable(admin), {"bin": "A-7", "weight": 1.25, "checks": [1, {"by": "Ann"}]}
    (reservation,) = admin.get("reservations", line_item_id=line_of(admin, placed, PEN))["reservations"]
    admin.post(f"reservations/{reservation['id']}", description="Engraved", metadata=own)
    admin.post(f"orders/{placed}?fields=id", metadata=own)
    plan(), push()
    moved = f"deleted_at is null and inventory_item_id = '{admin.items[PEN]}' and id <> '{reservation['id']}'"
    query = f"select description, metadata - 'planner' from reservation_item where {moved}"
    assert rows(database, query) == [("Engraved", own)]
    ((metadata,),) = rows(database, f"""select metadata from "order" where id = '{placed}'""")
    note = metadata.pop("planner_moved")
    assert metadata == own
    assert note.endswith(f" UTC, {Plan.open('plan').stored.plan_id}, change 1: 1 {PEN} from Reno to Dallas")


def test_a_pull_brings_places_weights_and_promises_and_a_push_marks_merged_orders(admin, database):
    ann = {"first_name": "Ann", "last_name": "Lee", "address_1": "12 Elm Street", "postal_code": "77002-1234"}
    first, second = order(admin, {MUG: "Reno"}, **ann), order(admin, {PEN: "Dallas"}, **ann | {"last_name": "LEE"})
    order(admin, {LAMP: "Dallas"}, **ann, address_2="Flat 2")
    stock(admin, (MUG, "Dallas"))
    admin.post(f"orders/{first}?fields=id", metadata={"deliver_by": "2099-03-05"})
    assert plan("--merge-recipients")["shipments_saved_by_merging"] == 1
    text = "".join(path.read_text() for path in Path("snapshot").iterdir())
    assert all(cells in text for cells in (",2099-03-05,", ",77002,US,", "Reno,US,89502", f"{MUG},350,g"))
    assert not any(word in text for word in ("Ann", "Elm", "77002-1234"))

    assert push()["merges_marked"] == 1
    assert list(audit(database)[0][first]) == list(audit(database)[0][second])
    notes = """select id, metadata ->> 'planner_merge' from "order" where metadata ? 'planner_merge' """
    notes = dict(rows(database, notes))
    assert notes.keys() == {first, second} and notes[first] == notes[second] and name_of(admin, second) in notes[first]
    assert plan("--merge-recipients")["changes"] == 0


@pytest.mark.parametrize("command", ["push", "sync"])
def test_stock_that_was_deducted_twice_is_named_with_its_correction(admin, database, before_call, command):
    placed = joinable(admin)
    units = audit(database)[1]
    plan()
    before_call(DELETE, 1, kill)
    killed_push()
    items = [{"id": line_of(admin, placed, sku), "quantity": 1} for sku in (MUG, PEN)]
    admin.fulfil(placed, admin.sites["Dallas"], items)
    result = push(status=3) if command == "push" else sync("--runs", 1, status=3)[0]["push"]
    (sentence,) = result["attention"]
    assert not result["finished"]
    assert name_of(admin, placed) in sentence and f"Add 1 to the stock of {PEN} at Dallas" in sentence
    stock(admin, (PEN, "Dallas"))
    assert audit(database)[1] == units - 2
    assert push()["attention"] == []


def test_a_reservation_on_a_line_that_was_just_removed_is_deleted(admin, database, before_call):
    placed = joinable(admin)

    def remove_the_pen():
        admin.post("order-edits", order_id=placed)
        admin.post(f"order-edits/{placed}/items/item/{line_of(admin, placed, PEN)}", quantity=0)
        admin.post(f"order-edits/{placed}/request")
        admin.post(f"order-edits/{placed}/confirm")

    plan()
    before_call(CREATE, 1, remove_the_pen)
    result = push()
    assert (result["shipments_saved"], result["changes_refused"], result["attention"]) == (0, 1, [])
    assert [len(items) for items in audit(database)[0][placed].values()] == [1]


def test_an_order_that_ships_while_it_is_parked_is_reported_and_counted(admin, database, before_call):
    swapping(admin)
    before, shipped = parcels(database), []
    plan()

    def ship_the_parked_one():
        shipped.append(placed := parked_order(admin, database))
        fulfil(admin, database, placed)

    before_call(READ, 4, ship_the_parked_one)  # after the pull, and both reads of the first step
    result = push(status=3)
    assert parcels(database)[shipped[0]] == 3
    assert result["shipments_saved"] == parcels_saved(before, parcels(database))
    (sentence,) = result["attention"]
    assert f"{name_of(admin, shipped[0])} was shipped" in sentence and "in 3 parcels, not 2" in sentence


def test_an_order_whose_unit_was_sold_while_it_was_parked_is_mended_by_the_next_push(admin, database, before_call):
    swapping(admin)
    before, buyers = parcels(database), []
    plan()
    before_call(READ, 6, lambda: buyers.append(admin.place_order({PEN: 1, SCARF: 1})))  # before the last step
    result, placed = push(status=3), parked_order(admin, database)
    assert (parcels(database)[placed], result["shipments_saved"]) == (3, 0)
    (sentence,) = result["attention"]
    assert sentence.startswith(f"Order {name_of(admin, placed)} ") and f"1 {PEN} from" in sentence
    assert push(status=3)["attention"] == [sentence]

    admin.post(f"orders/{buyers[0]}/cancel?fields=id")
    result = push()
    assert (result["orders_mended"], result["attention"]) == (1, [])
    assert result["shipments_saved_by_plan"] == parcels_saved(before, parcels(database)) == 2


def test_what_a_killed_push_left_is_recognised_from_anywhere(admin, database, before_call):
    placed = joinable(admin)
    plan()
    shutil.copytree("plan", "other")
    before_call(DELETE, 1, kill)
    killed_push()
    pulled = run("pull")
    assert f"a push left {PEN} half moved" in pulled.stdout
    for text in (pulled.stderr, *push("other", status=3)["attention"]):
        assert f"order {name_of(admin, placed)} with a reservation too many: 1 {PEN} at Reno" in text
        assert "Run the push again" in text
    assert push()["shipments_saved"] == parcels(database)[placed] == 1
    assert "too many" not in run("pull").stderr


def test_a_push_that_is_disturbed_salvages_again_by_itself(admin, database, before_call):
    """Of four swaps, one loses an order to a picker, and two to a cancellation, which frees what the other wants."""
    partners = []
    for number in range(4):
        first, second, swapped = SKUS[3 * number : 3 * number + 3]
        order(admin, {first: "Reno", swapped: "Dallas"})
        partners.append(order(admin, {second: "Dallas", swapped: "Reno"}))
        stock(admin, (swapped, "Newark"))
    before = parcels(database)
    assert plan()["shipments_saved"] == 8

    def disturb():
        fulfil(admin, database, partners[0])
        for placed in partners[1:3]:
            admin.post(f"orders/{placed}/cancel?fields=id")

    before_call(READ, 2, disturb)  # after the push's own pull
    result = push()
    assert result["rounds"] > 1
    assert result["shipments_saved"] == parcels_saved(before, parcels(database)) == 4
    assert push()["shipments_saved"] == 0


@pytest.mark.parametrize("spare", [1, 2])
def test_two_pushes_at_once_count_only_their_own_moves(admin, server, database, tmp_path, spare):
    for number in range(3):
        first, second, third = SKUS[3 * number : 3 * number + 3]
        order(admin, {first: "Dallas", second: "Reno", third: "Reno"})
        stock(admin, *[(sku, "Dallas") for sku in (second, third)] * spare)
    before, together, creates = parcels(database), Barrier(2, timeout=120), Counter()

    def around(kind, pass_on):
        creates[kind] += 1
        if kind == CREATE and creates[kind] <= 2:  # both have found the first order unmoved
            together.wait()
        return pass_on()

    with relayed(server[1], around):
        plan()
        pushes = []
        for home in ("one", "two"):
            shutil.copytree("plan", f"{home}/plan")
            env = os.environ | {"HOME": str(tmp_path / home)}
            pushes.append(subprocess.Popen([*PUSH, f"{home}/plan"], stdout=subprocess.PIPE, env=env))
        results = [json.loads(own.communicate()[0]) for own in pushes]
    assert sum(own["shipments_saved"] for own in results) == parcels_saved(before, parcels(database)) == 3
    assert sum(own["orders_changed"] for own in results) == 3


def test_what_must_not_move_is_locked(admin, database):
    skus = SKUS[-30:]
    admin.set_stock("update", Counter({(sku, "Reno"): 100 for sku in skus}))
    pickup, started, divided, long = (
        admin.place_order({skus[0]: 1}, admin.pickup),
        admin.place_order({skus[1]: 1, skus[2]: 1}),
        admin.place_order({skus[3]: 2}),
        admin.place_order(dict.fromkeys(skus, 1)),
    )
    places, _ = audit(database)
    location, items = next(iter(places[started].items()))
    admin.post(f"orders/{started}/fulfillments?fields=id", location_id=location, items=items[:1])
    line = next(iter(places[divided].values()))[0]["id"]
    reservation = admin.get("reservations", line_item_id=line)["reservations"][0]["id"]
    admin.post(f"reservations/{reservation}", quantity=1)
    admin.post("payment-collections", order_id=(unpaid := admin.place_order({skus[4]: 1})), amount=14)
    channels = f"stock-locations/{admin.sites['Newark']}/sales-channels"
    admin.post(channels, remove=[admin.channel])
    run("pull")
    admin.post(channels, add=[admin.channel])
    snapshot = planner.load("snapshot")
    assert dict(snapshot.extras.select("source_order", "lock_reason").drop_nulls().rows()) == {
        pickup: "it is for pickup",
        unpaid: "it is not paid",
        started: "it is partly fulfilled",
        divided: f"{skus[3]} is a kit, or is not reserved exactly once",
    }
    assert snapshot.restrictions.select("warehouse", "value", "rule").rows() == [("Newark", "Web", "never")]
    with open_source(Path("planner.toml")) as source:
        assert [line.lock or line.location is None for line in source.read_order(long)] == [False] * 30
