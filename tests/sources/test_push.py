"""The push loop and `sync`, on a shop that is registered by entry point."""

import json
import random
import shutil
import threading
from collections import Counter
from copy import deepcopy
from pathlib import Path

import polars as pl
import pytest

import planner
from planner import Plan, SourceError
from planner.analysis.explain.network import Network
from planner.analysis.explain.orders import read_orders
from planner.analysis.explain.split import why_split
from planner.sources import LostAnswer, Refused
from planner.sources.push.journal import Journal
from planner.sources.push.push import Push
from planner.sources.registry import open_source
from tests.sources.driving import Killed, configure, killed_push, plan, push, register, run, sync
from tests.sources.memory_shop import MemoryShop, World
from tui.model.review import Review
from tui.views.change import decided
from tui.views.status import progress

JOIN = {"x": {("tv", "A"): 1, ("cable", "B"): 1}}, {("cable", "A"): 1}
# Each wants the unit that the other holds, so one has to wait at C.
SWAP = {"x": {("tv", "A"): 1, ("cable", "B"): 1}, "y": {("pc", "B"): 1, ("cable", "A"): 1}}, {("cable", "C"): 1}


@pytest.fixture
def shop(tmp_path, monkeypatch):
    register(monkeypatch, "MemoryShop")
    monkeypatch.setattr(MemoryShop, "address", str(tmp_path))

    def open_shop(world, **settings):
        configure(kind="memory", promise_days=1, **settings)
        monkeypatch.setattr(MemoryShop, "world", world := world if isinstance(world, World) else World(*world))
        return world

    return open_shop


def at_call(number, action):
    calls = iter(range(1, 10**6))

    def hook(order):
        if next(calls) == number:
            if isinstance(action, BaseException):
                raise action
            action(order)

    return hook


def test_only_what_is_approved_and_confirmed_is_pushed(shop):
    world = shop(World.random(1))
    before, summary = world.parcels(), plan()
    run("reject", "--change", summary["changes"])
    assert "--yes" in run("push", status=2).stderr
    assert "from" in run("push", "--dry-run").stdout
    assert not world.moves
    assert not Path("plan/push.sqlite").exists()

    result, changes = push(), Plan.open("plan").changes
    assert set(world.moves) == set(changes["order_ids"].head(-1).explode())
    saved = sum(before.values()) - sum(world.parcels().values())
    assert result["shipments_saved"] == saved == changes["shipments_saved"].head(-1).sum() > 0
    review = Review(Plan.open("plan"))
    assert [review.shown_as(change) for change in (1, changes.height)] == ["pushed", "rejected"]
    assert "Pushed on" in next(decided(review, 1)).plain
    assert f"{changes.height - 1} pushed" in progress(review)[0].plain


def test_an_order_that_somebody_put_back_is_not_moved_again(shop):
    world = shop(JOIN)
    plan(), push()
    world.orders = World(*JOIN).orders
    assert (push()["shipments_saved"], world.moves) == (0, ["x"])


@pytest.mark.slow
@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("call", [1, 2, 3])
@pytest.mark.parametrize("fault", [Killed(), LostAnswer("no answer"), SourceError("down")], ids=repr)
def test_a_push_that_was_cut_short_is_finished_and_nothing_is_done_twice(shop, when, call, fault):
    world = shop(SWAP)
    plan()
    setattr(world, when, at_call(call, fault))
    if isinstance(fault, Killed):
        killed_push()
    elif not isinstance(fault, LostAnswer):
        assert "half moved" in push(status=3)["attention"][0]
    assert push()["shipments_saved_by_plan"] == 2
    assert (len(world.moves), world.parcels(), world.oversold()) == (3, {"x": 1, "y": 1}, [])


def test_the_intent_is_on_the_disk_before_the_call(shop):
    world, seen = shop(JOIN), []
    world.before = lambda _: seen.extend(Journal(Path("plan")).unfinished()[0].last.values())
    plan(), push()
    assert seen == [("moving", {"parcels": 2, "to": "A", "lines": [{"line": "x/cable", "from": "B", "units": 1}]})]


@pytest.mark.parametrize("call", [2, 3])
def test_a_refusal_takes_a_parked_order_back(shop, call):
    world = shop(SWAP)
    plan()
    world.before = at_call(call, Refused("no"))
    result = push()
    assert (result["changes_refused"], result["shipments_saved"], world.orders) == (1, 0, World(*SWAP).orders)
    assert result["refusals"][0]["reason"].endswith(": no")


