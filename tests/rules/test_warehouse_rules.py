"""Days, limits, weights and rates as users meet them: their files, the plan's files, and the reasons given."""

import shutil
from pathlib import Path

import polars as pl
import pytest

import planner
from planner import InputError, Plan, VerificationError
from planner.analysis.report.page import render_page
from planner.analysis.yearly import Assumptions
from planner.plan.audit import audit
from planner.rules.weight import Run, first_fit
from planner.simulation.generate import generate
from planner.simulation.shapes import LIMITS
from tests.analysis.test_explain import INK, split_order
from tests.plan.making import line, load, lot, plan_of
from tests.plan.naive import day, moves_of
from tests.plan.naive_limits import LimitedWorld

FIXTURES = Path(__file__).parents[2] / "fixtures"
ORDERS = [line("A", "pen", "East", zone="Z"), line("A", "ink", "West", zone="Z")]
STOCK = [lot("pen", "East"), lot("ink", "West"), lot("ink", "East")]
RULE = {"warehouse": "East", "column": "sku", "value": "ink", "rule": "never"}
RATE = {"warehouse": "East", "zone": "Z", "up_to_weight": 5, "cost": 4}
WEIGHTS = [{"sku": "ink", "weight": 2}, {"sku": "pen", "weight": 2}]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"restrictions": [RULE | {"column": "colour"}]}, 'row 1, column "column": "colour" is not a column'),
        ({"restrictions": [RULE | {"warehouse": "Eest"}]}, '"Eest" is in neither the orders nor the stock'),
        ({"restrictions": [RULE | {"rule": "seldom"}]}, "'never' or 'only'"),
        ({"restrictions": [RULE | {"rule": None}]}, "a value is needed"),
        ({"calendar": [{"warehouse": "East", "date": day(2)}]}, "neither units nor parcels"),
        ({"calendar": [{"warehouse": "East", "date": day(2), "units": n} for n in (1, 2)]}, "with other values"),
        ({"warehouses": [{"warehouse": "East", "open_days": "Mon-Fry"}]}, "is not a list of weekdays"),
        ({"warehouses": [{"warehouse": "East", "max_weight": 0}]}, "greater than 0"),
        ({"rates": [RATE, RATE | {"cost": 5}]}, "with other values"),
        ({"rates": [RATE, RATE | {"up_to_weight": 9, "transit_days": 2}]}, "give all or none"),
    ],
)
def test_a_bad_rule_is_an_error(tables, message):
    with pytest.raises(InputError, match=message):
        load(ORDERS, STOCK, **tables)


@pytest.mark.parametrize(
    ("header", "cell", "most"),
    [
        ("Ship Complete", "Yes", 1),
        ("Ship Complete", "No", None),
        ("Shipping Advice", "Complete", 1),
        ("maySplit", "N", 1),
    ],
)
def test_the_usual_ship_complete_columns_are_read(header, cell, most):
    snapshot = load([row | {header: cell} for row in ORDERS], STOCK)
    assert snapshot.lines.row(0, named=True).get("max_parcels") == most and snapshot.problems.is_empty()


def test_an_address_on_an_orders_first_row_alone_holds_for_the_order():
    cells = [("A", "1 Elm"), ("A", "2 Oak"), ("B", "3 Ash"), ("B", None)]
    snapshot = load([line(name, "pen", "East", Street=street) for name, street in cells], [lot("pen", "East", 4)])
    assert planner.solve(snapshot, work_limit=1).orders["shipments_before"].to_list() == [2, 1]


def test_addresses_that_differ_keep_lines_apart_unless_they_are_ignored():
    tables = {"orders": [row | {"Delivery Address": row["sku"] + " St"} for row in ORDERS], "stock": STOCK}
    ignoring = {"orders": {"Delivery Address": "ignore"}}
    saved = [planner.solve(planner.load(tables, meaning=way), work_limit=1).summary.changes for way in (None, ignoring)]
    assert saved == [0, 1]


