"""The cost objective under a card: trades, and what the summary says."""

import re
from collections import Counter
from decimal import Decimal
from itertools import permutations

import numpy as np
import polars as pl
import pytest

import planner
from planner.analysis.report.prose import bound_sentence
from planner.plan.measure.sizes import find_core
from planner.simulation.card import SHIPPING
from planner.simulation.generate import generate
from planner.solver.bound.relaxation import Relaxation
from planner.solver.improve.negotiation import negotiate
from planner.solver.improve.trading import trade
from planner.solver.model.assignment import picks_of, replace_all, total_cost
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.meter import new_meter
from tests.plan.naive import day
from tests.solver.making import state_of, tables_of

SITES = ["A", "B", "C", "D"]


def singles(costs, homes, free=""):
    """One order of one mug at each of the `homes`. Order n pays `costs[n]` by site."""
    tables = tables_of("; ".join(f"{order} mug {home}" for order, home in enumerate(homes)), free)
    for line in tables["orders"]:
        line["zone"] = line["order_id"]
    tables["lanes"] = [
        {"warehouse": site, "zone": str(order), "fixed_cost": cost}
        for order, own in enumerate(costs)
        for site, cost in zip(SITES, own, strict=True)
    ]
    tables["warehouses"] = [{"warehouse": site} for site in SITES]
    return state_of(planner.load(tables), objective="cost", today=day(1))


@pytest.mark.parametrize("seed", range(10))
def test_a_trade_finds_the_cheapest_way_to_share_out_a_sku(seed):
    rng = np.random.default_rng(seed)
    costs, units = rng.integers(5, 30, (5, 4)).tolist(), rng.integers(4, size=7).tolist()
    state = singles(costs, [SITES[at] for at in units[:5]], "; ".join(f"mug {SITES[at]}" for at in units[5:]))
    trade(state.problem, state.assignment, np.array([0]), new_meter(0))
    best = min(sum(own[at] for own, at in zip(costs, way, strict=False)) for way in permutations(units, 5))
    assert total_cost(state.assignment) == best and (state.assignment.stock["free"] >= 0).all()


@pytest.mark.parametrize(("reward", "cost", "overdrawn"), [(2.5, 20, True), (3.5, 23, False)])
def test_a_trade_ends_an_overdraft_by_the_cheapest_move_that_the_reward_pays_for(reward, cost, overdrawn):
    state = singles([[10, 19, 30, 30], [10, 13, 30, 30]], "AB")
    picks = picks_of(state.assignment, np.array([1], np.int32))
    picks["lot"] = 0
    replace_all(state.problem, state.assignment, picks)
    trade(state.problem, state.assignment, np.array([0]), new_meter(0), reward)
    assert (total_cost(state.assignment), state.assignment.stock["free"].min() < 0) == (cost, overdrawn)


def test_the_core_is_the_changes_that_save_most_for_each_order():
    changes = pl.DataFrame({"cost_saved": [50.0, 30.0, 12.35, 4.0, 3.0, 0.65, -2.0], "orders": [2, 1, 5, 2, 3, 1, 1]})
    assert find_core(changes) == (3, 8, Decimal("2.47"))
    assert find_core(changes.tail(1)) is None


@pytest.fixture(scope="module")
def carded():
    return planner.load(generate(2000, limit=["max-weight", "rates"]))


def test_the_min_saving_that_the_summary_names_keeps_most_of_the_money_in_fewer_changes(carded):
    whole = planner.solve(carded, objective="cost", work_limit=0.3).summary
    [least] = re.findall(r"90% of the money.*--min-saving ([\d.]+)", "\n".join(whole.notes))
    core = planner.solve(carded, objective="cost", work_limit=0.3, min_saving=least).summary
    assert core.money_saved > Decimal("0.85") * whole.money_saved
    assert core.orders_changed < 0.8 * whole.orders_changed
    assert "That limit is proven" in bound_sentence(whole, "USD")


def test_a_bound_that_says_nothing_is_not_shown(carded):
    shown = Counter()
    plan = planner.solve(
        carded, objective="cost", work_limit=0.002, on_progress=lambda now: shown.update([now.most_saved])
    )
    assert set(shown) == {None} and plan.summary.cost_lower_bound == 0
    assert bound_sentence(plan.summary, "USD").startswith("No useful bound is known yet")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("orders", "shape", "work", "share"), [(1500, "stores", 1.5, 0.96), (120, "wholesale", 3, 0.85)]
)
def test_many_sites_and_large_baskets_get_close_to_their_bound(orders, shape, work, share):
    snapshot = planner.load(generate(orders, shape=shape, card=True), shipping=SHIPPING)
    summary = planner.solve(snapshot, objective="cost", work_limit=work, today=day(1)).summary
    assert summary.money_saved / (summary.cost_before - summary.cost_lower_bound) > share


def two_lines_of_one_sku():
    """Each of the near sites has one mug, and so cannot send both. Only a far site can."""
    tables = tables_of("1 mug C 1 2; 1 mug D 1 3", "mug A; mug B 2")
    for line in tables["orders"]:
        line["zone"] = "z"
    tables["skus"] = [{"sku": "mug", "weight": 1}]
    tables["rates"] = [
        {"warehouse": site, "zone": "z", "up_to_weight": 5, "cost": cost}
        for site, cost in zip(SITES, (5, 8, 20, 20), strict=True)
    ]
    return state_of(planner.load(tables), objective="cost", today=day(1))


def test_two_lines_of_one_order_cannot_both_count_on_a_lots_last_unit():
    state = two_lines_of_one_sku()
    assert Relaxation(state.problem, Budget(0, 1)).proof.bound / state.current_cost == 8 / 40


def test_in_a_negotiation_the_order_that_minds_least_gives_way():
    state = singles([[10, 29, 40, 40], [10, 13, 40, 40]], "BA")
    picks = picks_of(state.assignment, np.array([0], np.int32))
    picks["lot"] = 0
    replace_all(state.problem, state.assignment, picks)
    negotiate(state.problem, state.assignment, np.zeros(len(state.problem.lots)), Budget(0, 1))
    assert total_cost(state.assignment) == 23 and (state.assignment.stock["free"] >= 0).all()
