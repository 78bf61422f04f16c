"""A push to real SQLite and PostgreSQL."""

import re
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from planner import InputError, Plan
from planner.sources.push import committer
from planner.sources.push.journal import Journal
from planner.sources.sql import sqlite, writer
from planner.sources.sql.database import ConnectionLost
from planner.sources.sql.postgres import Postgres
from planner.sources.sql.statement import Statement
from tests.sources.driving import Killed, configure, killed_push, plan, push, push_after, run, sync
from tests.sources.memory_shop import World
from tests.sources.sql_shop import COUNTERS, MOVE, ORDERS, PLAIN, Store, trade

JOIN = {"x": {("tv", "A"): 1, ("cable", "B"): 1}}, {("cable", "A"): 1}
# Each wants the unit that the other holds, and none is free. Single steps cannot do that.
SWAP = {"x": {("tv", "A"): 1, ("cable", "B"): 1}, "y": {("pc", "B"): 1, ("cable", "A"): 1}}, {}
TWO = JOIN[0] | {"z": {("pc", "A"): 1, ("plug", "B"): 1}}, JOIN[1] | {("plug", "A"): 1}
only_sqlite = pytest.mark.parametrize("shop", ["sqlite"], indirect=True)
only_postgres = pytest.mark.parametrize("shop", ["postgresql"], indirect=True)


@pytest.fixture(params=["sqlite", "postgresql"])
def shop(request, monkeypatch):
    if request.param == "postgresql":
        request.getfixturevalue("downloads")  # to keep a plain run short, these go with the other servers
    url = f"sqlite:///{Path('shop.db').resolve()}" if request.param == "sqlite" else request.getfixturevalue("database")
    monkeypatch.setenv("SHOP_DB", url)
    monkeypatch.setattr(committer, "PAUSES", (0,))
    monkeypatch.setattr(sqlite, "LOCK_SECONDS", 0.05)

    def open_shop(world, design=PLAIN, **settings):
        store.fill(world if isinstance(world, World) else World(*world), design is COUNTERS)
        configure(kind="sql", url_env="SHOP_DB", **design | settings)
        return store

    with closing(Store(url)) as store:
        yield open_shop


@contextmanager
def around_commit(monkeypatch, store, fault, made):
    """The first commit ends in `fault`, after it was made or instead."""
    kind = sqlite.Sqlite if store.is_sqlite else Postgres
    transaction, faults = kind.transaction, [fault]

    @contextmanager
    def faulty(database):
        with transaction(database):
            yield
            if faults and not made:
                raise faults.pop()
        if faults:
            raise faults.pop()

    with monkeypatch.context() as patch:
        patch.setattr(kind, "transaction", faulty)
        yield


@pytest.mark.parametrize("design", [PLAIN, COUNTERS], ids=["plain", "counters"])
def test_what_is_approved_is_made_and_swaps_need_no_free_unit(shop, design):
    world = World.random(1, orders=60)
    store = shop(World(world.orders, {}), design)
    start, before, summary = store.orders(), store.audit(), plan()
    run("reject", "--change", summary["changes"])
    changes = Plan.open("plan").changes.head(-1)
    assert " from " in run("push", "--dry-run").stdout
    assert store.orders() == start and not Path("plan/push.sqlite").exists()

    result, after = push(), store.audit(design is COUNTERS)
    saved = sum(before.values()) - sum(after.values())
    assert result["shipments_saved"] == saved == changes["shipments_saved"].sum() > 15
    assert {order for order, lines in store.orders().items() if lines != start[order]} == {
        order for orders in changes["order_ids"] for order in orders
    }
    assert (result["rounds"], result["changes_without_steps"]) == (1, 0)


def buy_the_cable(store):
    store.buy(99, "cable", "A")


@pytest.mark.parametrize(
    ("design", "meanwhile", "reason"),
    [
        (PLAIN, buy_the_cable, "too little of cable is free at A"),
        (COUNTERS, buy_the_cable, "too little of cable is free at A"),
        (PLAIN, lambda store: store("delete from levels where sku = 'cable' and warehouse = 'A'"), "too little"),
        (PLAIN, lambda store: store.remove("x", picked=True), "it has left the queue"),
        (PLAIN, lambda store: store("update open_lines set ship_by = '2026-03-03' where id = 1"), "have changed"),
    ],
)
def test_a_change_that_no_longer_holds_is_left_out_and_the_rest_is_made(shop, design, meanwhile, reason):
    store = shop(TWO, design)
    plan()
    result = push_after(lambda: meanwhile(store)).counts()
    assert reason in result["refusals"][0]["reason"] and result["finished"]
    parcels, salvaged = store.audit(design is COUNTERS), reason == "have changed"  # the move still suits the new date
    assert (parcels.get("x", 2), parcels["z"], result["shipments_saved"]) == (2 - salvaged, 1, 1 + salvaged)
    assert result["rounds"] == 1 + salvaged


