"""Planning again from a previous plan."""

import pytest

import planner
from planner import InputError, Options, Plan
from planner.execution.carry import carry_over
from planner.rules.book import RuleBook
from tests.plan.making import as_moves, build, chain_plan, chain_tables, line, load, lot, move, plan_of, random_plan
from tests.plan.naive import World, moves_of, random_tables


def again(previous, tables=None, folder=None, meanwhile=lambda: None):
    snapshot = planner.load(tables or chain_tables())
    carried = carry_over(previous, RuleBook(snapshot, previous.options))
    plan = build(snapshot, carried.moves, previous.options, carried=carried)
    meanwhile()
    plan.write(folder or previous.folder)
    return Plan.open(plan.folder), snapshot.lines.filter(snapshot.lines["order"].is_in(carried.held.implode()))[
        "order_id"
    ]


def decisions(plan):
    return dict(zip(plan.changes["order_ids"].list.join("+"), plan.decisions.states(), strict=True))


@pytest.fixture
def plan(tmp_path):
    return chain_plan(tmp_path / "plan")


@pytest.mark.parametrize("target", ["plan", "other"])
def test_decisions_keep_their_who_and_when(plan, tmp_path, target):
    plan.decisions.reviewer = "test"
    plan.decisions.approve([4])
    made = plan.decisions.table().row(3)[1:]
    new, _ = again(plan, folder=tmp_path / target)
    assert decisions(new) == {"D": "approved", "A": "pending", "B": "pending", "C": "pending"}
    assert new.decisions.table().row(0)[1:] == made
    assert new.summary.changes_carried == 4 and new.decisions.log().height == 1
    with pytest.raises(InputError, match="has decisions"):
        chain_plan(new.folder)


def test_a_rejected_change_holds_its_orders_from_plan_to_plan_until_they_change(plan):
    plan.decisions.reject([2])
    plan.decisions.keep_out("E")
    for _ in range(2):
        plan, held = again(plan)
        assert set(held) == {"B", "E"} and set(decisions(plan)) == {"A", "D"}
    tables = chain_tables()
    tables["orders"] += [line("B", "tea", None), line("E", "pen", None)]
    plan, held = again(plan, tables)
    assert set(held) == {"E"} and plan.decisions.held() == {"E": "kept_out"}


def test_a_change_outlives_its_need_and_a_stale_decision_stays_in_the_log(plan):
    plan.decisions.approve([3])
    tables = chain_tables()
    del tables["orders"][:2]
    new, _ = again(plan, tables)
    assert decisions(new) == {"B": "approved", "C": "approved", "D": "pending"}
    assert new.decisions.log()["order_ids"].to_list() == [["A"], ["B"], ["C"]]
    assert new.summary.notes == ["Left out 1 approved change of the previous plan that went stale."]


def rivals(pens):
    orders = [row for name in "AB" for row in (line(name, "pen", "West"), line(name, "ink", "East"))]
    orders += [line("C", "pen", "East"), line("C", "cap", "North")]
    stock = [
        lot("pen", "West", 2),
        lot("pen", "East", pens),
        lot("ink", "East", 2),
        lot("pen", "North"),
        lot("cap", "North"),
    ]
    return {"orders": orders, "stock": stock}


def test_approved_changes_have_first_call_on_the_stock(tmp_path):
    plan = plan_of(load(**rivals(3)), [("A", "pen", "East")], [("B", "pen", "East")])
    plan.write(tmp_path)
    plan.decisions.approve([2])
    assert decisions(again(plan, rivals(2))[0]) == {"B": "approved"}


def test_a_new_change_put_in_front_does_not_take_an_approved_changes_unit(tmp_path):
    snapshot = load(**rivals(2))
    plan = plan_of(snapshot, [("B", "pen", "East")])
    plan.write(tmp_path)
    plan.decisions.approve()
    changes = [[move(snapshot, *row)] for row in (("A", "pen", "East"), ("C", "pen", "North"), ("B", "pen", "East"))]
    new = build(snapshot, as_moves(changes), carried=carry_over(plan, RuleBook(snapshot, Options())))
    new.write(tmp_path)
    assert new.changes.select("order_ids", "needs").rows() == [(["B"], []), (["C"], []), (["A"], [2])]
    assert new.decisions.approved() == [1]


def test_an_approval_that_would_need_an_unapproved_change_is_withdrawn_in_the_log(tmp_path):
    plan = plan_of(load(**rivals(2)), [("B", "pen", "East")], [("C", "pen", "North")])
    plan.write(tmp_path)
    plan.decisions.approve([1])
    new, _ = again(plan, rivals(1))
    assert decisions(new) == {"C": "pending", "B": "pending"}
    assert new.decisions.log().select("verb", "decision").rows() == [("approve", "approved"), ("reconcile", "pending")]


def test_an_approval_does_not_pass_to_other_moves_of_the_same_order(plan):
    plan.decisions.approve([1])
    tables = chain_tables()
    snapshot = load(tables["orders"], [*tables["stock"], lot("ink", "East")])
    new = build(
        snapshot, [[move(snapshot, "A", "ink", "East")]], carried=carry_over(plan, RuleBook(snapshot, Options()))
    )
    new.write(plan.folder)
    assert decisions(new) == {"A": "pending"}


def test_decisions_made_during_the_solve_are_carried(plan):
    def decide():
        plan.decisions.approve([1])
        plan.decisions.reject([2])
        plan.decisions.keep_out("D")

    new, _ = again(plan, meanwhile=decide)
    assert decisions(new) == {"A": "approved", "B": "rejected", "C": "rejected", "D": "rejected"}
    assert set(again(new)[1]) == {"B", "D"}


def test_a_previous_plan_that_was_replaced_meanwhile_is_not_overwritten(plan):
    with pytest.raises(InputError, match="was replaced"):
        again(plan, meanwhile=lambda: chain_plan(plan.folder).decisions.approve([4]))
    assert Plan.open(plan.folder).decisions.approved() == [4]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(700, 715))
def test_carried_changes_are_valid_in_the_new_snapshot(seed, tmp_path):
    _, plan = random_plan(seed, one_at_a_time=seed % 3 == 0)
    plan.write(tmp_path)
    plan.decisions.approve(range(1, plan.summary.changes + 1, 2))
    tables, before = random_tables(seed), decisions(plan)
    plan, _ = again(plan, tables)
    assert decisions(plan) == before
    tables["orders"] = [row for row in tables["orders"] if row["order_id"] != "o2"]
    new, _ = again(plan, tables)
    world = World(new.snapshot, new.options)
    assert world.valid(world.after(moves_of(new.moves)))
    assert decisions(new).keys() <= before.keys() and new.apply().skipped.is_empty()
