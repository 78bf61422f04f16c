"""Every method, rule and bound, on snapshots small enough to try every assignment."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planner
from planner.solver.bound import relaxation
from planner.solver.schedule import run
from tests.plan.naive import World, moves_of
from tests.solver.brute import RULES, best, snapshots, standing, tiny


def quick(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def solved(case, **overrides):
    """The plan, its standing and the optimum, after checking bound <= optimum <= plan."""
    tables, values = case
    options = planner.Options(**{"work_limit": 1, **values, **overrides})
    world = World(planner.load(tables), options)
    plan = planner.solve(world.snapshot, options)
    state = world.after(moves_of(plan.moves))
    reached, (optimum, fewest) = standing(world, state), best(world, set(plan.moves["line"]))
    assert world.valid(state) and not any("failed" in note for note in plan.summary.notes)
    assert reached >= optimum
    summary = plan.summary
    bound, after = summary.lower_bound, summary.shipments_after
    if options.objective == "cost":
        bound, after = summary.cost_lower_bound, summary.cost_after
    assert after == reached[2]
    assert bound <= optimum[2]
    return plan, reached, optimum, fewest


def assert_optimal(case):
    plan, reached, optimum, fewest = solved(case)
    assert reached == optimum
    assert plan.summary.status == "optimal"
    assert plan.summary.orders_changed == fewest or plan.summary.lines_assigned  # their orders change in any case


@quick(80)
@given(snapshots())
def test_the_default_method_finds_and_proves_the_optimum(case):
    assert_optimal(case)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["swap", "exchange", "heuristic"])
@quick(30)
@given(st.one_of(snapshots(), st.sets(st.sampled_from(RULES)).flatmap(snapshots)))
def test_the_heuristics_stay_between_today_and_the_optimum(method, case):
    plan, reached, *_ = solved(case, method=method)
    world = World(plan.snapshot, plan.options)
    assert reached <= standing(world, world.after(moves_of(plan.table("placements"))))


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
@quick(15)
@given(st.data())
def test_each_rule_alone(rule, data):
    assert_optimal(data.draw(snapshots([rule])))


@pytest.mark.slow
@quick(100)
@given(st.sets(st.sampled_from(RULES), min_size=2).flatmap(snapshots))
def test_rules_in_combination(case):
    assert_optimal(case)


@pytest.mark.slow
@quick(80)
@given(st.sets(st.sampled_from(RULES), max_size=3).flatmap(snapshots), st.sampled_from([0, 1e-6, 1e-5, 1e-4, 1e-3]))
def test_the_bound_holds_when_the_search_is_cut_short(case, work_limit):
    solved(case, work_limit=work_limit)


@pytest.mark.slow
@pytest.mark.parametrize("nodes", [0, relaxation.NODES.pricing])
@pytest.mark.parametrize("rules", [(), ("cost", "capacity"), ("windows", "transit", "alone"), ("repair", "status")])
def test_prices_alone_give_a_true_bound(monkeypatch, rules, nodes):
    """With the exact model off, and with each order's own search cut short too, as on a large snapshot."""
    monkeypatch.setattr(run, "SCHEDULE", run.SCHEDULE._replace(tiny=0))
    monkeypatch.setattr(run.OpenParts, "prepare", lambda *_: None)
    monkeypatch.setattr(run.Lifting, "prepare", lambda *_: None)
    monkeypatch.setattr(relaxation, "NODES", relaxation.NODES._replace(pricing=nodes))
    results = [solved(tiny(random.Random(seed), rules), work_limit=0.03) for seed in range(20)]
    assert sum(reached == optimum for _, reached, optimum, _ in results) >= 16