@only_sqlite
def test_stock_that_was_set_aside_meanwhile_is_not_taken(shop):
    store = shop(JOIN, stock="select warehouse, sku, quantity, free / 9 as safety_stock from levels")
    plan()
    assert push_after(lambda: store("update levels set free = 9")).counts()["shipments_saved"] == 0


@pytest.mark.parametrize(
    ("design", "move", "words"),
    [
        (PLAIN, [f"{MOVE} and 1 = 0"], "shows order x as it was"),
        (PLAIN, [MOVE.replace("set", "set quantity = 2,")], "does not hold"),
        (PLAIN, [MOVE, "update open_lines set warehouse = 'A' where order_id = 'w'"], "other orders hold more"),
        (PLAIN, [MOVE, "update open_lines set ship_by = ship_by"], "far more than were to move"),
        (PLAIN, [MOVE, "update levels set quantity = 7 where sku = :sku"], "quantity of cable at A is 7"),
        (COUNTERS, [MOVE], "available of cable at A is 1, and should be 0"),
    ],
)
def test_statements_that_do_not_do_what_was_meant_are_rolled_back(shop, design, move, words):
    store = shop((JOIN[0] | {"w": {("cable", "C"): 1}, "v": {("pc", "C"): 1}}, JOIN[1]), design, move=move)
    start = store("select * from open_lines"), store("select * from levels")
    plan()
    assert words in push(status=3)["error"]
    assert (store("select * from open_lines"), store("select * from levels")) == start


@only_sqlite
def test_a_change_that_the_database_rejects_takes_no_other_with_it(shop):
    store = shop((SWAP[0] | {"z": TWO[0]["z"]}, {("plug", "A"): 1}))
    store("create trigger t before update on open_lines when old.order_id = 'y' begin select raise(abort, 'no y'); end")
    plan()
    result = push()
    assert result["refusals"][0]["reason"].endswith("the database says: no y")
    assert (store.audit(), result["shipments_saved"]) == ({"x": 2, "y": 2, "z": 1}, 1)


@pytest.mark.parametrize(
    ("move", "words"),
    [(MOVE.replace(":line_key", ":key"), "there is no :key"), ("update nothing set a = 1", "nothing")],
)
def test_a_statement_that_cannot_run_is_named(shop, move, words):
    store = shop(JOIN, move=[MOVE, move])
    plan()
    error = run("push", "--yes", status=2).stderr
    assert "statement 2 of move" in error and words in error
    assert store.audit() == {"x": 2}


def test_only_names_outside_quotes_comments_and_casts_are_bound():
    text = """call f(:a::int, ':b', "c:d", $$ :e; $$, E'\\':f', x[1:n], :"Line No", :a) -- :g;\n/* :h */;"""
    statement = Statement(text, "move")
    assert statement.names == ["a", "Line No", "a"]
    assert statement.numbered("$").startswith("""call f($1::int, ':b', "c:d", $$ :e; $$, E'\\':f', x[1:n], $2, $3)""")
    for text in ("commit", "/* */ END", f"{MOVE}; commit", " "):
        with pytest.raises(InputError):
            Statement(text, "move")


def test_text_stays_text_and_an_outbox_is_read_back(shop):
    order, sku, site = "x'; delete from levels; --", "100% :sku", 'A "$1"'
    target = "coalesce((select target from outbox where line = id), warehouse) as warehouse"
    move = "insert into outbox values (:line_key, :to_warehouse, :order_id || ' 100% ' || :sku)"
    world = {order: {("tv", site): 1, (sku, "B"): 1}}, {(sku, site): 1}
    store = shop(world, orders=ORDERS.replace("warehouse", target), move=move)
    plan()
    assert push()["shipments_saved"] == 1
    assert store("select * from outbox") == [(2, site, f"{order} 100% {sku}")]


@only_postgres
@pytest.mark.parametrize(
    "stock", [PLAIN["stock"], "select warehouse, sku, sum(quantity) as quantity from levels group by 1, 2"]
)
def test_a_procedure_moves_while_a_buyer_has_to_wait(shop, stock, monkeypatch):
    store = shop(JOIN, stock=stock, move="call move_line(:line_key, :to_warehouse)")
    body = "update open_lines set warehouse = target where id = line"
    store(f"create or replace procedure move_line(line integer, target text) language sql as '{body}'")
    plan()
    check, waiting = writer.Writer._check, "select count(*) from pg_stat_activity where wait_event_type = 'Lock'"
    with closing(Store(store.url)) as other:
        buyer = threading.Thread(target=lambda: (other.begin(), buy_the_cable(other), other("commit")))

        def buy_before_the_commit(*arguments):
            buyer.start()
            while buyer.is_alive() and store(waiting) == [(0,)]:
                time.sleep(0.01)
            check(*arguments)

        monkeypatch.setattr(writer.Writer, "_check", buy_before_the_commit)
        assert ("locked its tables" in run("push", "--yes").stderr) == ("sum" in stock)
        buyer.join()
    assert store.audit() == {"x": 1}


