import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import planner
from planner.progress import COMPILING
from planner.solver import warm_up
from planner.solver.model.pattern import _count_current
from planner.solver.runtime import cache
from planner.solver.runtime.jit import KERNELS
from tests.solver.making import snapshot_of, state_of

SOLVER = Path(warm_up.__file__).parent


@pytest.fixture
def compiled():
    return cache.cache_file().read_bytes()


@pytest.fixture
def cold(compiled, monkeypatch, tmp_path):
    """The file that a new process with an empty cache would look for."""
    monkeypatch.setenv("PLANNER_CACHE_DIR", str(tmp_path / "cache"))
    for kernel in KERNELS:
        monkeypatch.setattr(kernel, "native", None)
    return cache.cache_file()


def test_the_key_follows_the_code_and_not_its_place_or_time(tmp_path):
    copy = shutil.copytree(SOLVER, tmp_path / "solver", copy_function=shutil.copy)
    assert cache.key_of(copy) == cache.key_of(SOLVER)
    for name in ("parameters.py", "model/pattern.py", "compiler/link.py"):
        before = cache.key_of(copy)
        (copy / name).write_text((copy / name).read_text() + "\n")
        assert cache.key_of(copy) != before


def test_a_damaged_file_is_never_loaded(compiled, cold):
    cold.parent.mkdir()
    for content in (b"", compiled[:-1], compiled[:5000] + bytes(8) + compiled[5008:]):
        cold.write_bytes(content)
        assert not warm_up.is_compiled()
    cold.write_bytes(compiled)
    assert warm_up.is_compiled()


def test_only_our_own_unused_files_are_pruned(tmp_path):
    old = ["0123456789abcdef.kernels", "notes.txt", "0123456789abcdef/model/pack.nbi", "fedcba9876543210/photo.png"]
    for name in [*old, "1111111111111111.kernels"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    for name in old:
        os.utime(tmp_path / name.partition("/")[0], (0, 0))
    cache.prune(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "1111111111111111.kernels",
        "fedcba9876543210",
        "notes.txt",
    ]


def test_a_second_first_run_waits_for_the_first_and_uses_its_work(compiled, cold):
    cold.parent.mkdir()
    with FileLock(cold.with_suffix(".lock")):
        second = subprocess.Popen([sys.executable, "-m", "planner", "compile"], stderr=subprocess.PIPE)
        assert b"Compiling" in second.stderr.readline()
        cold.write_bytes(compiled)
        written = cold.stat().st_ino
    second.communicate()
    assert (second.returncode, cold.stat().st_ino) == (0, written)


def test_a_cache_that_cannot_be_written_falls_back_on_a_temporary_folder(cold):
    cold.parent.write_text("a file in the way")
    assert warm_up.kernel_file().parent.is_dir() and warm_up.kernel_file() != cold


def test_a_first_run_says_that_it_compiles_and_can_be_stopped(cold):
    stop, stages = threading.Event(), []

    def on_progress(progress):
        stages.append(progress.stage)
        stop.set()

    plan = planner.solve(snapshot_of("A mug East; A pen West", "pen East"), on_progress=on_progress, stop=stop)
    assert stages[0] == COMPILING and not warm_up.is_compiled()
    assert (plan.summary.stopped_by, plan.summary.shipments_after, plan.summary.lower_bound) == ("interrupt", 2, 1)


def test_a_kernel_refuses_an_array_that_it_would_misread():
    problem = state_of(snapshot_of("A mug East")).problem
    for wrong in (np.zeros(8, np.int32), np.zeros(8, np.int64)[::2], np.zeros((2, 4), np.int64)):
        with pytest.raises(TypeError, match="contiguous"):
            _count_current(problem, wrong)