@pytest.mark.parametrize(("shipped", "parcels"), [(False, 1), (True, 2)])
def test_a_change_that_waits_for_an_order_that_left_is_made_if_the_stock_is_there(shop, shipped, parcels):
    world = shop((JOIN[0] | {"y": {("pc", "B"): 1, ("cable", "C"): 1}}, JOIN[1]))  # y wants the cable that x holds
    assert plan()["changes"] == 2

    def leave_after_the_pull(_):
        units = world.orders.pop("x")
        if shipped:
            world.stock.subtract(units)
        return True

    with open_source(Path("planner.toml")) as source:
        Push(source, Plan.open("plan"), Path("planner.toml"), leave_after_the_pull).run()
    assert (world.parcels(), world.oversold()) == ({"y": parcels}, [])


def test_an_order_that_cannot_be_put_back_is_reported_first(shop):
    world = shop(SWAP, hold_tags=["picking"])
    plan()
    world.after = lambda _: world.tags.update(x=["Picking"], y=["Picking"])
    result = run("push", "--yes", status=3)
    assert result.output.index("cannot be moved back: it is tagged picking") < result.output.index("Pushed 0")


def test_a_change_whose_approval_was_withdrawn_is_taken_back(shop):
    world = shop(SWAP)
    plan()
    world.after = at_call(2, Killed())
    killed_push()
    run("reject", "--all")
    push()
    assert world.orders == World(*SWAP).orders


def test_a_rejection_during_the_push_counts(shop):
    world = shop(World.random(1))
    plan()
    world.after = at_call(1, lambda _: Plan.open("plan").decisions.reject())
    assert push()["changes_pushed"] == 1


def test_a_unit_that_is_sold_at_the_same_moment_is_given_back(shop):
    world = shop(JOIN)
    plan()
    world.before = at_call(1, lambda _: world.orders.update(World({"new": {("cable", "A"): 1}}, {}).orders))
    assert "sold there at the same moment" in push()["refusals"][0]["reason"]
    assert (world.oversold(), world.orders["x"]) == ([], JOIN[0]["x"])


def test_two_pushes_cannot_run_at_once(shop):
    world, second = shop(JOIN), []
    plan()
    Plan.open("plan").write("copy")

    def push_again(_):
        for folder in ("plan", "copy"):
            with open_source(Path("planner.toml")) as source, pytest.raises(SourceError, match="another push") as error:
                Push(source, Plan.open(folder), Path("planner.toml")).run()
            second.append(error)

    world.before = at_call(1, push_again)
    assert (push()["changes_pushed"], len(second)) == (1, 2)


def test_a_stop_leaves_no_order_parked(shop):
    world, stop = shop(SWAP), threading.Event()
    plan()
    world.after = lambda _: stop.set()
    with open_source(Path("planner.toml")) as source:
        Push(source, Plan.open("plan"), Path("planner.toml"), stop=stop).run()
    assert world.parcels() == {"x": 1, "y": 1}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_whatever_goes_wrong_nothing_is_oversold_and_the_saving_is_true(shop, seed):
    world, rng = shop(World.random(seed)), random.Random(seed)
    plan()
    for order in rng.sample(sorted(world.orders), 3):
        del world.orders[order]
    start, parcels = deepcopy(world.orders), world.parcels()
    stubborn = set(rng.sample(sorted(world.orders), 4))

    def misbehave(order):
        assert not world.oversold()
        if order in stubborn:
            raise Refused("no")
        if rng.random() < 0.15:
            raise rng.choice([LostAnswer("lost"), SourceError("down")])

    world.before = world.after = misbehave
    with open_source(Path("planner.toml")) as source:
        while (result := Push(source, Plan.open("plan"), Path("planner.toml")).run()).error:
            pass
    assert result.finished
    assert result.saved_in_all == sum(parcels.values()) - sum(world.parcels().values()) > 0
    approved = set(Plan.open("plan").changes["order_ids"].explode())
    assert {order for order in start if start[order] != world.orders[order]} <= approved - stubborn


