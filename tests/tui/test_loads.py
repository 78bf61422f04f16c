import polars as pl

from tests.plan.making import line, load, lot, plan_of, random_plan
from tests.plan.naive import day
from tests.tui.showcase import REPAIR
from tui.model.loads import Loads


def test_only_approved_changes_count_as_approved(plan):
    approved = plan.changes["change_id"] == REPAIR
    loads = Loads(plan)
    assert loads.net("warehouse", "units", approved).rows() == [("East", -3, -3), ("North", 1, 0), ("West", 3, 3)]
    days = loads.net("day", "units", approved).filter(pl.col("approved") != 0)
    assert days.select("day", "approved").rows() == [(day(2), 3), (day(9), -3)]


def test_parcels_add_up_to_the_plans_saving():
    for seed in range(15):
        _, plan = random_plan(seed)
        summary, everything = plan.summary, plan.changes["change_id"] > 0
        for key in ("warehouse", "day"):
            net = Loads(plan).net(key, "parcels", everything)
            assert net["planned"].sum() == net["approved"].sum() == summary.shipments_added - summary.shipments_saved


def test_many_days_are_summed_by_week():
    orders = [line(f"o{n}", sku, site, ship_by=n) for n in range(30) for sku, site in (("a", "E"), ("b", "W"))]
    snapshot = load(orders, [lot("a", "E", 30), lot("b", "W", 30), lot("b", "E", 30)])
    plan = plan_of(snapshot, *([(f"o{n}", "b", "E")] for n in range(30)))
    loads = Loads(plan)
    assert loads.period == "week"
    assert loads.net("day", "parcels", plan.changes["change_id"] > 0)["planned"].to_list() == [-1, -7, -7, -7, -7, -1]
