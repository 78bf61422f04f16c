"""Each model's hint is the current plan: complete, and feasible in every row."""

import numpy as np
import pytest

import planner
from planner.simulation.generate import generate
from planner.solver.bound.relaxation import Relaxation
from planner.solver.improve.cpsat.exact import ExactModel
from planner.solver.improve.cpsat.neighbourhood import carve, new_pool_index
from planner.solver.improve.cpsat.patterns import PatternModel
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.meter import new_meter
from planner.solver.runtime.program import Program
from planner.solver.schedule import opening
from planner.solver.schedule.sharing import run_now
from tests.plan.naive import SITES, random_tables
from tests.solver.making import state_of

CASES = [({}, {}), ({"costs": True, "rules": True, "windows": True}, {"objective": "cost", "use_windows": True})]


def priced_state(shape, options):
    state = state_of(planner.load(generate(150, shape="tight", **shape)), **options)
    budget = Budget(0, 1)
    run_now(state, budget, opening.OrderSwap(state))
    relaxation = Relaxation(state.problem, budget)
    relaxation.start_from(state.assignment)
    run_now(state, budget, opening.FirstProof(state, relaxation))
    return state, relaxation


def assert_hint_is_a_solution(program):
    assert len(program.hint) == len(program.model.variables) > 0
    for variable, value in zip(program.model.variables, program.hint, strict=True):
        assert variable.domain[0] <= value <= variable.domain[1]
        variable.domain[0] = variable.domain[1] = value
    assert program.solve(new_meter(0, 10**9), 0, presolve=True).optimal


@pytest.mark.parametrize(("shape", "options"), CASES)
def test_the_papers_model_is_hinted_with_the_plan(shape, options):
    state, _ = priced_state(shape, options)
    orders = np.arange(len(state.assignment.orders), dtype=np.int32)
    model = ExactModel(state.problem, state.assignment, orders, state.proof)
    assert np.dot(model.program.hint, model.program.costs) == state.cost
    assert_hint_is_a_solution(model.program)


@pytest.mark.parametrize(("shape", "options"), CASES)
def test_the_pattern_model_is_hinted_with_the_plan_and_improves_it(shape, options):
    state, relaxation = priced_state(shape, options)
    pool_index = new_pool_index(state.problem, relaxation.pool, state.proof.prices)
    part = carve(state.problem, state.assignment, pool_index, state.overpaying(0.01), 2000, new_meter(0))
    program = PatternModel(state.problem, state.assignment, part).program
    answer = program.solve(new_meter(0, 10**8), 0, presolve=False)
    assert np.dot(answer.values, program.costs) < np.dot(program.hint, program.costs)
    assert_hint_is_a_solution(PatternModel(state.problem, state.assignment, part).program)


def test_with_no_time_the_answer_is_no_worse_than_the_hint():
    program = Program()
    program.exactly_one([program.variable(1, cost, int(cost == 5)) for cost in (9, 5, 3)])
    assert np.dot(program.solve(new_meter(0, 0), 0, presolve=False).values, program.costs) <= 5


def test_an_invalid_model_is_not_hidden():
    program = Program()
    program.exactly_one([program.variable(1, 1, 1), 7])
    with pytest.raises(RuntimeError, match="MODEL_INVALID"):
        program.solve(new_meter(0), 0, presolve=False)


@pytest.mark.parametrize("seed", range(6))
def test_a_deterrent_lane_does_not_overflow_the_objective(seed):
    tables = random_tables(seed, rules=False)
    tables["skus"] = [{"sku": sku, "weight": f"{20 + n}.00000{n + 1}"} for n, sku in enumerate("abcd")]
    tables["orders"] = [row | {"zone": "y" if row["warehouse"] == "West" else "x"} for row in tables["orders"]]
    tables["orders"] = [row | {"order_id": row["order_id"] + row["zone"]} for row in tables["orders"]]
    tables["lanes"] = [
        {"warehouse": site, "zone": zone, "fixed_cost": "4.1", "cost_per_weight": 999999 if deters else "0.000001"}
        for site in SITES for zone in "xy" for deters in [(site, zone) == ("West", "x")]
    ]  # fmt: skip
    snapshot = planner.load(tables)
    summary, simple = (
        planner.solve(snapshot, objective="cost", work_limit=0.2, method=m).summary for m in ("cpsat", "swap")
    )
    assert summary.notes == [] and summary.cost_lower_bound <= summary.cost_after <= simple.cost_after
