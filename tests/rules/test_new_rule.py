"""A toy rule for each method of the three interfaces. Listed in RULES, it holds everywhere, as CONTRIBUTING.md says."""

import re
import textwrap
from pathlib import Path

import numpy as np
import pytest

import planner
from planner.rules import catalog
from planner.rules.book import RuleBook
from planner.rules.rule import ALONE, Ban, Charge, Eligibility, Limit, Packing, Resource, SiteTable
from planner.rules.ship_to import ShipTo
from tests.analysis.test_explain import explain
from tests.plan.making import line, load, lot, plan_of

GUIDE = (Path(__file__).parents[2] / "CONTRIBUTING.md").read_text(encoding="utf-8")
exec(textwrap.dedent(re.search(r"```python\n(.*?) *```", GUIDE, re.DOTALL)[1]), guide := {})
NORTH = 1  # of East, North and West


class Unlicensed(Eligibility):
    def site_tables(self):
        yield SiteTable(None, np.arange(3)[None] != NORTH, "the warehouse has no licence", "has no licence")


class Recall(Eligibility):
    def refuses(self, moves):
        yield Ban(self.arrays.lot_site[moves.to_lot] == NORTH, "the lot is recalled", "has recalled its {sku}")


class Docks(Resource):
    def limits(self):
        yield Limit(np.array([47]), np.array([-1, 0, -1]), lambda _: "the dock", "dock_full")


class Chilled(Packing):
    def groups(self):
        return self.arrays.item


class Toll(Packing):
    def charges(self, packed):
        rows = np.flatnonzero(packed.site == NORTH)
        yield Charge(rows, np.full(len(rows), 10**6), packed.units.quantity[rows])


class NoHeaps(Packing):
    def forbids(self, states):
        packed = states.packed
        units = np.bincount(packed.owner, packed.units.quantity * (packed.site == NORTH), len(states.order))
        yield Ban(units > 40, "would heap up at North")


class Spread(Packing):
    def judges(self, orders):
        yield Ban((orders["shipments_after"] == 1).to_numpy(), "would be in a single parcel")


# The rule; whether the solver reads it by itself; the verifier's fault; the reason in skipped.csv; the review's words.
TOYS = [
    (guide["Pallets"], True, "a pallet stays", "rule", "fills a pallet"),
    (Unlicensed, True, "has no licence", "rule", "has no licence"),
    (Recall, False, "the lot is recalled", "rule", "has recalled its pen"),
    (Docks, True, "the dock", "dock_full", "only 47 of 48"),
    (Chilled, True, "cuts no cost", "no_gain", "may not share"),
    (Toll, False, "cuts no cost", "no_gain", "cost 43.00 more"),
    (NoHeaps, False, "would heap up", "rule", "would heap up at North"),
    (Spread, False, "a single parcel", "rule", "would be in a single parcel"),
]
LANES = [{"warehouse": site, "zone": "Z", "fixed_cost": 5} for site in ("East", "North", "West")]


def add(monkeypatch, *rules):
    monkeypatch.setattr(catalog, "RULES", [*catalog.RULES, *rules])


def approved(plan, folder):
    plan.write(folder)
    plan.decisions.approve([1])
    return folder


def pens_to_north():
    orders = [line("A", "pen", "West", 48, zone="Z"), line("A", "ink", "North", zone="Z")]
    return load(orders, [lot("pen", "West", 48), lot("pen", "North", 48), lot("ink", "North")], lanes=LANES)


@pytest.mark.parametrize(("rule", "solved", "fault", "reason", "why"), TOYS, ids=[toy[0].__name__ for toy in TOYS])
def test_the_verifier_steps_apply_and_the_review_follow_it(rule, solved, fault, reason, why, monkeypatch, tmp_path):
    snapshot, move = pens_to_north(), [("A", "pen", "North")]
    folder = approved(plan_of(snapshot, move, objective="cost"), tmp_path)
    assert planner.Plan.open(folder).apply().steps.height == 1

    add(monkeypatch, rule)
    with pytest.raises(planner.VerificationError, match=fault):
        plan_of(snapshot, move, objective="cost")
    applied = planner.Plan.open(folder).apply()
    assert applied.skipped["reason"].to_list() == [reason] and applied.steps.is_empty()
    explained = explain(plan_of(snapshot, objective="cost"))
    assert why in explained.sentence + str(explained.verdicts)
    if solved:
        summary = planner.solve(snapshot, work_limit=1, objective="cost").summary
        assert (summary.changes, summary.status) == (0, "optimal")
    else:
        with pytest.raises(planner.VerificationError, match=fault):
            planner.solve(snapshot, work_limit=1, objective="cost")


@pytest.mark.parametrize("rule", [Unlicensed, Recall, Docks, NoHeaps])
def test_no_step_parks_where_it_objects(rule, monkeypatch, tmp_path):
    orders = [line("A", "pen", "West", 48), line("A", "ink", "East"), line("B", "pen", "East", 48)]
    stock = [*(lot("pen", site, 48) for site in ("East", "North", "West")), lot("ink", "East")]
    swap = [("A", "pen", "East"), ("B", "pen", "West")]
    folder = approved(plan_of(load(orders, stock), swap, whole_lines=True), tmp_path)
    assert planner.Plan.open(folder).apply().steps["parks"].any()

    add(monkeypatch, rule)
    applied = planner.Plan.open(folder).apply()
    assert applied.steps.is_empty() and applied.atomic["change_id"].to_list() == [1]


def test_groups_refine_each_other_and_charges_add_up(monkeypatch):
    class Fragile(Packing):
        def groups(self):
            return np.where(self.snapshot.lines["sku"] == "jug", ALONE, 0)

    class SecondToll(Toll):
        pass

    wanted = [("pen", "home", 1), ("pen", "office", 1), ("ink", "home", 1), ("jug", "home", 2)]
    orders = [line("A", sku, "North", units, ship_to=where, zone="Z") for sku, where, units in wanted]
    snapshot = load(orders, [lot(sku, "North", 2) for sku in ("pen", "ink", "jug")], lanes=LANES)
    add(monkeypatch, Chilled, Fragile, Toll, SecondToll)
    summary = plan_of(snapshot).summary
    assert (summary.shipments_before, summary.cost_before) == (5, 5 * 5 + 2 * 5)


class WrongKind(Packing):
    def pins(self, lines):
        return ()


class SameColumn(Packing):
    columns = ShipTo.columns


class Dependent(Packing):
    needs = (Toll,)


@pytest.mark.parametrize(
    ("rule", "fault"), [(WrongKind, "never be asked"), (SameColumn, "orders.ship_to"), (Dependent, "needs Toll")]
)
def test_rules_that_do_not_fit_together_fail_when_the_book_is_built(rule, fault, monkeypatch):
    snapshot = pens_to_north()
    add(monkeypatch, rule)
    with pytest.raises(TypeError, match=fault):
        RuleBook(snapshot, planner.Options())
