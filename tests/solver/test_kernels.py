"""Kernels as plain Python and by plain numba do what our own compiler's code does."""

import sys

import numpy as np
import pytest

import planner
from planner.choices import Method
from planner.simulation.generate import generate
from planner.solver.improve.parcels.anneal import _any_bit
from planner.solver.model.assignment import all_picks, begin, lift, undo
from planner.solver.model.pattern import normalise
from planner.solver.model.problem import PICK
from planner.solver.runtime import plain_numba
from planner.solver.runtime.budget import Budget
from planner.solver.runtime.jit import KERNELS
from planner.solver.runtime.meter import new_meter
from planner.solver.schedule import run
from tests.solver.making import snapshot_of, state_of


def as_python(monkeypatch):
    monkeypatch.setenv("PLANNER_KERNELS", "python")
    for kernel in KERNELS:
        monkeypatch.setattr(kernel, "compiled", None)


def test_a_test_can_call_a_kernel_that_is_no_entry():
    picks = np.array([(2, 5, 1), (1, 7, 2), (1, 3, 0), (2, 5, 4)], PICK)
    assert picks[: normalise(picks)].tolist() == [(1, 7, 2), (2, 5, 5)]

    state = state_of(snapshot_of("A mug East 3; B mug East"))
    before = all_picks(state.assignment).tolist()
    begin(state.assignment)
    lift(state.problem, state.assignment, 0)
    assert state.assignment.stock["free"].tolist() == [3]
    undo(state.problem, state.assignment)
    assert all_picks(state.assignment).tolist() == before


def test_plain_python_checks_every_index():
    state = state_of(snapshot_of("A mug East"))
    with pytest.raises(IndexError):
        lift(state.problem, state.assignment, 1)


def test_a_debugger_sees_the_kernels_of_a_solve(monkeypatch):
    as_python(monkeypatch)
    seen, before = set(), sys.getprofile()
    sys.setprofile(lambda frame, *_: seen.add(frame.f_code.co_name))
    try:
        state_of(snapshot_of("A mug East; A pen West"))
    finally:
        sys.setprofile(before)
    assert {"_count_current", "pack", "place"} <= seen


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "options"),
    [({"shape": "tight"}, {}), ({"limit": ["max-weight", "rates", "daily-units"]}, {"objective": "cost"})],
)
def test_plain_python_finds_the_same_plan_as_compiled_code(monkeypatch, shape, options):
    def searched():
        state = state_of(snapshot, **options)
        run.search(state, Method.CPSAT, Budget(0, 1, ticks=40_000))
        assert state.cost < state.current_cost and not state.failures
        return all_picks(state.assignment).tolist(), state.bound

    monkeypatch.setattr(run, "SCHEDULE", run.SCHEDULE._replace(tiny=0))
    snapshot = planner.load(generate(20, seed=3, **shape))
    compiled = searched()
    as_python(monkeypatch)
    assert searched() == compiled


def test_plain_numba_compiles_a_kernel_with_those_that_it_calls():
    one, other, compiled = new_meter(3), new_meter(3), plain_numba.compiled(_any_bit)
    drawn = [compiled(0b101100, one) for _ in range(20)]
    assert drawn == [_any_bit(0b101100, other) for _ in range(20)] and set(drawn) == {4, 8, 32}
