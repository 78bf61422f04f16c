"""`look_ahead`: changes that save nothing today."""

import random

import polars as pl
import pytest

import planner
from planner.analysis.explain.change import why_it_works
from planner.analysis.explain.orders import Members
from planner.analysis.explain.words import Dates
from planner.plan.audit import audit
from planner.simulation.generate import generate
from planner.simulation.shapes import LIMITS
from tests.plan.naive import World, moves_of
from tests.solver.brute import RULES, tiny
from tests.solver.making import snapshot_of

# Baskets ship from Hub, which has everything. The single order holds Hub's last mug, and Shed has one too.
BASKETS = "; ".join(f"B{n} mug Hub; B{n} pen Hub; B{n} ink Hub" for n in range(4))
QUEUE, FREE = f"single mug Hub; {BASKETS}", "mug Shed; pen Hub 50; ink Hub 50"


def solve(snapshot, **options):
    return planner.solve(snapshot, **{"work_limit": 0.2, "look_ahead": True} | options)


def test_a_single_order_leaves_the_last_unit_to_later_baskets(tmp_path):
    plan = solve(snapshot := snapshot_of(QUEUE, FREE))
    summary = plan.summary
    assert plan.moves.select("order_id", "to_warehouse").rows() == [("single", "Shed")]
    assert plan.changes.select("kind", "shipments_saved").rows() == [("look_ahead", 0)]
    assert 0 < summary.expected_gain == plan.changes["expected_gain"][0] < 1
    assert (summary.shipments_saved, summary.lower_bound, summary.status, summary.format_version) == (
        0,
        5,
        "optimal",
        2,
    )
    assert "To leave mug at Hub for later orders" in why_it_works(plan, 1, Members(plan.parcels()), Dates.of(plan))
    plan.write(tmp_path)
    assert audit(snapshot, tmp_path).look_ahead_changes == 1
    assert not solve(snapshot, look_ahead_threshold=0.9).summary.changes
    assert not solve(snapshot, look_ahead=False).summary.changes


def test_the_history_shows_what_the_queue_does_not():
    snapshot = snapshot_of("single mug Hub", "mug Shed; pen Hub 50")
    history = [
        {"order_id": n, "sku": sku, "quantity": 1, "status": "Shipped"} for n in range(9) for sku in ("mug", "pen")
    ]
    assert (solve(snapshot).summary.changes, solve(snapshot, history=history).summary.changes) == (0, 1)
    with pytest.raises(planner.InputError, match="--look-ahead"):
        solve(snapshot, history=history, look_ahead=False)


def test_a_new_line_is_placed_by_the_same_prices():
    for first, second in (("Hub", "Shed"), ("Shed", "Hub")):
        snapshot = snapshot_of(f"new mug -; {BASKETS}", f"mug {first}; mug {second}; pen Hub 50; ink Hub 50")
        plan = solve(snapshot, look_ahead_threshold=0.9)
        assert plan.moves.select("order_id", "to_warehouse").rows() == [("new", "Shed")]


@pytest.mark.parametrize(("arrives", "moves"), [(1, 1), (2, 0)])
def test_later_stock_is_taken_only_with_a_day_to_spare(arrives, moves):
    assert solve(snapshot_of(QUEUE, FREE.replace("mug Shed", f"mug Shed 1 {arrives}"))).summary.changes == moves


@pytest.mark.parametrize(("dearer", "site"), [("0.05", "Shed"), ("5", "Hub")])
def test_under_the_cost_objective_the_real_cost_counts_and_nothing_goes_back_and_forth(tmp_path, dearer, site):
    base = snapshot_of(QUEUE, FREE)
    tables = {
        "orders": base.lines.select("order_id", "sku", "quantity", "warehouse", "ship_by", zone=pl.lit("Z")),
        "stock": base.lots.select("warehouse", "sku", "quantity"),
        "lanes": [
            {"warehouse": name, "zone": "Z", "fixed_cost": 5 + cost}
            for name, cost in (("Hub", 0), ("Shed", float(dearer)))
        ],
    }
    plan = solve(planner.load(tables), objective="cost")
    assert plan.assignments()["warehouse"][0] == site
    assert not solve(planner.load(tables | {"orders": plan.assignments()}), objective="cost").summary.changes


def test_an_approval_is_applied_and_carried_with_its_estimate(tmp_path):
    plan = solve(snapshot := snapshot_of(QUEUE, FREE))
    plan.write(tmp_path)
    plan.decisions.approve()
    assert plan.apply(snapshot=snapshot_of(QUEUE, FREE), salvage=True).changes["kind"].to_list() == ["look_ahead"]
    again = solve(snapshot, previous=plan)
    assert (again.summary.changes_carried, again.summary.expected_gain) == (1, plan.summary.expected_gain)


def test_a_change_that_was_approved_for_a_saving_is_not_made_without_it(tmp_path):
    orders = "A mug East 1 1; A pen East 1 3 {}"
    plan = solve(snapshot_of(orders.format(2), "mug West; pen West"))
    plan.write(tmp_path)
    plan.decisions.approve()
    assert plan.apply(snapshot=snapshot_of(orders.format(""), "mug West; pen West")).skipped["reason"].to_list() == [
        "no_gain"
    ]


@pytest.mark.parametrize("seed", range(40))
def test_every_rule_holds(seed):
    rng = random.Random(seed)
    tables, values = tiny(rng, rng.sample(sorted(RULES), 3))
    options = planner.Options(**values | {"work_limit": 0.2, "look_ahead": True, "look_ahead_threshold": 1e-6})
    world = World(planner.load(tables), options)
    assert world.valid(world.after(moves_of(planner.solve(world.snapshot, options).moves)))


@pytest.mark.parametrize(
    "more", [{}, {"rules": True, "costs": True}, {"limit": LIMITS}], ids=["plain", "rules", "limits"]
)
def test_todays_saving_stays(more):
    snapshot = planner.load(generate(1500, **more))
    plain, ahead = (solve(snapshot, look_ahead=flag, one_at_a_time=not more).summary for flag in (False, True))
    assert ahead.look_ahead_changes > 0
    assert ahead.shipments_saved >= plain.shipments_saved
    assert ahead.lower_bound == plain.lower_bound
