from planner.analysis.explain.digest import digest
from planner.analysis.explain.orders import Members
from tests.plan.making import line, load, lot, plan_of


def test_a_large_change_is_told_in_a_few_lines():
    names = [f"o{number}" for number in range(12)]
    orders = [row for name in names for row in (line(name, "pen", "West"), line(name, "ink", "East"))]
    stock = [lot("pen", "West", 12), lot("pen", "East", 12), lot("ink", "East", 12)]
    plan = plan_of(load(orders, stock), [(name, "pen", "East") for name in names])
    assert dict(digest(plan, 1, Members(plan.parcels(change=1)))) == {
        "Orders": "12 in fewer parcels",
        "Share": "100.0% of the shipments that the plan saves",
        "Routes": "West to East (12)",
        "Net units": "East (+12) and West (-12)",
        "SKUs": "12 units of 1: pen (12)",
    }