def test_held_orders_are_locked_with_their_reason(shop):
    world = shop(SWAP, hold_tags=["vip"], hold_locations=["c"])
    world.tags["x"] = ["VIP"]
    assert json.loads(run("pull", "--json").stdout)["lock_reasons"] == {"it is tagged vip": 1}
    assert planner.load("snapshot").lots["free"].sum() == 0
    assert plan()["changes"] == 0
    found = Plan.open("plan")
    order = next(read_orders(found.parcels([0])))
    assert why_split(Network(found, Review(found).dates), order).sentence.endswith("it is tagged vip.")
    shop(SWAP, hold_after="0s")
    assert json.loads(run("pull", "--json").stdout)["orders_locked"] == 2
    shop(SWAP, hold_locations=["D"])
    assert "the shop has A, B, C" in run("pull", status=2).stderr


def test_the_users_rule_files_hold_and_no_date_moves(shop):
    shop(JOIN, zone="country")
    Path("lanes.csv").write_text("warehouse,zone,fixed_cost,transit_days\nA,US,5,2\nB,US,5,1\n")
    assert plan()["changes"] == 0
    with pytest.warns(UserWarning, match="for_push"):
        assert planner.solve(planner.load("snapshot"), work_limit=1, today="2020-01-01").summary.dates_moved == 1

    Path("lanes.csv").unlink()
    Path("restrictions.csv").write_text("warehouse,column,value,rule\nA,sku,cable,never\n")
    shop(JOIN).barred = [("B", "web")]
    assert plan()["changes"] == 0
    assert planner.load("snapshot").restrictions["column"].sort().to_list() == ["channel", "sku"]


def test_a_failed_pull_keeps_the_last_snapshot(shop):
    world = shop(JOIN)
    run("pull")
    files = {path: path.read_bytes() for path in Path("snapshot").iterdir()}
    world.down = SourceError("down")
    run("pull", status=3)
    world.down, world.orders["x"]["tv", "A"] = None, 10**30
    assert "orders.csv, row 2" in run("pull", status=2).stderr
    assert files == {path: path.read_bytes() for path in Path("snapshot").iterdir()}
    assert "your own planner.toml" in run("pull", "--out", ".", "--force", status=2).stderr


def test_a_plan_of_another_shop_is_refused(shop):
    world = shop(JOIN)
    plan()
    lines = pl.read_csv("snapshot/orders.csv")
    for changed, words in ((lines.with_columns(source_order=pl.lit("z")), "another id"), (lines[:, :5], "no ids")):
        stock = Path("snapshot/stock.csv")
        planner.solve(planner.load({"orders": changed, "stock": stock}), work_limit=1).write("plan", force=True)
        run("approve", "--all")
        assert words in run("push", "--yes", status=2).stderr
    assert not world.moves


def test_sync_pushes_only_what_a_planner_approved(shop):
    world = shop(World.random(2))
    assert sync("--runs", 2)[1]["changes_carried"] > 0
    assert not world.moves
    run("approve", "--change", 1)
    orders = Plan.open("plan").changes["order_ids"][0]
    assert sync("--runs", 1)[0]["push"]["changes_pushed"] == 1
    assert set(world.moves) == set(orders)


def test_a_policy_keeps_to_its_cap_and_splits_no_order(shop):
    world = shop(World.random(3))
    before = world.parcels()
    runs = sync("--runs", 2, "--auto-approve", "no-new-splits", "--max-orders", 4)
    assert all(0 < own["push"]["orders_changed"] <= 4 for own in runs)
    assert all(world.parcels()[order] <= parcels for order, parcels in before.items())
    assert set(Plan.open("plan").decisions.log()["reviewer"]) == {"policy no-new-splits"}


def test_sync_outlives_an_outage_and_finishes_the_push_it_cut(shop):
    world = shop(SWAP)
    world.after = at_call(1, lambda _: setattr(world, "down", SourceError("down")))
    first, second = sync("--runs", 2, "--auto-approve", "all", status=3)
    assert (first["push"]["error"], second["outcome"], second["error"]) == ("down", "failed", "down")
    world.down = None
    assert sync("--runs", 1)[0]["shipments_before"] == 2
    assert len(world.moves) == 3


def test_a_journal_of_format_1_is_read_and_finished(shop, monkeypatch):
    """The fixture is never regenerated. Its push was killed after the first of three moves."""
    shutil.copytree(Path(__file__).parents[2] / "fixtures/push-journal-1", "plan")
    monkeypatch.setattr(MemoryShop, "address", "")
    world, (first, *_) = shop(SWAP), Journal(Path("plan")).unfinished()[0].change.steps
    world.orders[first.order] = Counter({(line.partition("/")[2], site): units for line, site, units in first.after})
    assert (push()["shipments_saved_by_plan"], len(world.moves), world.parcels()) == (2, 2, {"x": 1, "y": 1})
