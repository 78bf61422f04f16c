import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from filelock import FileLock

import planner
from planner.progress import COMPILING
from planner.solver import warm_up
from planner.solver.model.pattern import _count_current
from planner.solver.runtime import cache
from planner.solver.runtime.jit import KERNELS
from tests.solver.making import saved, snapshot_of, state_of

SOLVER = Path(warm_up.__file__).parent


@pytest.fixture
def compiled():
    return cache.cache_file().read_bytes()


@pytest.fixture
def cold(compiled, monkeypatch, tmp_path):
    """The file that a new process with an empty cache would look for."""
    monkeypatch.setenv("PLANNER_CACHE_DIR", str(tmp_path / "cache"))
    for kernel in KERNELS:
        monkeypatch.setattr(kernel, "compiled", None)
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


def test_a_cache_that_cannot_be_written_is_tried_once_and_left_alone(cold):
    cold.parent.write_text("a file in the way")
    assert not cache.can_write(cold)
    cache.write(cold, [b"code"])
    assert cold.parent.read_text() == "a file in the way"


@pytest.mark.skipif(sys.platform == "win32", reason="it limits the size of files")
def test_a_full_disk_leaves_no_draft_and_the_solve_goes_on(compiled, cold, monkeypatch, tmp_path):
    """The real compile step under a limit on the size of files, with only the long part in the middle replaced."""
    (tmp_path / "ready").write_bytes(compiled)
    script = f"""if True:
        import resource
        from planner.solver.compiler import __main__ as step
        step.compile_all = lambda: step.cache.read(step.cache.Path({str(tmp_path / "ready")!r}))
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        step.main(plain=False)
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    monkeypatch.setattr(warm_up, "start_compiling", lambda _: subprocess.Popen([sys.executable, "-c", script], **pipes))
    assert saved(snapshot_of("A mug East; A pen West", "pen East")) == 1
    assert all(kernel.compiled for kernel in KERNELS if kernel.role == "entry")
    assert [path.suffix for path in cold.parent.iterdir()] == [".lock"]


def test_the_workers_end_with_the_compile_step(cold):
    step, workers = psutil.Process((process := warm_up.start_compiling(subprocess.PIPE)).pid), []
    while not workers and process.poll() is None:
        workers = step.children(recursive=True)
    process.kill()
    process.communicate(timeout=10)  # the workers hold its pipes for as long as they live
    assert workers


def test_plain_numba_takes_over_where_our_compiler_fails_with_a_new_numba(monkeypatch):
    def start_compiling(output, *flags):
        script = f"import sys; sys.stdout.buffer.write({cache.pack([])!r})" if "--plain" in flags else "import nothing"
        return subprocess.Popen([sys.executable, "-c", script], stdout=output, stderr=output)

    monkeypatch.setattr(warm_up, "start_compiling", start_compiling)
    monkeypatch.setattr(warm_up, "TESTED_NUMBA", "0.0.")
    assert warm_up.compile_kernels(threading.Event()) == []
    monkeypatch.setattr(warm_up, "TESTED_NUMBA", "")
    with pytest.raises(planner.PlannerError, match="No module named 'nothing'"):
        warm_up.compile_kernels(threading.Event())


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
