"""The restocking advice keeps the rules and counts nothing twice."""

import polars as pl
import pytest

import planner
from planner.analysis.restock import advise
from planner.simulation.generate import generate


def advice(plan):
    return advise(plan, 10).select("sku", "warehouse", "units", "shipments_saved").rows()


def split(order, **more):
    """Two SKUs that only W1 has, and two units of `cable` at W2: `cable` at W1 is the one SKU that would unite it."""
    return [(order, "tv", 1, "W1", more), (order, "stand", 1, "W1", more), (order, "cable", 2, "W2", more)]


def test_orders_that_lack_the_same_sku_add_up(make_plan):
    table = advise(make_plan([*split("A"), *split("B")]), 10)
    assert table.rows() == [("cable", "W1", 4, 2, None, ["A", "B"])]


def test_free_stock_is_used_once(make_plan):
    """One free cable lessens the need by one. One free plug serves one of the two orders."""
    assert advice(make_plan([*split("A"), *split("B")], [("W1", "cable", 1)])) == [("cable", "W1", 3, 2)]
    lines = [*split("A"), ("A", "plug", 1, "W2"), *split("B"), ("B", "plug", 1, "W2")]
    assert advice(make_plan(lines, [("W1", "plug", 1)])) == [("cable", "W1", 2, 1)]


def test_stock_that_the_plan_takes_is_not_free(make_plan):
    plan = make_plan([*split("A"), *split("B")], [("W1", "cable", 2)], [(1, "A", "cable", "W1")])
    assert advice(plan) == [("cable", "W1", 2, 1)]


def test_stock_that_arrives_too_late_does_not_help(make_plan):
    assert advice(make_plan(split("A"), [("W1", "cable", 9, {"available_on": "2026-03-06"})])) == [
        ("cable", "W1", 2, 1)
    ]


def test_an_order_counts_once_and_the_price_settles_where(make_plan):
    lines = [("A", "x", 1, "W1"), ("A", "y", 1, "W2")]
    for site, sku in (("W1", "y"), ("W2", "x")):
        plan = make_plan(lines, [(site, sku, 0)], prices={(site, sku): 0.9})
        assert advise(plan, 10).drop("order_ids").rows() == [(sku, site, 1, 1, 0.9)]


def test_stock_on_hand_ends_a_split_in_time(make_plan):
    lines = [("A", "x", 1, "W1"), ("A", "y", 3, "W1", {"ship_by": "2026-03-09", "available_on": "2026-03-08"})]
    assert advice(make_plan(lines)) == [("y", "W1", 3, 1)]


def test_safety_stock_is_filled_first(make_plan):
    assert advice(make_plan(split("A"), [("W1", "cable", 1, {"safety_stock": 4})])) == [("cable", "W1", 5, 1)]


def test_warehouse_space_is_used_once(make_plan):
    plan = make_plan([*split("A"), *split("B")], warehouses=[{"warehouse": "W1", "max_units": 7}])
    assert advice(plan) == [("cable", "W1", 2, 1)]


def lanes(days_from_w1):
    days = {"W1": days_from_w1, "W2": 2}
    return [{"warehouse": site, "zone": "Z", "fixed_cost": 5, "transit_days": days[site]} for site in days]


@pytest.mark.parametrize(
    ("columns", "tables", "advised"),
    [
        ({"locked": True}, {}, False),
        ({}, {"warehouses": [{"warehouse": "W1", "status": "no_new"}]}, False),
        ({}, {"skus": [{"sku": "cable", "ships_alone": True}]}, False),
        ({"available_on": "2026-03-20"}, {}, False),
        ({"zone": "Z"}, {"lanes": lanes(3)}, False),
        ({"zone": "Z"}, {"lanes": lanes(2)[1:]}, False),
        ({"zone": "Z"}, {"lanes": lanes(2)}, True),
    ],
)
def test_rules_that_forbid_the_merge(make_plan, columns, tables, advised):
    assert bool(advice(make_plan(split("A", **columns), **tables))) == advised


@pytest.mark.parametrize("features", [{}, {"rules": True, "costs": True}])
def test_the_solvers_bound_allows_the_promised_saving(features):
    """With the advised stock added, no proof may rule out the promised count. At this size the bound is tight."""
    tables = generate(250, shape="tight", **features)
    if "warehouses" in tables:
        tables["warehouses"] = tables["warehouses"].drop("max_units")  # they are full, which leaves nothing to advise
    plan = planner.solve(planner.load(tables), work_limit=0.3)
    table = advise(plan, 50)
    stock = pl.concat([tables["stock"], table.select("sku", "warehouse", quantity="units")], how="diagonal_relaxed")
    again = planner.solve(planner.load(tables | {"stock": stock}), work_limit=0.3)
    assert table.height > 5
    assert again.summary.lower_bound <= plan.summary.shipments_after - table["shipments_saved"].sum()
