"""Applying approved changes, to the plan's own snapshot or a fresh one."""

import errno
import os
import random

import pytest

import planner
from planner import InputError
from tests.plan.making import chain_plan, chain_tables, contents, line, load, lot, plan_of, random_plan, rows
from tests.plan.naive import World, day, moves_of, random_tables


@pytest.fixture
def plan(tmp_path):
    plan = chain_plan(tmp_path / "plan")
    plan.decisions.approve()
    return plan


def reasons(result):
    return dict(result.skipped.select("change_id", "reason").rows())


def test_only_approved_changes_are_written(plan, tmp_path):
    plan.decisions.reject([2])
    plan.apply(tmp_path / "out")
    assert [(row["change_id"], row["order_id"]) for row in rows(tmp_path / "out/changes.csv")] == [
        ("1", "A"),
        ("4", "D"),
    ]
    pens = {row["order_id"]: row["warehouse"] for row in rows(tmp_path / "out/orders.csv") if row["sku"] == "pen"}
    assert pens == {"A": "North", "B": "West", "C": "South"}
    assert rows(tmp_path / "out/skipped.csv") == []


def edit(table, row, **values):
    return lambda tables: tables[table][row].update(values)


def drop(table, rows):
    return lambda tables: tables[table].__delitem__(rows)


@pytest.mark.parametrize(
    ("reason", "alter"),
    [
        ("order_gone", drop("orders", slice(0, 2))),
        ("order_edited", drop("orders", 1)),
        ("order_edited", edit("orders", 1, quantity=2)),
        ("order_edited", edit("orders", 1, ship_by=day(4))),
        ("order_edited", edit("orders", 0, warehouse="Depot")),
        ("locked", edit("orders", 1, locked=True)),
        ("stock_gone", edit("stock", 3, quantity=0)),
        ("stock_gone", edit("stock", 3, safety_stock=1)),
        ("stock_gone", drop("stock", 3)),
        ("stock_gone", lambda tables: tables["orders"].append(line("New", "pen", "North"))),
        ("warehouse_full", lambda tables: tables.update(warehouses=[{"warehouse": "North", "max_units": 1}])),
        ("rule", lambda tables: tables.update(warehouses=[{"warehouse": "North", "status": "closed"}])),
        ("no_gain", lambda tables: tables.update(skus=[{"sku": "ink", "ships_alone": True}])),
    ],
)
def test_a_stale_change_is_skipped_with_those_that_need_it(plan, reason, alter):
    tables = chain_tables()
    alter(tables)
    result = plan.apply(snapshot=planner.load(tables))
    assert reasons(result) == {1: reason, 2: "needs_skipped", 3: "needs_skipped"}
    assert result.moves["order_id"].to_list() == ["D"]


def test_a_change_that_is_already_made_satisfies_those_that_need_it(plan):
    tables = chain_tables()
    tables["orders"][0]["warehouse"] = "North"
    result = plan.apply(snapshot=planner.load(tables))
    assert reasons(result) == {1: "already_applied"}
    assert result.changes.select("change_id", "needs").rows() == [(2, []), (3, [2]), (4, [])]


def test_half_a_change_is_named_and_line_ids_come_from_the_fresh_export(tmp_path):
    stock = [lot("pen", "East", 3), lot("pen", "West", 4), lot("ink", "East")]
    orders = [line("A", "pen", "West", 2), line("A", "ink", "East"), line("B", "pen", "East", 2)]
    plan = plan_of(load(orders, stock), [("A", "pen", "East"), ("B", "pen", "West")])
    plan.write(tmp_path / "plan")
    plan.decisions.approve()
    assert reasons(plan.apply(snapshot=load([*orders[:2], line("B", "pen", "West", 2)], stock))) == {
        1: "partly_applied"
    }
    recut = [
        orders[2] | {"ref": "b"},
        line("A", "pen", "West", ref="a1"),
        orders[1],
        line("A", "pen", "West", ref="a2"),
    ]
    plan.apply(tmp_path / "out", load(recut, stock))
    moved = {row["ref"]: row["quantity"] for row in rows(tmp_path / "out/changes.csv")}
    assert moved == {"b": "2", "a1": "1", "a2": "1"}


