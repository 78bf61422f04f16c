"""Carriers' days, cut-offs, kits, sizes, borders, costs by unit and recipients, against enumeration."""

import random

import pytest

import planner
from planner.solver.schedule import run
from tests.plan.naive_limits import LIMITS, add_limits
from tests.plan.naive_promises import PROMISES, PromisedWorld, add_promises, with_needs
from tests.solver.brute import tiny
from tests.solver.test_limits import EXACT, against_enumeration

MOST_MERGED_LINES = 6  # a recipient's orders are enumerated together


def made(seed, rules, **overrides):
    chance, rules = random.Random(seed), with_needs(rules)
    tables, values = tiny(chance, rules)
    add_limits(tables, values, chance, rules)
    shipping = add_promises(tables, values, chance, rules)
    if "merge" in rules:
        del tables["orders"][MOST_MERGED_LINES:]
    options = planner.Options(**{"work_limit": 1, **values, **overrides})
    return PromisedWorld(planner.load(tables, shipping=shipping or None), options, shipping)


def solved(seed, rules, **overrides):
    world = made(seed, rules, **overrides)
    return against_enumeration(None, world.options, world)


def mix(seed):
    chance = random.Random(f"promises {seed}")
    return [*chance.sample(PROMISES, chance.randint(1, 4)), *chance.sample([*LIMITS, *EXACT], chance.randint(0, 4))]


@pytest.mark.parametrize("rule", PROMISES)
def test_each_rule_alone(rule):
    for seed in range(6):
        plan, reached, best = solved(seed, [rule])
        assert reached == best and plan.summary.status == "optimal", seed


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_rules_in_combination(seed):
    plan, reached, best = solved(seed, mix(seed))
    assert reached == best and plan.summary.status == "optimal"


@pytest.mark.parametrize(
    "other", ["rates", "sizes", "daily_units", "daily_parcels", "max_parcels", "no_new_splits", "together"]
)
def test_a_merge_keeps_the_rules_of_each_order(other):
    for seed in range(3):
        plan, reached, best = solved(seed, ["merge", other])
        assert reached == best and plan.summary.status == "optimal", seed


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30, 60))
def test_every_method_keeps_every_rule_and_a_true_bound(seed, monkeypatch):
    """With the exact model off, as on a large snapshot."""
    monkeypatch.setattr(run, "SCHEDULE", run.SCHEDULE._replace(tiny=0))
    method = random.Random(seed).choice(["cpsat", "cpsat", "cpsat", "swap", "exchange", "heuristic"])
    solved(seed, mix(seed), method=method, work_limit=0.03)
