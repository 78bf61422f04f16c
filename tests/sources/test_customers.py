"""What a pull brings of the customer, and what a push does for dates and merges, in a shop with every hook."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

import planner
from planner import Plan
from planner.sources import Address, Refused, Weight
from tests.sources.driving import configure, plan, push, push_after, register, run
from tests.sources.memory_shop import MemoryShop, World

TODAY = date.today()
ANN = ("Ann Lee", "12 Elm Street", "Flat 4", "Troy")
SITES = {"A": Address("US", "07102"), "B": Address("US", "10001"), "C": Address("US", "89502")}  # C is far west
# a must go to B to share a parcel with b. c and d are at one warehouse already.
REPEATS = (
    {"a": {("pen", "A"): 1}, "b": {("tv", "B"): 1}, "c": {("pc", "A"): 1}, "d": {("mug", "A"): 1}},
    {("pen", "B"): 1},
)


class FullShop(MemoryShop):
    def read(self):
        return replace(super().read(), addresses=self.world.sites)

    def read_order(self, order):
        return [replace(line, **self.world.fields[order]) for line in super().read_order(order)]

    def mark_order(self, order, mark):
        if order in self.world.unmarkable:
            raise Refused("no")
        self.world.tags[order] = [*self.world.tags.get(order, ()), *mark.tags]
        self.world.notes[order, mark.key] = mark.note

    def set_ship_by(self, lines, day):
        self.world.fields[lines[0].order]["ship_by"] = noon(day)


def noon(day):
    return datetime(day.year, day.month, day.day, 12).astimezone()


@pytest.fixture
def shop(tmp_path, monkeypatch):
    register(monkeypatch, "FullShop", __name__)
    monkeypatch.setattr(FullShop, "address", str(tmp_path))

    def open_shop(orders, free, sites=SITES, **settings):
        configure(kind="memory", **{"promise_days": 9} | settings)
        monkeypatch.setattr(FullShop, "world", world := World(orders, free))
        world.sites, world.notes, world.unmarkable = sites, {}, ()
        world.fields = defaultdict(lambda: {"postal_code": "12180-1234"})
        for number, order in enumerate(orders):
            world.fields[order]["recipient"] = (f"{ANN[0]} {number // 2}", *ANN[1:])
        return world

    return open_shop


def test_a_snapshot_holds_no_more_of_a_customer_than_planning_needs(shop, monkeypatch):
    others = {
        "same": {"recipient": ("ANN  LEE", "12, elm street", "Flat 4.", "Troy")},
        "flat": {"recipient": (*ANN[:2], "Flat 5", "Troy")},
        "express": {"recipient": ANN, "service": "Express"},
        **{order: {"recipient": (ANN[0], "n/a", *ANN[2:])} for order in ("blank", "blank 2")},
        "app": {"recipient": ANN, "channel": "App"},
        **{order: {"recipient": ANN, "channel": "Amazon US"} for order in ("market", "market 2")},
        **{order: {"recipient": ANN, "channel": "Craft Fair"} for order in ("fair", "fair 2")},
        "gift": {"recipient": ANN, "no_merge": True},
    }
    world = shop({order: {("pen", "A"): 1} for order in ("ann", *others)}, {}, no_merge_channels=["fair"])
    world.fields["ann"] |= {"recipient": ANN, "deliver_by": TODAY + timedelta(20)}
    for order in world.orders:
        world.fields[order] |= others.get(order, {}) | {"weight": Weight(8, "oz")}
    assert 'Next: planner solve "my shop"' in run("pull", "--out", "my shop").stdout
    run("pull")
    text = "".join(path.read_text() for path in Path("snapshot").iterdir()).lower()
    assert not [word for word in ("lee", "elm", "troy", "12180-1234", "not-a-real-key") if word in text]
    assert ",12180,us," in text and "pen,8,oz" in text and "c,us,89502" not in text and "a,us,07102" in text
    assert planner.load("snapshot").lines["deliver_by"].drop_nulls().to_list() == [TODAY + timedelta(20)]
    plan("--merge-recipients")
    assert Plan.open("plan").merges["order_id"].sort().to_list() == ["ann", "same"]

    monkeypatch.setenv("PLANNER_RECIPIENT_KEY", "another-key")
    digest = Plan.open("plan").snapshot.lines["recipient"][0]
    run("pull")
    assert len(digest) == 32 and digest in text and digest not in Path("snapshot/orders.csv").read_text()


def test_merged_orders_are_marked_once_and_then_held(shop):
    world = shop(*REPEATS)
    assert plan("--merge-recipients")["shipments_saved_by_merging"] == 2
    assert "c + d ship together from A" in run("push", "--dry-run").stdout and not world.tags
    result = push()
    assert (world.moves, result["orders_changed"], result["shipments_saved"]) == (["a"], 1, 0)
    assert (result["merges_marked"], result["shipments_saved_by_merging"]) == (2, 2)
    assert world.tags["a"] == ["planner-moved", *world.tags["b"]] and world.tags["c"] == world.tags["d"]
    assert set(world.tags["b"]) & set(world.tags["c"]) == {"planner-merge"}
    assert "a + b ship together from B" in world.notes["b", "planner_merge"]
    assert push()["merges_marked"] == plan("--merge-recipients")["changes"] == 0


def test_nothing_moves_or_is_marked_for_a_merge_whose_other_order_has_left(shop):
    world = shop(*REPEATS)
    plan("--merge-recipients")
    assert push_after(lambda: world.orders.pop("b")).counts()["merges_marked"] == 1
    assert (world.moves, sorted(world.tags)) == ([], ["c", "d"])


def test_a_merge_that_is_not_marked_is_not_counted(shop):
    shop(*REPEATS).unmarkable = "d"
    plan("--merge-recipients")
    assert push()["merges_marked"] == 1
    world = shop(*REPEATS, mark_orders=False)
    plan("--merge-recipients", "--out", "other"), run("approve", "other", "--all")
    assert "Give them merges.csv" in run("push", "other", "--yes").stderr
    assert (world.moves, world.tags) == (["a"], {})


def test_a_ship_date_is_set_only_if_the_user_allows_it(shop):
    world = shop({"x": {("tv", "C"): 1, ("cable", "A"): 1}}, {("cable", "C"): 1})
    assert plan()["changes"] == 0  # from C the cable takes longer, so it must leave sooner
    assert plan("--push-sets-dates")["dates_moved"] == push()["shipments_saved"] == 1
    assert world.fields["x"]["ship_by"].date() == Plan.open("plan").moves["new_ship_by"][0] < TODAY + timedelta(9)


@pytest.mark.parametrize("rule", ["none", "pinned", "border", "cutoff", "deliver_by"])
def test_a_salvage_keeps_the_rules_that_hold_at_the_push(shop, rule):
    """x was to swap cables with y. y is cancelled, so only a salvage can move x."""
    orders = {"x": {("tv", "A"): 1, ("cable", "B"): 1}, "y": {("pc", "B"): 1, ("cable", "A"): 1}}
    world = shop(orders, {("cable", "C"): 1}, SITES | {"C": SITES["B"]}, promise_days=0, timezone="UTC")
    assert plan()["changes"] == 1
    del world.orders["y"]
    if rule == "pinned":
        world.fields["x"]["pinned"] = True
    elif rule == "border":
        world.sites |= {"A": Address("CA", "K1A", 42.7, -73.7)}
    elif rule == "cutoff":
        Path("warehouses.csv").write_text("warehouse,cutoff,timezone\nA,00:00,UTC\nB,,\nC,,\n")
    elif rule == "deliver_by":
        world.fields["x"]["deliver_by"] = TODAY + timedelta(3)
        world.sites |= {"A": SITES["C"]}
    assert push()["shipments_saved"] == len(world.moves) == (rule == "none")
