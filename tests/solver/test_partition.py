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


def prices_paid(state, subproblem, order, prices, *, shared=True):
    """For each way to give the order's lines their offers. Unless lots are `shared`, each line has them to itself."""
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
        taken = np.bincount(picks["lot"], picks["quantity"], len(state.problem.lots))
        if (
            (taken[picks["lot"]] if shared else picks["quantity"]) <= state.problem.lots["capacity"][picks["lot"]]
        ).all():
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
        optima = [min(prices_paid(state, subproblem, order, pricing.prices, shared=own)) for own in (True, False)]
        yield np.array([floor, pricing.proven[order], *optima]) / relaxation.scale


@pytest.mark.slow
def test_no_pattern_is_cheaper_than_the_parcels_and_most_cheapest_ones_are_as_cheap():
    floors, proven, optima, unshared = np.array([own for seed in range(150) for own in floors_and_optima(seed)]).T
    assert (proven <= optima + 1e-6).all() and np.isclose(proven, optima, atol=1e-4).mean() > 0.85
    assert (floors <= optima + 1e-6).all()
    assert (floors >= unshared - 1e-6).mean() > 0.6  # two parcels from one site may each count on a lot's last unit


def test_large_orders_under_weight_bands_get_a_close_bound():
    tables = generate(2000, limit=["max-weight", "rates"])
    summary = planner.solve(planner.load(tables), objective="cost", work_limit=1).summary
    assert (summary.cost_before - summary.cost_after) / (summary.cost_before - summary.cost_lower_bound) > 0.95


def heavy_order(chance):
    """Too many units for a partition, often several parcels, and mostly with two lines of one SKU."""
    sites, weights = "AB", {sku: chance.choice([0, 0.4, 1, 2.5, 7]) for sku in "xy"}
    lines = [(chance.choice("xxy"), chance.randint(4, 9), chance.choice(sites), 2 + day) for day in range(3)]
    held = {(site, sku): sum(n for s, n, w, _ in lines if (w, s) == (site, sku)) for site in sites for sku in "xy"}
    return {
        "orders": [
            {
                "order_id": "o",
                "sku": sku,
                "quantity": units,
                "warehouse": site,
                "ship_by": f"2026-03-0{day}",
                "zone": "z",
            }
            for sku, units, site, day in lines
        ],
        "stock": [
            {"warehouse": site, "sku": sku, "quantity": units + chance.randint(0, 9)}
            for (site, sku), units in held.items()
        ],
        "skus": [{"sku": sku, "weight": weight} for sku, weight in weights.items()],
        "rates": [
            {"warehouse": site, "zone": "z", "up_to_weight": top, "cost": round(4 + top * chance.uniform(0.4, 1.2), 2)}
            for site in sites
            for top in (1, 3, chance.choice([8, 9.5]), chance.choice([12, 20, 31.5]))
        ],
    }


def floor_and_optimum_of_a_heavy_order(seed):
    state, budget = state_of(planner.load(heavy_order(random.Random(seed))), objective="cost"), Budget(seed, 1)
    problem, relaxation = state.problem, Relaxation(state.problem, budget)
    relaxation.start_from(state.assignment)
    pricing, subproblem = relaxation.pricing._replace(nodes=1), new_subproblem(problem)
    pricing.floors[:], lots = -1, len(problem.lots)
    pricing.prices[:lots] = 0.2 * relaxation.scale * budget.rng.random(lots) * (budget.rng.random(lots) < 0.6)
    with budget.meter() as meter:
        price_orders(problem, subproblem, relaxation.pool, new_pool(problem, 10, 100), pricing, 0, 1, PROVE, 0, meter)
    return pricing.proven[0], min(prices_paid(state, subproblem, 0, pricing.prices))


def test_the_knapsacks_prove_most_of_what_a_heavy_order_costs_and_never_more():
    """With one node, the branch and bound proves 66% by itself."""
    floors, optima = np.array([floor_and_optimum_of_a_heavy_order(seed) for seed in range(25)]).T
    assert (floors <= optima * (1 + 1e-9)).all()
    assert floors.sum() > 0.75 * optima.sum()
