"""The schedule picks stages by what they support, and goes on without one that fails."""

import pytest

import planner
from planner.simulation.generate import generate
from planner.solver.model.features import ALL, Feature
from planner.solver.runtime.budget import Budget
from planner.solver.schedule import opening, run
from planner.solver.schedule.sharing import run_now, share_out
from planner.solver.schedule.stage import Stage
from planner.solver.schedule.state import Result
from tests.solver.making import snapshot_of, state_of


def toy(state, name, supports=ALL, job=lambda _: Result(bound=1)):
    members = {"name": name, "shown_as": name, "supports": supports, "prepare": lambda *_: job}
    return type("Toy", (Stage,), members)(state)


def test_the_first_stage_that_supports_the_problem_runs():
    state = state_of(snapshot_of("A mug East; A pen West"), no_new_splits=True)
    stages = toy(state, "plain", Feature(0)), toy(state, "able", Feature.NO_NEW_SPLITS), toy(state, "last")
    run_now(state, Budget(0, 1), *stages)
    assert (list(state.log), state.bound) == (["able"], 1)


def test_a_failure_switches_off_that_stage_alone_though_they_are_shown_as_one():
    state, calls = state_of(snapshot_of("A mug East; A pen West")), []
    broken = toy(state, "broken", job=lambda _: calls.append(0) or 1 / 0)
    sound = toy(state, "sound", job=lambda _: calls.append(1) or Result(bound=2 if len(calls) > 6 else 0))
    broken.shown_as = sound.shown_as = "CP-SAT"
    share_out(state, Budget(0, 1), [toy(state, "unable", Feature(0), None), broken, sound])
    assert (list(state.failures), calls.count(0), state.optimal) == (["broken"], 1, True)


def test_the_stages_that_take_turns_have_names_of_their_own():
    stages = (run.Covering, run.Whole, run.AllPatterns, run.OpenParts, run.Lifting, run.Patterns)
    assert len({stage.name for stage in stages}) == len(stages) and {stage.shown_as for stage in stages} == {"CP-SAT"}


@pytest.mark.slow
@pytest.mark.parametrize("stage", [opening.OrderSwap, opening.FirstChains, opening.FirstRounding, opening.FirstProof])
def test_a_stage_that_fails_says_so_and_the_others_go_on(monkeypatch, stage):
    snapshot = planner.load(generate(600, shape="tight"))
    monkeypatch.setattr(opening.FirstRounding, "results", lambda *_: iter(()))  # or the proof would not be needed
    whole = planner.solve(snapshot, work_limit=0.2).summary
    monkeypatch.setattr(stage, "results", lambda *_: 1 / 0)
    summary = planner.solve(snapshot, work_limit=0.2).summary
    assert f"{stage.name!r} failed (ZeroDivisionError" in summary.notes[0]
    assert summary.shipments_saved >= 0.97 * whole.shipments_saved
