"""A plan's figures and needs, against plain Python."""

import json
from decimal import Decimal
from itertools import product

import polars as pl
import pytest

import planner
from planner.plan.model.summary import Summary
from planner.plan.model.tables import CHANGES, MOVE_DETAILS, ORDERS, PARCELS
from tests.plan.making import as_moves, build, chain_plan, line, load, lot, move, plan_of, random_plan
from tests.plan.naive import day, moves_of


@pytest.mark.parametrize("seed", range(40))
def test_figures_match_a_plain_count_and_every_closed_set_is_valid(seed):
    world, plan = random_plan(seed)
    summary, moves = plan.summary, moves_of(plan.moves)
    before = world.after([(*move[:3], None) for move in moves if world.lines[move[0]]["lot"] is None])
    for side, state in (("before", before), ("after", world.after(moves))):
        shipments, cost = world.total(state)
        assert getattr(summary, f"shipments_{side}") == shipments
        assert getattr(summary, f"cost_{side}") == (None if world.lanes is None else cost)
        names = ("late_units", "short_units", "closed_units", "late_days")
        assert tuple(getattr(summary, f"{name}_{side}") for name in names) == world.harm(state)
        assert plan.orders[f"shipments_{side}"].to_list() == [world.count(state, n)[0] for n in range(summary.orders)]
    assert summary.shipments_added == summary.shipments_before - world.total(world.start)[0]

    listed = plan.parcels(range(summary.orders)).filter(side="after").drop_nulls("parcel").unique(["order", "parcel"])
    assert listed.select(pl.when("ships_alone").then("quantity").otherwise(1).sum()).item() == summary.shipments_after

    needs = plan.changes["needs"].to_list()
    by_change = [moves_of(plan.moves.filter(change_id=n + 1)) for n in range(len(needs))]
    for chosen in product((False, True), repeat=len(needs)):
        if all(chosen[other - 1] for n, wanted in enumerate(needs) if chosen[n] for other in wanted):
            assert world.valid(world.after([move for n, made in enumerate(by_change) if chosen[n] for move in made]))


def test_tables_have_their_documented_columns_even_when_empty():
    for plan in (chain_plan(), plan_of(load([line("A", "pen", "East")], [lot("pen", "East")])), plan_of(load([], []))):
        schemas = [table.schema for table in (plan.changes, plan.moves, plan.orders, plan.parcels())]
        assert schemas == [CHANGES, MOVE_DETAILS, ORDERS, PARCELS]


def test_free_units_go_first_and_released_ones_make_a_need():
    assert chain_plan().changes["needs"].to_list() == [[], [1], [2], []]
    orders = [line("A", "pen", "East"), line("A", "ink", "West")]
    orders += [row for name in "BC" for row in (line(name, "pen", "West"), line(name, "cap", "East"))]
    stock = [lot("pen", "East", 2), lot("pen", "West", 3), lot("ink", "West"), lot("cap", "East", 2)]
    plan = plan_of(load(orders, stock), [("A", "pen", "West")], [("B", "pen", "East")], [("C", "pen", "East")])
    assert plan.changes["needs"].to_list() == [[], [], [1]]


def test_room_in_a_warehouse_makes_a_need():
    orders = [line("A", "pen", "East"), line("A", "ink", "West"), line("B", "mug", "West"), line("B", "cap", "East")]
    stock = [lot(sku, site) for sku in ("pen", "ink", "mug", "cap") for site in ("East", "West")]
    snapshot = load(orders, stock, warehouses=[{"warehouse": "East", "max_units": 2}])
    assert plan_of(snapshot, [("A", "pen", "West")], [("B", "mug", "East")]).changes["needs"].to_list() == [[], [1]]


def test_the_bound_is_rounded_safely_and_never_below_one_parcel_an_order():
    plan = chain_plan()
    for most_saved, bound, status in (("4.9", 5, "optimal"), ("100", 5, "optimal")):
        summary = build(plan.snapshot, plan.moves, most_saved=most_saved).summary
        assert (summary.lower_bound, summary.status) == (bound, status)
    summary = build(plan.snapshot, plan.moves.head(2), most_saved="3.2").summary
    assert (summary.shipments_after, summary.lower_bound, summary.status) == (7, 6, "feasible")


