"""Verifying a plan folder's public files."""

import shutil

import pytest

import planner
from planner import InputError, VerificationError
from planner.plan.audit import audit
from tests.plan.making import chain_plan, chain_tables, random_plan
from tests.plan.naive import random_tables


@pytest.mark.parametrize("seed", range(500, 514))
def test_a_true_plan_passes_however_the_orders_are_sorted(seed, tmp_path):
    _, plan = random_plan(seed, one_at_a_time=seed % 4 == 0)
    plan.write(tmp_path)
    shutil.rmtree(tmp_path / "data")
    tables = random_tables(seed)
    for orders in (tables["orders"], tables["orders"][::-1]):
        assert audit(planner.load(tables | {"orders": orders}), tmp_path) == plan.summary


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("summary.json", '"shipments_after": 5', '"shipments_after": 4', "gives shipments_after 4"),
        ("summary.json", '"lower_bound": 5', '"lower_bound": 2', "below the 5"),
        ("summary.json", '"optimal"', '"feasible"', "status feasible"),
        ("assignments.csv", "A,pen,1,North", "A,pen,1,East", "assignments.csv: order A, SKU pen"),
        ("assignments.csv", "E,tea,1,West,2026-03-06,\n", "", "assignments.csv: order E"),
        ("assignments.csv", "E,tea,1", "E,tea,one", "assignments.csv: order E"),
        ("changes.csv", "3,2,C", "3,,C", "change 3 does not need change 2"),
        ("changes.csv", "3,2,C", "3,2 4,C", "not an earlier change"),
        ("changes.csv", "3,2,C", "3,two,C", "no single list of needs"),
        ("changes.csv", "D,mug,1", "D,mug,2", "row 5 .*no such units"),
        ("changes.csv", "D,mug,1", "Z,mug,1", "no such units"),
        ("changes.csv", "D,mug,1", "D,mug,-1", "quantity cannot be '-1'"),
        ("changes.csv", "East,,North", "East,,Moon", "no such lot"),
        ("changes.csv", "East,,North,", "East,,North,soon", "to_available_on cannot be 'soon'"),
        ("changes.csv", "saving,1,false", "saving,7,false", "changes.csv: order A"),
    ],
)
def test_tampering_is_caught(tmp_path, file, old, new, message):
    plan, path = chain_plan(tmp_path), tmp_path / file
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(VerificationError, match=message):
        audit(plan.snapshot, tmp_path)


def test_a_plan_fails_against_a_snapshot_that_lost_its_stock(tmp_path):
    chain_plan(tmp_path)
    tables = chain_tables()
    tables["stock"][3]["quantity"] = 0
    with pytest.raises(VerificationError, match="takes more of SKU pen at North"):
        audit(planner.load(tables), tmp_path)


def test_an_unreadable_file_is_bad_input(tmp_path):
    plan = chain_plan(tmp_path)
    (tmp_path / "assignments.csv").write_text("order_id\n")
    with pytest.raises(InputError, match="has no column"):
        audit(plan.snapshot, tmp_path)
    (tmp_path / "changes.csv").unlink()
    with pytest.raises(InputError, match=r"changes\.csv is missing"):
        audit(plan.snapshot, tmp_path)
