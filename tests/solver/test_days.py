"""The rules on days, on snapshots where they bind: heavy units, inbound stock, overdue lines and shut ship dates."""

import random
from collections import Counter
from datetime import date
from pathlib import Path

import polars as pl
import pytest

import planner
from planner.plan.measure.departures import parcel_rows
from planner.rules.book import RuleBook
from tests.plan.naive import day
from tests.plan.naive_limits import LimitedWorld
from tests.solver.test_limits import against_enumeration

FIXTURES = Path(__file__).parents[2] / "fixtures"
DAY_RULES = [{}, {"daily_parcels": 1}, {"open_days": "Tue Wed Thu"}]


def crowded(seed):
    """One or two orders at two warehouses. Today is day 2, so a line that is due on day 1 is overdue."""
    chance, sites = random.Random(seed), ("East", "West")
    orders = [
        {
            "order_id": chance.choice("AB"), "sku": chance.choice("ab"), "quantity": chance.choice([1, 2]),
            "warehouse": chance.choice(sites), "ship_by": day(chance.choice([1, 3, 3, 5])), "zone": "x",
            "available_on": day(chance.choice([None, None, 2])),
        }
        for _ in range(chance.choice([1, 2, 2, 3]))
    ]  # fmt: skip
    stock = Counter()
    for line in orders:
        stock[line["warehouse"], line["sku"], line["available_on"]] += line["quantity"]
    for _ in range(4):
        stock[chance.choice(sites), chance.choice("ab"), day(chance.choice([None, 2, 3, 3]))] += 1
    tables = {
        "orders": orders,
        "stock": [
            {"warehouse": site, "sku": sku, "available_on": arrives, "quantity": units}
            for (site, sku, arrives), units in stock.items()
        ],
        "skus": [{"sku": "a", "weight": 3}, {"sku": "b", "weight": chance.choice([1, 3])}],
        "warehouses": [
            {"warehouse": site, "max_weight": 3} | chance.choice(DAY_RULES)
            for site in sites
        ],
        "rates": [
            {"warehouse": site, "zone": "x", "up_to_weight": 5, "cost": cost * factor, "transit_days": days}
            for site, factor in zip(sites, chance.sample([1, 4], 2), strict=True)
            for cost, days in [(10, 1), (3, 4)]
        ],
    }  # fmt: skip
    return tables, planner.Options(today=day(2), objective=chance.choice(["cost", "cost", "shipments"]), work_limit=1)


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(start, start + 20) for start in range(0, 80, 20)], ids=str)
def test_plan_bound_and_days_agree_with_enumeration(seeds):
    for seed in seeds:
        tables, options = crowded(seed)
        plan, reached, best = against_enumeration(tables, options)
        assert reached == best and plan.summary.status == "optimal", seed

        world, book = LimitedWorld(plan.snapshot, options), RuleBook(plan.snapshot, options)
        sent = parcel_rows(book, plan.moves).group_by("warehouse", "leaves_on").agg(pl.sum("parcels"))
        overloaded = any("exceeds" in note for note in plan.summary.notes)
        assert overloaded or all(n <= world.capacity(name, when, "parcels") for name, when, n in sent.rows()), seed


def test_each_parcel_of_an_order_has_its_own_day(tmp_path):
    planner.solve(
        planner.load(FIXTURES / "days-more-stock-worse-optimum"), objective="cost", today=date(2027, 3, 1)
    ).write(tmp_path)
    rows = pl.read_csv(tmp_path / "parcels.csv").select("warehouse", "leaves_on", "parcels").rows()
    assert sorted(rows) == [("East", "2027-03-01", 1), ("East", "2027-03-02", 1)]
