"""One recipient's orders in one parcel: who may merge, and what becomes of a merge in steps, apply and salvage."""

import polars as pl
import pytest

import planner
from planner.options import Options
from planner.plan.audit import audit
from planner.rules.book import RuleBook
from tests.plan.making import line, load, lot, rows

HOME = {"Ship To Name": "Ann Lee", "Address 1": "12/3 Elm St.", "Address 2": "Flat 4", "City": "Troy"}


def parties(first, second):
    orders = [line("A", "pen", "East") | first, line("B", "pen", "East") | second]
    book = RuleBook(load(orders, [lot("pen", "East", 2)]), Options(merge_recipients=True))
    return book.party is not None


@pytest.mark.parametrize("other", [{}, {"Ship To Name": "ANN  LEE"}, {"Address 1": "12-3 elm st"}])
def test_case_spaces_and_punctuation_make_no_other_recipient(other):
    assert parties(HOME, HOME | other)


@pytest.mark.parametrize(
    "other",
    [
        {"Address 2": "Flat 5"},
        {"Address 2": None},
        {"Ship To Name": "Anne Lee"},
        {"Address 1": "1/23 Elm St."},
        {"City": "Tray"},
        {"Unit Number": "7"},
        {"locked": True},
        {"no_merge": True},
        {"order_id": "113-1234567-1234567"},
    ],
)
def test_a_near_match_stays_apart(other):
    assert not parties(HOME, HOME | other)


@pytest.mark.parametrize("both", [{"Address 1": None}, {"Address 1": "n/a"}, {"Ship To Name": None}])
def test_a_blank_address_is_nobody(both):
    assert not parties(HOME | both, HOME | both)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("Shipping Method", "Ground", "Air"), ("Sales Channel", "Web", "eBay"), ("Sales Channel", "Amazon", "Amazon")],
)
def test_services_channels_and_marketplaces_stay_apart(header, first, second):
    assert parties({"recipient": "R", header: "Post"}, {"recipient": "R", header: "Post"})
    assert not parties({"recipient": "R", header: first}, {"recipient": "R", header: second})


def tables(*gone, moved=False, more=()):
    """A must go West to join B and C. D and E are in one warehouse already."""
    orders = [line("A", "pen", "West" if moved else "East", recipient="R")]
    orders += [line(name, "ink", "West", recipient="R") for name in "BC"]
    orders += [line(name, "mug", "East", recipient="S") for name in ("D", "E", *more)]
    stock = [lot("pen", "East"), lot("pen", "West"), lot("ink", "West", 2), lot("mug", "East", 3)]
    return planner.load({"orders": [row for row in orders if row["order_id"] not in gone], "stock": stock})


@pytest.fixture(params=[False, True], ids=["at once", "by steps"])
def plan(request, tmp_path):
    plan = planner.solve(tables(), merge_recipients=True, one_at_a_time=request.param, work_limit=1)
    plan.write(tmp_path / "plan")
    return plan


def merged(folder):
    groups = {}
    for row in rows(folder / "merges.csv"):
        groups[row["merge_id"]] = groups.get(row["merge_id"], "") + row["order_id"]
    return sorted(groups.values())


def test_the_plan_and_apply_tell_the_packers(plan, tmp_path):
    summary = plan.summary
    assert (summary.shipments_before, summary.shipments_after, summary.lower_bound) == (5, 2, 2)
    assert (summary.shipments_saved_by_merging, summary.format_version) == (3, 3)
    assert merged(tmp_path / "plan") == ["ABC", "DE"]
    audit(tables(), tmp_path / "plan")
    plan.decisions.approve([1, 2])
    applied = planner.Plan.open(tmp_path / "plan").apply(tmp_path / "out", tables())
    assert applied.shipments_saved == 3 and applied.atomic.is_empty()
    assert merged(tmp_path / "out") == ["ABC", "DE"]
    for name in ("changes.csv", "steps.csv"):
        assert [row["order_id"] for row in rows(tmp_path / "out" / name)] == ["A"]


def test_a_merge_that_is_turned_down_is_not_applied_nor_proposed_again(plan, tmp_path):
    only_merges = plan.changes.filter(units=0)["change_id"].item()
    plan.decisions.approve([3 - only_merges])
    plan.decisions.reject([only_merges])
    plan.apply(tmp_path / "out")
    assert merged(tmp_path / "out") == ["ABC"]
    again = planner.solve(tables(), plan.options, previous=plan)
    assert sorted(again.merges["order_id"]) == ["A", "B", "C"]


def test_a_picked_order_leaves_the_others_merged_by_a_salvage(plan, tmp_path):
    plan.decisions.approve([1, 2])
    assert plan.apply(tmp_path / "plain", tables("C", "E")).skipped["reason"].to_list() == ["order_gone"] * 2
    assert merged(tmp_path / "plain") == []
    assert plan.apply(tmp_path / "out", tables("C", "E"), salvage=True).shipments_saved == 1
    assert merged(tmp_path / "out") == ["AB"]


def test_a_merge_whose_moves_are_made_counts_as_applied(plan):
    plan.decisions.approve([1, 2])
    assert plan.apply(snapshot=tables(moved=True)).skipped["reason"].to_list() == ["already_applied"]


def test_a_new_order_joins_a_merge_that_still_waits_for_its_decision(plan):
    again = planner.solve(tables(more="F"), plan.options, previous=plan)
    assert again.merges.filter(pl.col("sku") == "mug")["order_id"].to_list() == ["D", "E", "F"]
    assert again.summary.changes_carried == 1


def test_without_the_option_nothing_merges(tmp_path):
    plan = planner.solve(tables(), work_limit=1)
    plan.write(tmp_path / "plan")
    assert plan.changes.is_empty() and plan.merges.is_empty() and not (tmp_path / "plan" / "merges.csv").exists()
