"""What each of the paper's heuristics finds, and what it cannot."""

from pathlib import Path

import pytest

import planner
from tests.solver.making import saved, snapshot_of

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_order_swap_solves_example_1_1():
    assert saved(planner.load(FIXTURES / "core-paper-1-1"), "swap") == 2


def test_sku_exchange_gives_table_8():
    plan = planner.solve(planner.load(FIXTURES / "core-paper-4-2"), method="exchange")
    rows = plan.assignments().filter(sku="Y").select("order_id", "warehouse").sort("order_id").rows()
    assert rows == [("O1", "W3"), ("O2", "W1"), ("O3", "W2")]


def test_only_order_swap_moves_to_a_new_warehouse():
    snapshot = snapshot_of("A mug East; A pen West", "mug South; pen South")
    assert (saved(snapshot, "swap"), saved(snapshot, "exchange")) == (1, 0)


def test_only_sku_exchange_turns_three_parcels_into_two():
    snapshot = snapshot_of("A mug East; A pen West; A ink South", "pen East")
    assert (saved(snapshot, "swap"), saved(snapshot, "exchange")) == (0, 1)


def test_sku_exchange_moves_both_halves_of_a_double_shipment():
    snapshot = snapshot_of("A mug East 3; A pen West; A ink West", "pen East; ink East")
    assert saved(snapshot, "exchange") == 1


def test_sku_exchange_takes_a_free_unit_before_it_moves_another_order():
    snapshot = snapshot_of("A mug East; A pen West; B pen East; C pen East", "pen East")
    summary = planner.solve(snapshot, method="exchange").summary
    assert (summary.shipments_saved, summary.orders_changed) == (1, 1)


@pytest.mark.parametrize("method", ["swap", "exchange"])
@pytest.mark.parametrize(("single_due", "saving"), [(2, 0), (5, 1)])
def test_a_swap_keeps_the_single_order_on_time(method, single_due, saving):
    snapshot = snapshot_of(f"A mug East 1 5; A pen West 1 5 5; B pen East 1 {single_due}")
    assert saved(snapshot, method) == saving


@pytest.mark.parametrize("method", ["swap", "exchange"])
def test_a_single_order_that_can_wait_passes_its_unit_to_one_that_cannot(method):
    snapshot = snapshot_of("A mug East 1 5; A pen West 1 5 5; B pen East 1 2; C pen South 1 5")
    assert saved(snapshot, method) == 1


def test_neither_heuristic_moves_an_unsplit_order_of_two_units():
    snapshot = planner.load(FIXTURES / "core-whole-order-must-move")
    assert (saved(snapshot, "heuristic"), saved(snapshot)) == (0, 1)
