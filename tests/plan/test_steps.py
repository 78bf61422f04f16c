"""Single-order steps."""

import random

import numpy as np
import polars as pl
import pytest

import planner
from planner.encoding.start import immovable_lines
from planner.errors import VerificationError
from planner.execution.salvaged import Effort
from planner.execution.steps.rounds import make_stepwise
from planner.plan.model.result import MOVES
from planner.plan.verify.steps import verify_steps
from planner.rules.book import RuleBook
from planner.solver import warm_up
from tests.plan.making import as_moves, build, line, load, lot, move, plan_of, random_plan, rows
from tests.plan.naive import World, day, moves_of

SWAP = [("A", "pen", "East"), ("B", "pen", "West")]


def swap(*spare, quantity=1, orders=(), **tables):
    """A and B hold each other's pens, and there are no others but `spare`."""
    lines = [
        line("A", "pen", "West", quantity),
        line("A", "ink", "East"),
        line("B", "pen", "East", quantity, ship_by=8),
    ]
    stock = [lot("pen", "East", quantity), lot("pen", "West", quantity), lot("ink", "East")]
    return load([*lines, *orders], [*stock, *spare], **tables)


def applied(plan, folder):
    plan.write(folder / "plan")
    plan.decisions.approve()
    return plan.apply(folder / "out")