@only_postgres
def test_a_locked_order_holds_up_no_other_and_is_tried_again(shop):
    store = shop(TWO)
    plan()
    store.begin()
    store("select * from open_lines where order_id = 'x' for update")
    result = push_after(lambda: store("commit"), pull=2)
    outcomes = [(record.change.steps[0].name, record.outcome) for record in result.records]
    assert sorted(outcomes[:2]) == [("x", "refused"), ("z", "pushed")] and outcomes[2:] == [("x", "pushed")]


@pytest.mark.parametrize("made", [False, True])
@pytest.mark.parametrize("fault", [Killed(), ConnectionLost("lost")], ids=repr)
def test_a_lost_commit_is_found_by_reading_and_never_repeated(shop, monkeypatch, fault, made):
    store = shop(SWAP, move=[MOVE, "insert into outbox values (:line_key, :to_warehouse, null)"])
    plan()
    with around_commit(monkeypatch, store, fault, made):
        if isinstance(fault, Killed):
            killed_push()
            assert len(Journal(Path("plan")).unfinished()) == 1
        assert push()["shipments_saved_by_plan"] == 2
    assert (store.audit(), len(store("select * from outbox"))) == ({"x": 1, "y": 1}, 2)


@only_sqlite
@pytest.mark.parametrize("divide_lines", [False, True])
def test_a_line_is_divided_only_if_the_user_says_so(shop, divide_lines):
    move = [
        "insert into open_lines select null, order_id, sku, :quantity, :to_warehouse, ship_by, null from open_lines"
        " where id = :line_key",
        "update open_lines set quantity = quantity - :quantity where id = :line_key",
        "delete from open_lines where id = :line_key and quantity = 0",
    ]
    world = {"x": {("tv", "A"): 1, ("pc", "B"): 1, ("cable", "C"): 2}}, {("cable", "A"): 1, ("cable", "B"): 1}
    store = shop(world, move=move, divide_lines=divide_lines)
    plan()
    assert (push()["shipments_saved"], store.audit()) == (divide_lines, {"x": 3 - divide_lines})


@pytest.mark.parametrize("bound", [False, True])
def test_a_line_takes_a_delivery_only_if_a_statement_can_say_so(shop, bound):
    queries = {name: PLAIN[name].replace(" from", ", available_on from") for name in ("orders", "stock")}
    store = shop(JOIN, **queries, move=MOVE.replace("set", "set available_on = :to_available_on,") if bound else MOVE)
    store("update levels set available_on = '2026-03-03' where sku = 'cable' and warehouse = 'A'")
    plan()
    assert ("no statement binds :to_available_on" in run("push", "--yes").stderr) != bound
    assert len(store("select * from open_lines where available_on = '2026-03-03' and warehouse = 'A'")) == bound


def test_a_ship_date_moves_only_if_a_statement_sets_it(shop):
    store = shop(JOIN, orders=ORDERS.replace(" from", ", 'US' as zone from"))
    Path("lanes.csv").write_text("warehouse,zone,fixed_cost,transit_days\nA,US,5,2\nB,US,5,1\n")
    assert plan("--today", "2026-03-02")["changes"] == 0
    assert plan("--today", "2026-03-02", "--push-sets-dates")["dates_moved"] == 1
    assert "binds :new_ship_by" in run("push", "--yes", status=2).stderr
    text = Path("planner.toml").read_text().replace("set ", "set ship_by = coalesce(:new_ship_by, ship_by), ")
    Path("planner.toml").write_text(text)
    assert push()["shipments_saved"] == 1
    assert store("select sku from open_lines where ship_by = '2026-03-03'") == [("cable",)]


def test_merges_are_marked_in_the_transaction_that_moves_their_orders(shop):
    orders = {"a1": {("pen", "A"): 1}, "a2": {("tv", "B"): 1}, "b1": {("pc", "A"): 1}, "b2": {("mug", "A"): 1}}
    query = ORDERS.replace(" from", ", substr(order_id, 1, 1) as recipient from")
    store = shop((orders, {("pen", "B"): 1}), orders=query, merge="insert into outbox values (0, :order_id, :merge_id)")
    plan("--merge-recipients")
    result, marks = push(), dict(store("select target, note from outbox"))
    assert (result["shipments_saved"], result["shipments_saved_by_merging"], result["orders_changed"]) == (0, 2, 1)
    assert marks["a1"] == marks["a2"] != marks["b1"] == marks["b2"] and store.orders()["a1"] == {("pen", "B"): 1}
    assert push()["merges_marked"] == 0


