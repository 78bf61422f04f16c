import threading

import pytest

import planner
from planner.progress import COMPILING
from planner.solver import warm_up
from planner.solver.runtime import jit
from tests.solver.making import snapshot_of


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("PLANNER_CACHE_DIR", str(tmp_path / "cache"))
    jit.cache_folder.cache_clear()
    yield tmp_path / "cache"
    jit.cache_folder.cache_clear()


def test_the_cache_is_outside_the_install(empty_cache):
    assert jit.cache_folder().parent == empty_cache


def test_a_cache_that_cannot_be_written_falls_back_on_a_temporary_folder(empty_cache):
    empty_cache.write_text("a file in the way")
    assert jit.cache_folder().is_dir() and empty_cache not in jit.cache_folder().parents


def test_a_first_run_says_that_it_compiles_and_can_be_stopped(empty_cache):
    stop, stages = threading.Event(), []

    def on_progress(progress):
        stages.append(progress.stage)
        stop.set()

    plan = planner.solve(snapshot_of("A mug East; A pen West", "pen East"), on_progress=on_progress, stop=stop)
    assert stages[0] == COMPILING and not warm_up.is_compiled()
    assert (plan.summary.stopped_by, plan.summary.shipments_after, plan.summary.lower_bound) == ("interrupt", 2, 1)
