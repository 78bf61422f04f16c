"""Shapes that the usual queue does not have, each against an answer that is found another way."""

import random
from decimal import Decimal

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import planner
from planner.simulation.generate import generate
from planner.solver.improve.parcels.layout import BITS
from planner.solver.improve.parcels.narrowing import narrow
from planner.solver.model.assignment import new_assignment, total_cost
from tests.solver.brute import tiny
from tests.solver.making import snapshot_of, state_of
from tests.solver.test_against_brute_force import assert_optimal


def binary_optimum(costs, *constraints):
    return round(milp(costs, constraints=constraints, integrality=np.ones(len(costs)), bounds=(0, 1)).fun)


@pytest.mark.parametrize(("others", "units"), [(0, 1), (400, 1), (0, 2)])
def test_an_order_with_very_many_sites_is_solved_as_a_set_cover(others, units):
    """With two units, the first line needs two sites."""
    rng = np.random.default_rng(3)
    stocks, costs = rng.random((100, 700)) < 0.04, rng.integers(1, 101, 700)
    line = {"quantity": 1, "ship_by": None, "zone": "z"}
    orders = [line | {"order_id": "big", "sku": sku, "warehouse": int(row.argmax())} for sku, row in enumerate(stocks)]
    orders += [orders[0] | {"warehouse": int(np.flatnonzero(stocks[0])[1])}] * (units - 1)
    orders += [line | {"order_id": f"o{n}", "sku": "other", "warehouse": 0} for n in range(others)]
    stock = [{"warehouse": site, "sku": sku, "quantity": 1} for sku, site in np.argwhere(stocks).tolist()]
    stock += [{"warehouse": 0, "sku": "other", "quantity": others}]
    lanes = [{"warehouse": site, "zone": "z", "fixed_cost": cost} for site, cost in enumerate(costs.tolist())]
    snapshot = planner.load({"orders": orders, "stock": stock, "lanes": lanes})
    summary = planner.solve(snapshot, objective="cost", work_limit=20).summary
    least = binary_optimum(costs, LinearConstraint(stocks, lb=[units] + [1] * 99)) + others * int(costs[0])
    assert (summary.cost_after, summary.cost_lower_bound, summary.status) == (least, least, "optimal")


@pytest.mark.parametrize("seed", range(5))
def test_the_most_new_lines_that_fit_are_placed(seed):
    rng = np.random.default_rng(seed)
    stocks, room, sku = rng.random((12, 6)) < 0.3, rng.integers(3, 15, 6), rng.integers(0, 12, 60)
    orders = [
        {"order_id": n, "sku": own, "quantity": 1, "warehouse": None, "ship_by": None}
        for n, own in enumerate(sku.tolist())
    ]
    stock = [{"warehouse": site, "sku": item, "quantity": 4} for item, site in np.argwhere(stocks).tolist()]
    sites = [{"warehouse": site, "max_units": units} for site, units in enumerate(room.tolist())]
    summary = planner.solve(
        planner.load({"orders": orders, "stock": stock, "warehouses": sites}), work_limit=0.1
    ).summary

    line, site = np.nonzero(stocks[sku])
    rows = [(line, 60, 1), (site, 6, room), (sku[line] * 6 + site, 72, 4)]
    limits = [LinearConstraint(np.arange(size)[:, None] == key, ub=most) for key, size, most in rows]
    assert summary.lines_assigned == -binary_optimum(-np.ones(len(line)), *limits)


def test_an_urgent_line_keeps_its_stock_and_a_patient_one_makes_way():
    assert planner.solve(snapshot_of("A mug - 2 1; B mug - 1 2; C mug - 1 2", "mug East 2"), work_limit=0.1).moves[
        "order_id"
    ].to_list() == ["A"]
    orders, free = "A pen - 1 1; A mug - 1 5; B mug - 1 2", "pen East; mug East; mug West 1 4"
    assert planner.solve(snapshot_of(orders, free), work_limit=0.1).summary.lines_unassigned == 0


@pytest.mark.parametrize("seed", range(30))
def test_costs_in_the_tens_of_thousands_that_differ_by_one(seed):
    chance = random.Random(seed)
    tables, options = tiny(chance, ["cost", *chance.sample(["capacity", "alone", "safety"], 1)])
    for lane in tables["lanes"]:
        lane |= {
            "fixed_cost": 45_000 + chance.randint(0, 3),
            "cost_per_weight": chance.choice([0, Decimal("0.0004"), 900]),
        }
    assert_optimal((tables, options))


def test_a_plan_that_meets_its_bound_is_optimal_however_fine_the_costs():
    count, line = 2000, {"sku": "mug", "quantity": 1, "warehouse": "East", "ship_by": None, "zone": "z"}
    rates = {"East": "7.123457", "West": "3.000001"}
    tables = {
        "orders": [line | {"order_id": n} for n in range(count)],
        "stock": [{"warehouse": site, "sku": "mug", "quantity": count} for site in rates],
        "lanes": [
            {"warehouse": site, "zone": "z", "fixed_cost": rate, "cost_per_weight": "0.31"}
            for site, rate in rates.items()
        ],
        "skus": [{"sku": "mug", "weight": "0.333"}],
    }
    assert planner.solve(planner.load(tables), objective="cost", work_limit=5).summary.stopped_by == "optimal"


def test_a_gap_ends_the_search_once_it_is_proven():
    summary = planner.solve(planner.load(generate(4000, shape="tight")), work_limit=50, gap=0.1).summary
    assert summary.stopped_by == "gap"
    assert 0.9 <= summary.shipments_saved / (summary.shipments_before - summary.lower_bound) < 1


def test_a_sku_with_many_lots_is_shared_out_without_making_stock():
    orders = "; ".join(f"o{n} mug W{n % 90} 2; o{n} pen W{n % 7}" for n in range(200))
    state = state_of(snapshot_of(orders, "; ".join(f"mug W{n}" for n in range(0, 120, 2))))
    problem = state.problem
    narrowed = narrow(problem, problem.current, np.random.default_rng(1))
    parts, used = narrowed.problem, np.unique(narrowed.problem.lines["sku"])
    assert len(used) > 2 and np.diff(parts.first_lot)[used].max() <= BITS
    assert (narrowed.restore(narrowed.picks) == problem.current).all()
    live = np.isin(parts.lots["sku"], used)
    assert (
        np.bincount(narrowed.lots[live], parts.lots["capacity"][live], len(problem.lots)) <= problem.lots["capacity"]
    ).all()
    assignment = new_assignment(parts, narrowed.picks)
    assert total_cost(assignment) == state.cost and (assignment.stock["free"] >= 0).all()


def test_large_baskets_save_nearly_as_much_when_the_warehouses_are_full():
    snapshots = (planner.load(generate(300, shape="wholesale", capacities=full)) for full in (False, True))
    free, full = (planner.solve(snapshot, work_limit=0.6).summary.shipments_saved for snapshot in snapshots)
    assert full > 0.85 * free > 100