@pytest.mark.parametrize(
    ("reason", "tables"),
    [
        ("East may not ship ink", {"restrictions": [RULE]}),
        ("East has turned the order down", {"restrictions": [RULE | {"column": "order_id", "value": "A"}]}),
        ("East is full on Friday, Mar 6", {"warehouses": [{"warehouse": "East", "daily_units": 1}]}),
        (
            "East is shut until after",
            {"warehouses": [{"warehouse": "East", "open_days": "Mon"}], "pen": {"ship_by": day(8)}},
        ),
        ("East would need 2 parcels", {"warehouses": [{"warehouse": "East", "max_weight": 3}], "skus": WEIGHTS}),
        ("goes to 2 addresses", {"pen": {"ship_to": "home"}, "ink": {"ship_to": "office"}}),
    ],
)
def test_the_review_names_the_rule_and_the_verifier_holds_it(reason, tables):
    assert reason in split_order(INK, **tables)
    orders = [row | tables.get(row["sku"], {}) for row in ORDERS]
    snapshot = load(orders, STOCK, **{name: rows for name, rows in tables.items() if name not in ("pen", "ink")})
    with pytest.raises(VerificationError):
        plan_of(snapshot, [("A", "ink", "East")])


def test_first_fit_takes_large_quantities_in_runs():
    runs = first_fit([Run(2, 12, 0, (0, 0)), Run(40_000_001, 4, 0, (0, 1)), Run(3, 1, 0, (0, 2))], 10, 0)
    assert [run[:2] for run in runs] == [(2, 12), (1, 10), (1, 9), (19_999_998, 8), (1, 4)]


def test_the_plan_names_each_parcels_day_and_service_and_the_report_shows_the_load(tmp_path):
    rates = [RATE | {"service": "Air", "transit_days": 1}, RATE | {"service": "Road", "transit_days": 3, "cost": 2}]
    orders = [line("A", "pen", "East", zone="Z", ship_by=1), *(line(name, "pen", "East", zone="Z") for name in "BC")]
    snapshot = load(
        orders, [lot("pen", "East", 3)], rates=rates, warehouses=[{"warehouse": "East", "daily_parcels": 1}]
    )
    planner.solve(snapshot, work_limit=1).write(tmp_path)
    parcels = pl.read_csv(tmp_path / "parcels.csv", try_parse_dates=True).select("leaves_on", "service", "postage")
    assert parcels.rows() == [(day(1), "Air", 4), (day(2), "Road", 2), (day(3), "Road", 2)]
    plan = Plan.open(tmp_path)
    assert plan.loads.select("day", "capacity", "after").rows() == [(day(1), 1, 1), (day(3), 3, 3)]
    assert "Wed 2026-03-04" in render_page(plan, Assumptions())
    planner.solve(load(ORDERS, STOCK), work_limit=1).write(tmp_path)
    assert not (tmp_path / "parcels.csv").exists()


@pytest.mark.parametrize("limit", LIMITS)
def test_each_generated_rule_is_read_without_a_problem(limit):
    snapshot, plain = planner.load(generate(200, limit=[limit])), planner.load(generate(200))
    assert snapshot.problems.is_empty()
    assert planner.solve(snapshot, work_limit=0).summary.format_version == 2 and plain.rates is None


def test_the_stored_plan_of_format_2_opens_whole(tmp_path):
    folder = shutil.copytree(FIXTURES / "plan-format-2", tmp_path / "plan")
    plan = Plan.open(folder)
    world = LimitedWorld(plan.snapshot, plan.options)
    cost = world.total(world.after(moves_of(plan.moves)))[1]
    with pytest.warns(UserWarning, match=f"cost_after 445.34, but the files give {cost}"):
        assert audit(plan.snapshot, folder) == plan.summary and plan.summary.format_version == 2
    assert all(
        table.height for table in (plan.snapshot.calendar, plan.snapshot.restrictions, plan.snapshot.rates, plan.loads)
    )
    assert plan.decisions.approved() == [1] and plan.apply().changes["change_id"].to_list() == [1]