@only_sqlite
def test_a_salvage_keeps_pre_orders_kits_and_pinned_lines(shop):
    """Each x was to swap cables with its y, which is cancelled. By then, three of them have got a rule."""
    names = ("free", "pinned", "later", "kit")
    orders = {f"x-{n}": {(f"tv-{n}", "A"): 1, (f"cable-{n}", "B"): 1} for n in names}
    orders |= {f"y-{n}": {(f"pc-{n}", "B"): 1, (f"cable-{n}", "A"): 1} for n in names}
    orders["x-kit"] |= {("plug", "B"): 1, ("bolt", "C"): 1}
    orders["y-kit"] |= {("plug", "A"): 1}
    store = shop((orders, {}), orders="select id as line_key, * from open_lines")
    for column in ("pinned", "ship_after", "together"):
        store(f"alter table open_lines add {column}")
    assert plan()["shipments_saved"] == 8
    for name in names:
        store.remove(f"y-{name}", picked=False)
    store("update open_lines set pinned = 'true' where sku = 'cable-pinned'")
    store("update open_lines set ship_after = '2026-03-09', ship_by = '2026-03-09' where sku = 'cable-later'")
    store("update open_lines set together = 'kit' where order_id = 'x-kit' and warehouse = 'B'")
    store("update levels set quantity = 0 where sku = 'plug' and warehouse = 'A'")
    store("insert into levels values ('C', 'plug', 1, 1, null)")
    start = store.orders()
    assert push()["shipments_saved"] == 1
    assert [order for order, lines in store.orders().items() if lines != start[order]] == ["x-free"]


def test_the_demo_shows_the_whole_loop():
    output = run("demo", "--shop").stdout
    summary = Plan.open("planner-demo/shop/plan").summary
    before, after = map(int, re.search(r"(\d+) before, (\d+) now", output).groups())
    assert f"The shop shows {summary.shipments_saved} parcels saved" in output and after < before - 10


@only_sqlite
def test_sync_pushes_what_its_policy_approves(shop):
    store = shop(SWAP)
    assert sync("--runs", 1, "--auto-approve", "all")[0]["push"]["shipments_saved"] == 2
    assert store.audit() == {"x": 1, "y": 1}


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_nothing_is_oversold_or_half_made_among_staff_buyers_kills_and_restarts(kind, downloads, request, monkeypatch):
    """It takes a while, so it runs with the servers."""
    server = request.getfixturevalue("postgres") if kind == "postgresql" else None
    monkeypatch.setenv("SHOP_DB", url := server.url if server else f"sqlite:///{Path('shop.db').resolve()}")
    world, stop, done = World.random(7, orders=4000, skus=1500), threading.Event(), Counter()
    log = "insert into outbox values (:line_key, :order_id, null)"
    configure(kind="sql", url_env="SHOP_DB", **COUNTERS | {"move": [*COUNTERS["move"], log]})
    with closing(Store(url)) as store:
        store.fill(world, counters=True)
        before, planned = store.audit(True), plan()["shipments_saved"]
    staff = [threading.Thread(target=trade, args=(url, world, seed, stop, done)) for seed in (1, 2)]
    faults = [subprocess.Popen.kill] * 2 + ([lambda _: server.crash()] if server else [])
    for thread in staff:
        thread.start()
    try:
        for number, fault in enumerate(faults):
            version = Journal(Path("plan")).version()
            with subprocess.Popen([sys.executable, "-m", "planner", "push", "--yes", "--json"]) as process:
                while process.poll() is None and Journal(Path("plan")).version() == version:
                    time.sleep(0.01)
                time.sleep(0.03 * number)
                assert process.poll() is None
                fault(process)
    finally:
        stop.set()
        for thread in staff:
            thread.join()
    result = push()
    with closing(Store(url)) as store:
        after, moves = store.audit(True), store("select line, target from outbox")
    records = [
        own for own in Journal(Path("plan")).of_plan(Plan.open("plan").stored.plan_id) if own.outcome == "pushed"
    ]
    assert len(moves) == len(set(moves))
    assert {order for _, order in moves} == {step.name for record in records for step in record.change.steps}
    whole = [own for own in records if all(step.name in after for step in own.change.steps)]
    for record in whole:
        assert sum(before[step.name] - after[step.name] for step in record.change.steps) == record.saved
    assert min(done[action] for action in ("pick", "cancel", "buy")) > 0
    assert result["shipments_saved_by_plan"] > planned / 2 > 300
