"""Days, limits, weights and rates, against enumeration."""

import random
from collections import Counter
from itertools import product
from math import inf

import pytest

import planner
from planner.solver.schedule import run
from tests.plan.naive import moves_of
from tests.plan.naive_limits import LIMITS, LimitedWorld, add_limits
from tests.solver.brute import RULES, standing, tiny, ways_of

EXACT = [rule for rule in RULES if rule not in ("windows", "repair", "unassigned")]  # docs/rules.md says why not those


def ways_of_order(world, order, placed):
    numbers = [number for number, line in enumerate(world.lines) if line["order"] == order]
    ways = product(*(ways_of(world, number, placed) for number in numbers))
    states = [Counter(unit for way in own for unit in way) for own in ways]
    most = world.count(world.start, order)[0] if world.options.no_new_splits else 99
    return [state for state in states if world.count(state, order)[0] <= most and world.packs(state, order)]


def optimum(world, placed):
    """The best standing of any assignment. Each party's ways are tried from cheap to dear, until none can beat it."""
    by_cost, choices = world.options.objective == "cost", []
    for orders in world.parties():
        states = [sum(own, Counter()) for own in product(*(ways_of_order(world, order, placed) for order in orders))]
        priced = ((world.count_party(state, orders)[by_cost], state) for state in states if world.has_room(state))
        choices.append(sorted(priced, key=lambda way: way[0]))

    def search(order, state, cost, best):
        if order == len(choices):
            return min(best, standing(world, state))
        rest = sum(ways[0][0] for ways in choices[order + 1 :])
        for own_cost, own in choices[order]:
            if (0, 0, cost + own_cost + rest) < best and world.has_room(state + own):
                best = search(order + 1, state + own, cost + own_cost, best)
        return best

    return search(0, Counter(), 0, (inf,))


def against_enumeration(tables, options, world=None):
    """The plan, its standing and the optimum, after checking bound <= optimum <= plan."""
    world = world or LimitedWorld(planner.load(tables), options)
    plan = planner.solve(world.snapshot, options)
    state, summary = world.after(moves_of(plan.moves)), plan.summary
    assert world.valid(state) and not any("failed" in note for note in summary.notes)
    reached, best = standing(world, state), optimum(world, set(plan.moves["line"]))
    by_cost = options.objective == "cost"
    assert (summary.cost_after if by_cost else summary.shipments_after) == reached[2]
    assert reached >= best and (summary.cost_lower_bound if by_cost else summary.lower_bound) <= best[2]
    return plan, reached, best


def solved(seed, rules, **overrides):
    chance = random.Random(seed)
    tables, values = tiny(chance, rules)
    add_limits(tables, values, chance, rules)
    return against_enumeration(tables, planner.Options(**{"work_limit": 1, **values, **overrides}))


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


@pytest.mark.slow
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
