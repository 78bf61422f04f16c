"""Approving, rejecting, undoing and keeping out."""

import os
import random
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from planner import InputError, Plan
from tests.plan.making import chain_plan, random_plan
from tests.plan.naive import moves_of


def reviewer(folder, name):
    decisions = Plan.open(folder).decisions
    decisions.reviewer = name
    return decisions


def letters(decisions):
    return "".join(state[0] for state in decisions.states())


@pytest.fixture
def one(tmp_path):
    chain_plan(tmp_path)
    return reviewer(tmp_path, "one")


@pytest.fixture
def two(one, tmp_path):
    return reviewer(tmp_path, "two")


def test_approving_takes_in_what_is_needed_and_rejecting_what_needs(one):
    assert one.approve([3], preview=True).implied == [1, 2]
    assert letters(one) == "pppp"
    one.approve([3])
    assert letters(one) == "aaap"
    outcome = one.reject([2])
    assert (outcome.changed, outcome.implied, outcome.overturned) == ([2, 3], [3], [2, 3])
    assert one.table().select("direct", "reviewer").rows() == [
        (False, "one"),
        (True, "one"),
        (False, "one"),
        (False, None),
    ]
    assert abs(one.table()["at"][0] - datetime.now(UTC)) < timedelta(hours=1)


def test_without_overrule_rejections_stand(one):
    one.reject([2])
    assert one.approve(overrule=False).refused == [2, 3]
    assert letters(one) == "arra"
    assert one.approve().overturned == [2, 3]


@pytest.mark.parametrize("change", [0, 5, -1, "1", 1.5])
def test_an_unknown_change_decides_nothing(one, change):
    with pytest.raises(InputError, match="there is no change"):
        one.approve([1, change])
    assert letters(one) == "pppp"


def test_undo_walks_back_through_ones_own_actions(one, two):
    one.approve([3])
    one.reject([1])
    two.approve([4])
    assert [(one.undo().verb, letters(one)) for _ in range(2)] == [("reject", "aaaa"), ("approve", "pppa")]
    assert one.undo() is None
    assert one.log()["verb"].unique(maintain_order=True).to_list() == ["approve", "reject", "undo"]


def test_undo_keeps_what_another_reviewer_relies_on_or_repeated(one, two):
    one.approve([1, 4])
    two.approve([2])
    assert one.undo().refused == [1]
    assert letters(two) == "aapp"
    one.reject([4])
    two.reject([4])
    one.undo()
    assert letters(two) == "aapr"


def test_undo_does_not_restore_an_approval_whose_need_is_now_rejected(one, two):
    one.approve([3])
    one.reject([3])
    two.reject([1])
    one.undo()
    assert letters(one) == "rrrp"


def test_a_kept_out_order_bars_its_change_until_it_is_let_in(one):
    one.approve()
    assert one.keep_out("B").changed == [2, 3]
    assert one.keep_out("E").changed == []
    assert one.kept_out() == ["B", "E"]
    assert one.approve([3]).refused == [3]
    one.let_in("B")
    assert (letters(one), one.kept_out()) == ("appa", ["E"])
    one.undo()
    assert (letters(one), one.kept_out()) == ("arra", ["B", "E"])
    one.undo(), one.undo()
    assert (letters(one), one.kept_out()) == ("aaaa", [])
    for call in (one.keep_out, one.let_in):
        with pytest.raises(InputError, match="nobody"):
            call("nobody")


def test_the_version_moves_only_when_someone_decides(one, two):
    seen = one.version()
    two.approve([1], preview=True)
    assert one.version() == seen
    two.approve([1])
    assert one.version() != seen and letters(one) == "appp"


def test_reviewers_at_once_lose_nothing(one, tmp_path):
    def decide(change):
        decisions = reviewer(tmp_path, f"reviewer {change}")
        for _ in range(10):
            decisions.reject([change])
            decisions.approve([change])

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(decide, (1, 4)))
    assert letters(one) == "arra"
    assert one.log()["action"].n_unique() == 40


def test_a_decision_survives_a_sudden_exit(one, tmp_path):
    code = "import os, sys, planner; planner.Plan.open(sys.argv[1]).decisions.approve([2]); os._exit(9)"
    assert subprocess.run([sys.executable, "-c", code, tmp_path], check=False).returncode == 9
    assert letters(one) == "aapp"


def test_the_log_cannot_be_rewritten(one, tmp_path):
    one.approve([1])
    with (
        closing(sqlite3.connect(tmp_path / "decisions.sqlite")) as db,
        pytest.raises(sqlite3.Error, match="append-only"),
    ):
        db.execute("DELETE FROM log")


def test_an_unwritten_plan_takes_no_decisions():
    with pytest.raises(InputError, match="write"):
        chain_plan().decisions.approve()


@pytest.mark.parametrize("seed", range(300, 312))
def test_any_sequence_of_decisions_leaves_a_valid_assignment(seed, tmp_path):
    world, plan = random_plan(seed, rules=seed % 2)
    plan.write(tmp_path)
    chance, people = random.Random(seed), [reviewer(tmp_path, name) for name in ("one", "two")]
    ids, needs = plan.changes["change_id"].to_list(), plan.changes["needs"].to_list()
    for _ in range(30):
        who, verb = chance.choice(people), chance.choice(["approve", "approve", "reject", "undo", "undo", "hold"])
        if verb == "hold":
            order_id = chance.choice(plan.orders["order_id"].to_list())
            (who.let_in if order_id in who.kept_out() else who.keep_out)(order_id)
        elif verb == "undo":
            who.undo()
        else:
            getattr(who, verb)(chance.sample(ids, min(len(ids), 2)))
        approved = plan.decisions.approved()
        moves = plan.moves.filter(plan.moves["change_id"].is_in(approved))
        assert all(other in approved for change in approved for other in needs[change - 1])
        assert set(moves["order_id"]).isdisjoint(who.kept_out())
        assert world.valid(world.after(moves_of(moves)))
    assert reviewer(tmp_path, "new").table().equals(people[0].table())


@pytest.mark.skipif(os.name != "posix", reason="file modes")
@pytest.mark.parametrize("umask", [0o002, 0o077])
def test_the_decisions_follow_the_umask_so_that_a_group_can_share_them(tmp_path, umask):
    usual = os.umask(umask)
    try:
        chain_plan(tmp_path / "plan")
    finally:
        os.umask(usual)
    assert (tmp_path / "plan/decisions.sqlite").stat().st_mode & 0o777 == 0o666 & ~umask
