"""Days, limits, weights and rates, against enumeration."""

import random
from collections import Counter
from itertools import product
from math import prod

import pytest

import planner
from planner.solver.schedule import run
from tests.plan.naive import moves_of
from tests.plan.naive_limits import LIMITS, LimitedWorld, add_limits
from tests.solver.brute import RULES, standing, tiny, ways_of

EXACT = [rule for rule in RULES if rule not in ("windows", "repair", "unassigned")]  # docs/rules.md says why not those


def optimum(world, placed):
    """Every assignment that could beat the best so far, order by order."""
    by_cost, choices = world.options.objective == "cost", []
    for order in range(world.snapshot.order_count):
        numbers = [number for number, line in enumerate(world.lines) if line["order"] == order]
        ways = product(*(ways_of(world, number, placed) for number in numbers))
        states = [Counter(unit for way in own for unit in way) for own in ways]
        most = world.count(world.start, order)[0] if world.options.no_new_splits else 99
        choices.append(
            [state for state in states if world.count(state, order)[0] <= most and world.packs(state, order)]
        )
    if prod(map(len, choices)) > 3000:
        return None
    costs = [[(world.count(state, order)[by_cost], state) for state in own] for order, own in enumerate(choices)]
    plans = sorted(product(*costs), key=lambda parts: sum(cost for cost, _ in parts))
    states = (sum((state for _, state in parts), Counter()) for parts in plans)
    if not world.options.repair:
        return standing(world, next(filter(world.fits, states)))
    return min(standing(world, state) for state in states if world.fits(state))


def solved(seed, rules, **overrides):
    """The plan, its standing and the optimum, after checking bound <= optimum <= plan."""
    chance = random.Random(seed)
    tables, values = tiny(chance, rules)
    add_limits(tables, values, chance, rules)
    options = planner.Options(**{"work_limit": 1, **values, **overrides})
    world = LimitedWorld(planner.load(tables), options)
    plan = planner.solve(world.snapshot, options)
    state, summary = world.after(moves_of(plan.moves)), plan.summary
    assert world.valid(state) and not any("failed" in note for note in summary.notes)
    reached, best = standing(world, state), optimum(world, set(plan.moves["line"]))
    by_cost = options.objective == "cost"
    assert (summary.cost_after if by_cost else summary.shipments_after) == reached[2]
    if best is not None:
        assert reached >= best and (summary.cost_lower_bound if by_cost else summary.lower_bound) <= best[2]
    return plan, reached, best or reached


def mix(seed, others):
    chance = random.Random(f"mix {seed}")
    return [*chance.sample(LIMITS, chance.randint(1, 5)), *chance.sample(others, chance.randint(0, 4))]


@pytest.mark.parametrize("rule", LIMITS)
def test_each_rule_alone(rule):
    for seed in range(8):
        plan, reached, best = solved(seed, [rule])
        assert reached == best and plan.summary.status == "optimal", seed


@pytest.mark.parametrize("seed", range(30))
def test_rules_in_combination(seed):
    plan, reached, best = solved(seed, mix(seed, EXACT))
    assert reached == best and plan.summary.status == "optimal"


@pytest.mark.parametrize("seed", range(40))
def test_every_method_keeps_every_rule_and_a_true_bound(seed, monkeypatch):
    """With the exact model off, as on a large snapshot."""
    monkeypatch.setattr(run, "SCHEDULE", run.SCHEDULE._replace(tiny=0))
    method = random.Random(seed).choice(["cpsat", "cpsat", "cpsat", "swap", "exchange", "heuristic"])
    solved(seed, mix(seed, RULES), method=method, work_limit=0.03)


def test_a_repair_moves_what_breaks_a_restriction():
    results = [solved(seed, ["restrictions", "repair"]) for seed in range(15)]
    assert all(reached == best for _, reached, best in results)
    assert any(plan.summary.closed_units_after < plan.summary.closed_units_before for plan, *_ in results)
