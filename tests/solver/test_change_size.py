"""`max_change_size`, and the account of how large the changes are."""

import pytest

import planner
from planner import VerificationError
from planner.simulation.generate import generate
from tests.plan.making import build, line, load, lot
from tests.plan.naive import World, moves_of, random_options, random_tables


@pytest.mark.parametrize("seed", range(12))
def test_no_change_is_larger_under_any_rule(seed):
    tables, most = random_tables(seed), 1 + seed % 3
    options = random_options(seed, tables, max_change_size=most, work_limit=1)
    plan = planner.solve(snapshot := planner.load(tables), options)
    world = World(snapshot, options)
    assert (plan.changes["orders"] <= most).all() and world.valid(world.after(moves_of(plan.moves)))


def needs_two():
    orders = [line("A", "pen", "West"), line("A", "ink", "East"), line("B", "pen", "East")]
    return load(orders=orders, stock=[lot("pen", "West"), lot("pen", "East"), lot("ink", "East")])


def test_the_summary_says_what_the_cap_gave_up_and_the_verifier_holds_it():
    free, capped = (planner.solve(needs_two(), max_change_size=most, work_limit=1) for most in (2, 1))
    assert (free.summary.shipments_saved, free.summary.cap_gave_up_at_most) == (1, 0)
    assert (capped.summary.shipments_saved, capped.summary.cap_gave_up_at_most) == (0, 1)
    assert capped.summary.status == "feasible"
    with pytest.raises(VerificationError, match="more than 1 order"):
        build(free.snapshot, free.moves, capped.options)


@pytest.mark.slow
def test_it_searches_for_small_changes_and_does_not_just_drop_the_large():
    snapshot = planner.load(generate(4000, shape="tight"))
    free, capped = (planner.solve(snapshot, max_change_size=most, work_limit=1) for most in (None, 3))
    small = free.changes.filter(free.changes["orders"] <= 3)["shipments_saved"].sum()
    assert small < capped.summary.shipments_saved <= free.summary.shipments_before - free.summary.lower_bound
    of_ten = free.changes.filter(free.changes["orders"] <= 10)["shipments_saved"].sum()
    assert free.summary.share_in_small_changes == pytest.approx(of_ten / free.summary.shipments_saved)
