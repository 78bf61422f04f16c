"""Clusters raise the bound, and never above a real plan, however poor the plan that they are grown from."""

import random

import pytest

import planner
from planner.encoding.tariff import tariff_of
from planner.rules.book import RuleBook
from planner.simulation.generate import generate
from planner.solver.bound.relaxation import Relaxation
from planner.solver.runtime.budget import Budget
from planner.solver.schedule import lifting
from planner.solver.schedule.sharing import run_now
from tests.plan.naive import World
from tests.solver.brute import best, tiny
from tests.solver.making import state_of


def lifted(snapshot, rounds, monkeypatch, **options):
    """The most that can be saved, before and after lifting, from today's assignment and a few rounds of prices."""
    state, budget = state_of(snapshot, **options), Budget(0, 1)
    monkeypatch.setattr(state, "gap", lambda: 0.0)
    relaxation = Relaxation(state.problem, budget)
    relaxation.start_from(state.assignment)
    for _ in range(rounds):
        relaxation.tighten(budget)
    state.take_proof(relaxation)
    before, stage = state.current_cost - state.bound, lifting.Lifting(state)
    for _ in range(6):
        run_now(state, budget, stage)
    return before, state.current_cost - state.bound


@pytest.mark.parametrize("size", [3, 25])
@pytest.mark.parametrize("rounds", [4, 12])
def test_lifting_stays_above_the_optimum_that_highs_proves(size, rounds, monkeypatch):
    monkeypatch.setattr(lifting, "EXACT", lifting.EXACT._replace(cluster_sizes=(size,)))
    before, after = lifted(planner.load(generate(250, shape="tight", seed=4)), rounds, monkeypatch)
    assert before >= after >= 40


@pytest.mark.slow
@pytest.mark.parametrize("size", [3, 25])
def test_lifting_holds_for_costs_under_full_warehouses(size, monkeypatch):
    monkeypatch.setattr(lifting, "EXACT", lifting.EXACT._replace(cluster_sizes=(size,)))
    snapshot = planner.load(generate(400, shape="tight", costs=True, capacities=True))
    before, after = lifted(snapshot, 25, monkeypatch, objective="cost")
    saved = planner.solve(snapshot, objective="cost", work_limit=0.5).summary.money_saved
    assert before > after >= saved / tariff_of(RuleBook(snapshot, planner.Options(objective="cost"))).unit


@pytest.mark.slow
def test_lifting_tightens_the_bound(monkeypatch):
    snapshot = planner.load(generate(2000, shape="tight"))
    before, after = lifted(snapshot, 12, monkeypatch)
    assert before > after >= planner.solve(snapshot, work_limit=1).summary.shipments_saved


@pytest.mark.slow
@pytest.mark.parametrize("rules", [(), ("windows", "alone", "transit"), ("capacity",)])
def test_lifting_holds_against_brute_force(rules, monkeypatch):
    monkeypatch.setattr(lifting, "EXACT", lifting.EXACT._replace(cluster_sizes=(2, 3)))
    for seed in range(40):
        tables, options = tiny(random.Random(seed), rules)
        world = World(planner.load(tables), planner.Options(**options))
        assert lifted(world.snapshot, 3, monkeypatch, **options)[1] >= world.total(world.start)[0] - best(world)[0][2]