@pytest.mark.slow
@pytest.mark.parametrize("one_at_a_time", [False, True])
@pytest.mark.parametrize("seed", range(200, 218))
def test_every_prefix_of_the_steps_is_valid_for_any_approved_set(seed, one_at_a_time, tmp_path):
    world, plan = random_plan(seed, rules=seed % 3 > 0, one_at_a_time=one_at_a_time)
    plan.write(tmp_path)
    chance, ids = random.Random(seed), plan.changes["change_id"].to_list()
    for chosen in (chance.sample(ids, len(ids) // 2), ids):
        plan.decisions.approve(chosen)
        result = plan.apply()
        stepwise = result.moves.join(result.atomic, "change_id", "anti")
        assert world.replay(result.steps) == world.after(moves_of(stepwise))
        assert result.skipped.is_empty() and (result.atomic.is_empty() or not one_at_a_time)


def test_a_swap_parks_the_order_that_can_wait_for_the_spare_unit(tmp_path):
    applied(plan_of(swap(lot("pen", "North", 1, 7)), SWAP), tmp_path)
    steps = [
        (row["step"], row["action"], row["order_id"], row["from_warehouse"], row["to_warehouse"])
        for row in rows(tmp_path / "out/steps.csv")
    ]
    assert steps == [
        ("1", "park", "B", "East", "North"),
        ("2", "move", "A", "West", "East"),
        ("3", "move", "B", "North", "West"),
    ]


@pytest.mark.parametrize(
    "snapshot",
    [
        lambda: swap(),
        lambda: swap(lot("pen", "North", 1, 9)),
        lambda: swap(lot("pen", "North", safety_stock=1)),
        lambda: swap(lot("pen", "North"), warehouses=[{"warehouse": "North", "status": "no_new"}]),
        lambda: swap(lot("pen", "North"), warehouses=[{"warehouse": "North", "max_units": 0}]),
        lambda: swap(lot("pen", "North"), quantity=40_000_000),
    ],
    ids=["none", "late", "safety stock", "no_new", "full", "one spare for millions"],
)
def test_a_swap_with_nowhere_to_park_is_named_or_dropped(snapshot, tmp_path):
    plan = plan_of(snapshot(), SWAP)
    assert applied(plan, tmp_path).steps.is_empty()
    assert [(row["change_id"], row["reason"]) for row in rows(tmp_path / "out/atomic.csv")] == [("1", "atomic")]
    assert len(rows(tmp_path / "out/changes.csv")) == 2
    book, moves = RuleBook(plan.snapshot, plan.options), plan.moves.select(MOVES.names())
    assert make_stepwise(book, moves, MOVES.to_frame(), np.empty(0, int)).moves.is_empty()


def test_several_units_swap_in_turn_through_one_spare(tmp_path):
    result = applied(plan_of(swap(lot("pen", "North"), quantity=3), SWAP), tmp_path)
    assert result.atomic.is_empty() and result.steps.filter(~pl.col("parks"))["quantity"].sum() == 6


def test_full_warehouses_trade_through_a_third(tmp_path):
    orders = [line("A", "pen", "West"), line("A", "ink", "East"), line("B", "mug", "East")]
    stock = [lot(sku, site) for sku in ("pen", "ink", "mug") for site in ("East", "West")] + [lot("mug", "North")]
    snapshot = load(
        orders, stock, warehouses=[{"warehouse": "East", "max_units": 2}, {"warehouse": "West", "max_units": 1}]
    )
    result = applied(plan_of(snapshot, [("A", "pen", "East"), ("B", "mug", "West")]), tmp_path)
    assert result.steps["parks"].to_list() == [True, False, False]


def test_parking_on_a_unit_that_another_change_frees_needs_that_change():
    orders = [line("C", "pen", "North", ship_by_latest=day(20)), line("C", "cap", "South", ship_by=20)]
    snapshot = swap(lot("pen", "North"), lot("pen", "South", 1, 15), lot("cap", "South"), orders=orders)
    changes = SWAP, [("C", "pen", "South", 15, 1, 20)]
    assert plan_of(snapshot, *changes, use_windows=True).changes["needs"].to_list() == [[], []]
    stepwise = plan_of(snapshot, *changes, use_windows=True, one_at_a_time=True)
    assert stepwise.changes.select("order_ids", "needs").rows() == [(["C"], []), (["A", "B"], [1])]


def test_a_dropped_change_takes_its_dependants_along_but_no_first_assignment():
    options = planner.Options(one_at_a_time=True)
    orders = [line("A", "mug", "North"), line("C", "mug", None)]
    snapshot = swap(*(lot("mug", site) for site in ("North", "South", "East")), orders=orders)
    changes = [
        [move(snapshot, *row) for row in made] for made in ([*SWAP, ("A", "mug", "South")], [("C", "mug", "North")])
    ]
    placements = as_moves([[move(snapshot, "C", "mug", "East")]], 0)
    assert build(snapshot, changes, placements=placements).summary.changes == 2
    plan = build(snapshot, changes, options, placements=placements)
    assert plan.moves.select("order_id", "sku", "to_warehouse").rows() == [("C", "mug", "East")]


@pytest.mark.parametrize("others", [1, 10])
def test_even_with_no_time_left_a_change_is_kept_without_the_sku_that_jams_it(others):
    names = [f"C{n}" for n in range(others)]
    orders = [row for name in names for row in (line(name, "mug", "West"), line(name, "tea", "East"))]
    snapshot = swap(*(lot(sku, site, 10) for sku in ("mug", "tea") for site in ("East", "West")), orders=orders)
    warm_up.get_ready()
    change = [*SWAP, *((name, "mug", "East") for name in names)]
    plan = plan_of(snapshot, change, effort=Effort(0), one_at_a_time=True)
    assert sorted(plan.moves.select("order_id", "sku", "to_warehouse").rows()) == change[2:]
    assert (plan.summary.shipments_saved, plan.summary.stopped_by) == (others, "time_limit")


def test_the_summary_names_the_sku_that_lacks_a_spare_and_counts_the_calls_once_it_has_one():
    options = planner.Options(one_at_a_time=True, work_limit=1)
    without, spared = (planner.solve(snapshot, options).summary for snapshot in (swap(), swap(lot("pen", "North"))))
    assert (without.shipments_saved, without.steps_gave_up, without.spares_wanted_for) == (0, 1, ["pen"])
    assert (spared.shipments_saved, spared.steps_gave_up, spared.spares_wanted_for) == (1, 0, None)
    assert (spared.calls, spared.calls_for_parking) == (3, 1)


@pytest.mark.parametrize("seed", range(2))
def test_with_whole_lines_and_scarce_stock_the_plan_is_near_its_bound(seed, tmp_path):
    rng, sites, skus = random.Random(seed), ["East", "West", "North"], [f"sku{n}" for n in range(12)]
    lines = [
        (f"O{n}", sku, rng.choice(sites), rng.choice([1, 1, 1, 2]))
        for n in range(60)
        for sku in rng.sample(skus, rng.randint(1, 3))
    ]
    stock = [lot(sku, site, units) for _, sku, site, units in lines] + [lot(sku, rng.choice(sites)) for sku in skus]
    snapshot = load([line(order, sku, site, quantity=units) for order, sku, site, units in lines], stock)
    plan = planner.solve(snapshot, one_at_a_time=True, for_push=True, whole_lines=True, work_limit=0.5)
    summary, world = plan.summary, World(snapshot, plan.options)
    assert summary.shipments_saved >= 0.9 * (summary.shipments_before - summary.lower_bound) > 10
    assert world.replay(applied(plan, tmp_path).steps) == world.after(moves_of(plan.moves))


def test_a_line_is_immovable_when_no_free_unit_comes_in_time_for_it():
    assert immovable_lines(RuleBook(swap(lot("pen", "North", 1, 9)), planner.Options())).tolist() == [True, True, True]
    assert immovable_lines(RuleBook(swap(lot("pen", "North", 1, 7)), planner.Options())).tolist() == [
        False,
        True,
        False,
    ]


def test_orders_that_can_wait_make_way_in_turn_and_return_unless_kept_out(tmp_path):
    orders = [line("C", "pen", "South", ship_by=12), line("D", "pen", "South", ship_by=20, available_on=10)]
    snapshot = swap(lot("pen", "South"), lot("pen", "South", 1, 10), lot("pen", "North", 1, 15), orders=orders)
    plan = plan_of(snapshot, SWAP, one_at_a_time=True)
    result, world = applied(plan, tmp_path), World(snapshot, plan.options)
    assert "".join(row["order_id"] for row in rows(tmp_path / "out/steps.csv")) == "DCABACD"
    assert world.replay(result.steps) == world.after(moves_of(plan.moves))
    assert plan.apply(snapshot=snapshot).steps.equals(result.steps)
    plan.decisions.keep_out("C")
    assert plan.apply().atomic["reason"].to_list() == ["atomic"]


def test_the_verifier_refuses_bad_steps():
    plan = plan_of(swap(lot("pen", "North", 1, 7)), SWAP, one_at_a_time=True)
    book, steps = RuleBook(plan.snapshot, plan.options), plan.table("steps")
    for message, bad in {
        "moves two orders": steps.with_columns(step=pl.Series([1, 1, 2])),
        "do not end where": steps.head(2),
        "where they are not": steps.tail(2),
        "arrives after": steps.with_columns(line=steps["line"][1]),
    }.items():
        with pytest.raises(VerificationError, match=message):
            verify_steps(book, plan.moves, bad)