def test_money_is_exact_down_to_the_json():
    orders = [line("A", "pen", "East", 40_000_000, zone="z"), line("B", "ink", "East", "0.5", zone="z")]
    stock = [lot("pen", "East", 40_000_000), lot("pen", "West", 40_000_000), lot("ink", "East")]
    lanes = [
        {"warehouse": "East", "zone": "z", "fixed_cost": "0.1", "cost_per_weight": "1000.000003"},
        {"warehouse": "West", "zone": "z", "fixed_cost": "0.2", "cost_per_weight": "1000.000001"},
    ]
    snapshot = load(orders, stock, lanes=lanes, skus=[{"sku": sku, "weight": "1234.000007"} for sku in ("pen", "ink")])
    plan = plan_of(snapshot, [("A", "pen", "West")], objective="cost")
    cost = Decimal("0.2") + Decimal("40000000.5") * Decimal("1234.000007") * Decimal("1000.000003")
    saved = 40_000_000 * Decimal("1234.000007") * Decimal("0.000002") - Decimal("0.1")
    written = json.loads(plan.summary.to_json(), parse_float=Decimal)
    assert (written["cost_before"], written["cost_after"]) == (cost, cost - saved)
    assert plan.changes["cost_saved"].to_list() == [saved]
    assert Summary.from_json(plan.summary.to_json(indent=None)) == plan.summary
    assert build(snapshot, plan.moves, plan.options, most_saved=saved).summary.status == "optimal"


def test_a_saving_per_shipment_turns_shipments_into_money():
    plan = chain_plan(saving_per_shipment="1.10")
    assert plan.summary.money_saved == plan.changes["cost_saved"].sum() == Decimal("4.4")
    assert "cost_before" not in plan.summary.to_json()
    with pytest.raises(planner.InputError, match="saving_per_shipment"):
        plan.options.replace(saving_per_shipment="1e-13")


def test_a_first_assignment_is_counted_at_its_placement():
    stock = [lot("pen", "East"), lot("pen", "West"), lot("ink", "West")]
    snapshot = load([line("A", "pen", None), line("A", "ink", "West"), line("B", "ink", None)], stock)
    placements = as_moves([[move(snapshot, "A", "pen", "East")]], first=0)
    plan = build(snapshot, [[move(snapshot, "A", "pen", "West")]], placements=placements)
    summary = plan.summary
    assert (summary.shipments_before, summary.shipments_after, summary.shipments_added) == (2, 1, 1)
    assert (summary.lines_assigned, summary.lines_unassigned, summary.lower_bound) == (1, 1, 1)
    assert plan.changes["kind"].to_list() == ["assign"]


def test_parcels_say_when_stock_arrives_and_when_they_leave():
    orders = [line("A", "pen", "East", 3, ship_by=2), line("A", "ink", "East", ship_by=6, available_on=4)]
    plan = plan_of(
        load(orders, [lot("pen", "East", 3), lot("ink", "East", 1, 4), lot("ink", "East", 1, 1)]),
        [("A", "ink", "East", 1)],
    )
    assert plan.parcels(change=1).select("side", "parcel", "sku", "ready_on", "leaves_on", "moved").rows() == [
        ("before", 1, "pen", None, day(2), False),
        ("before", 2, "ink", day(4), day(6), True),
        ("after", 1, "pen", day(1), day(2), False),
        ("after", 1, "ink", day(1), day(2), True),
    ]
    with pytest.raises(planner.InputError, match="order codes"):
        plan.parcels([1])


def test_with_summary_leaves_the_first_plan_alone():
    plan = chain_plan()
    timed = plan.with_summary(seconds=1.5, notes=["Quick."])
    assert (timed.summary.seconds, timed.summary.notes, plan.summary.seconds) == (1.5, ["Quick."], 0)