def test_a_slower_lane_brings_the_dates_forward_and_goes_stale_as_days_pass(tmp_path):
    orders = [line("A", "pen", "West", zone="z", ship_by_latest=day(9)), line("A", "ink", "East", zone="z")]
    lanes = [
        {"warehouse": site, "zone": "z", "fixed_cost": 5, "transit_days": n} for site, n in (("West", 1), ("East", 3))
    ]
    snapshot = load(orders, [lot("pen", "West"), lot("pen", "East"), lot("ink", "East")], lanes=lanes)
    plan = plan_of(snapshot, [("A", "pen", "East", None, 1, 3)], today=day(0))
    plan.write(tmp_path / "plan")
    plan.decisions.approve()
    plan.apply(tmp_path / "out")
    pen = rows(tmp_path / "out/orders.csv")[0]
    assert (pen["ship_by"], pen["ship_by_latest"]) == (str(day(3)), str(day(7)))
    assert rows(tmp_path / "plan/assignments.csv")[0]["ship_by"] == str(day(5))
    assert reasons(plan.apply(today=day(4))) == {1: "rule"}


@pytest.mark.parametrize("seed", range(600, 612))
def test_the_output_is_a_snapshot_and_applying_twice_does_no_harm(seed, tmp_path):
    world, plan = random_plan(seed)
    plan.write(tmp_path / "plan")
    plan.decisions.approve()
    plan.apply(tmp_path / "once")
    after = planner.load(tmp_path / "once")
    assert World(after, plan.options).total(World(after, plan.options).start) == world.total(
        world.after(moves_of(plan.moves))
    )
    assert after.warehouses.equals(plan.snapshot.warehouses) and after.skus.equals(plan.snapshot.skus)
    again = plan.apply(tmp_path / "twice", after)
    assert again.skipped["reason"].to_list() == ["already_applied"] * plan.summary.changes
    for name in ("orders.csv", "stock.csv"):
        assert rows(tmp_path / "twice" / name) == rows(tmp_path / "once" / name)


@pytest.mark.parametrize("seed", range(620, 632))
def test_what_is_applied_to_a_drifted_snapshot_is_valid_there(seed, tmp_path):
    _, plan = random_plan(seed)
    plan.write(tmp_path)
    plan.decisions.approve()
    chance, tables = random.Random(seed), random_tables(seed)
    tables["orders"] = [row for row in tables["orders"][::-1] if row["order_id"] != "o1"]
    for row in chance.sample(tables["stock"], 3):
        row["quantity"] = max(row["quantity"] - 1, 0)
    world = World(planner.load(tables), plan.options)
    result = plan.apply(snapshot=world.snapshot)
    assert sorted([*result.changes["change_id"], *result.skipped["change_id"]]) == plan.decisions.approved()
    assert world.valid(world.after(moves_of(result.moves)))
    assert all(world.gains(moves_of(moves)) for moves in result.moves.partition_by("change_id"))


def test_only_its_own_unedited_files_are_replaced_without_force(plan, tmp_path):
    out = tmp_path / "out"
    plan.apply(out), plan.apply(out)
    (out / "orders.csv").write_text("the next export")
    with pytest.raises(InputError, match=r"orders\.csv was not written by apply"):
        plan.apply(out)
    assert (out / "orders.csv").read_text() == "the next export"
    (out / "notes.txt").write_text("mine")
    plan.apply(out, force=True)
    assert len(rows(out / "orders.csv")) == 9 and (out / "notes.txt").read_text() == "mine"
    with pytest.raises(InputError, match="is a plan folder"):
        plan.apply(plan.folder, force=True)


@pytest.mark.parametrize("fails_at", [1, 5, 9, 14])
def test_a_failed_write_leaves_the_last_output_whole(plan, tmp_path, monkeypatch, fails_at):
    plan.apply(tmp_path / "out")
    before, replace, calls = contents(tmp_path / "out"), os.replace, []

    def fail_once(*paths):
        calls.append(paths)
        if len(calls) == fails_at:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(*paths)

    plan.decisions.reject([1])
    monkeypatch.setattr(os, "replace", fail_once)
    with pytest.raises(InputError, match="No space left"):
        plan.apply(tmp_path / "out")
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize("stock", [[lot("mug", "East")], []])
def test_a_queue_in_which_no_line_has_a_warehouse(tmp_path, stock):
    snapshot = load([line("A", "mug", None)], stock)
    planner.solve(snapshot, work_limit=1).write(tmp_path / "plan")
    plan = planner.Plan.open(tmp_path / "plan")
    assert plan.snapshot.lines.equals(snapshot.lines)
    plan.decisions.approve()
    for fresh in (None, snapshot):
        assert plan.apply(tmp_path / "out", fresh).changes.height == len(stock)
    assert [row["to_warehouse"] for row in rows(tmp_path / "out/steps.csv")] == ["East"] * len(stock)
