"""The floors from an order's cheapest parcels and from the whole search, against every pattern at random prices."""

import random
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

import planner
from planner.simulation.generate import generate
from planner.solver.bound.pool import new_pool
from planner.solver.bound.pricing import PROVE, list_regrets, price_orders
from planner.solver.bound.relaxation import Relaxation
from planner.solver.model.assignment import clone, replace_all
from planner.solver.model.problem import NO_LIMIT, PICK
from planner.solver.patterns.offers import new_subproblem
from planner.solver.patterns.partition import cheapest_partition
from planner.solver.runtime.budget import Budget
from tests.plan.naive_limits import LIMITS, add_limits
from tests.solver.brute import tiny
from tests.solver.making import state_of

OTHERS = ["alone", "lanes", "transit", "capacity", "windows", "dirt"]


def prices_paid(state, subproblem, order, prices):
    """For each way to give the order's lines their offers."""
    ways = [
        [(demand["line"], lots) for lots in combinations_with_replacement(offers["lot"], demand["quantity"])]
        for demand in np.sort(subproblem.demands[: subproblem.counts["demands"][0]], order="line")
        for offers in [subproblem.offers[demand["first"] : demand["end"]]]
    ]
    paid = np.zeros(len(state.assignment.orders))
    for choice in product(*ways):
        rows = [(line, lot, lots.count(lot)) for line, lots in choice for lot in sorted(set(lots))]
        picks, trial = np.zeros(len(rows), PICK), clone(state.assignment)
        picks["line"], picks["lot"], picks["quantity"] = zip(*rows, strict=True)
        if (picks["quantity"] <= state.problem.lots["capacity"][picks["lot"]]).all():
            replace_all(state.problem, trial, picks)
            list_regrets(state.problem, trial, prices, 0 * paid, paid)
            yield paid[order]


def floors_and_optima(seed):
    chance = random.Random(seed)
    rules = ["cost", *chance.sample(LIMITS, chance.randint(2, len(LIMITS))), *chance.sample(OTHERS, 2)]
    tables, values = tiny(chance, rules)
    for line in tables["orders"][:4]:  # one larger order
        line |= {"order_id": "o0", "zone": "x"}
    add_limits(tables, values, chance, rules)
    state, budget = state_of(planner.load(tables), **values), Budget(seed, 1)
    problem, relaxation = state.problem, Relaxation(state.problem, budget)
    if not problem.settings["nonlinear"][0]:
        return
    relaxation.start_from(state.assignment)
    pricing, subproblem = relaxation.pricing, new_subproblem(problem)
    pricing.floors[:], count = -1, len(pricing.prices)
    pricing.prices[:] = relaxation.scale * budget.rng.random(count) * (budget.rng.random(count) < 0.4)
    pricing.prices[len(problem.lots) :] *= problem.limits["capacity"] < NO_LIMIT
    for order in range(len(problem.orders) - 1):
        with budget.meter() as meter:
            pools = relaxation.pool, new_pool(problem, 10, 100)
            price_orders(problem, subproblem, *pools, pricing, order, order + 1, PROVE, 0, meter)  # lists the offers
            floor = cheapest_partition(problem, subproblem, pricing.prices, meter)[0]
        optimum = min(prices_paid(state, subproblem, order, pricing.prices))
        yield np.array([floor, pricing.proven[order], optimum]) / relaxation.scale


@pytest.mark.slow
def test_no_pattern_is_cheaper_than_the_parcels_and_most_cheapest_ones_are_as_cheap():
    floors, proven, optima = np.array([own for seed in range(150) for own in floors_and_optima(seed)]).T
    assert (proven <= optima + 1e-6).all() and np.isclose(proven, optima, atol=1e-4).mean() > 0.85
    assert (floors <= optima + 1e-6).all()
    assert np.isclose(floors, optima).mean() > 0.55


def test_large_orders_under_weight_bands_get_a_close_bound():
    tables = generate(2000, limit=["max-weight", "rates"])
    summary = planner.solve(planner.load(tables), objective="cost", work_limit=1).summary
    assert (summary.cost_before - summary.cost_after) / (summary.cost_before - summary.cost_lower_bound) > 0.95
