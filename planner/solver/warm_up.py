"""Gets the kernels ready: from the cache, or by compiling them in another process, which can be ended at any moment."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib.metadata import version

from planner.errors import PlannerError
from planner.solver.runtime import cache
from planner.solver.runtime.jit import KERNELS
from planner.solver.runtime.machine import load_objects
from planner.solver.schedule import run  # noqa: F401  (importing a kernel registers it)
from planner.solver.start import placement  # noqa: F401

TESTED_NUMBA = "0.68."
_loading = threading.Lock()


def is_compiled() -> bool:
    return _is_ready() or cache.read(cache.cache_file()) is not None


def get_ready(stop: threading.Event | None = None) -> float:
    """Load the kernels, unless `stop` is set while they are compiled. Returns the seconds that compiling cost."""
    if _is_ready():
        return 0.0
    started, seconds, objects = time.monotonic(), 0.0, cache.read(cache.cache_file())
    if objects is None:
        objects = compile_kernels(stop or threading.Event())
        seconds = time.monotonic() - started
    with _loading:
        if objects is not None and not _is_ready():
            load(objects)
    return seconds if objects else time.monotonic() - started  # plain numba is slow to load, too


def load(objects: list[bytes]) -> None:
    file = cache.cache_file()
    if objects:
        load_objects(objects)
    else:
        from planner.solver.runtime import plain_numba

        plain_numba.load(file.with_suffix("") if cache.can_write(file) else None)
    cache.mark_used(file)


def compile_kernels(stop: threading.Event) -> list[bytes] | None:
    """Returns None as soon as `stop` is set. Our compiler may fail with a numba that it has not been tested with."""
    if cache.kernels_by() != "numba":
        try:
            return _wait_for(start_compiling(subprocess.PIPE), stop)
        except PlannerError:
            if version("numba").startswith(TESTED_NUMBA):
                raise
    return _wait_for(start_compiling(subprocess.PIPE, "--plain"), stop)


def start_compiling(output: int = subprocess.DEVNULL, *flags: str) -> "subprocess.Popen[bytes]":
    """In a group of its own, Ctrl+C does not end it before `stop` is set, which would look like a failure."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "planner.solver.compiler", *flags],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _wait_for(process: "subprocess.Popen[bytes]", stop: threading.Event) -> list[bytes] | None:
    with process:
        try:
            while not stop.is_set():
                with suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=0.05)
                    if (objects := cache.unpack(output)) is None:
                        cause = errors.decode(errors="replace").strip() or f"it ended with status {process.returncode}"
                        raise PlannerError(f"the solver cannot be compiled: {cause}")
                    return objects
        finally:
            process.kill()  # its workers end with it
    return None


def _is_ready() -> bool:
    return cache.kernels_by() == "python" or all(kernel.compiled for kernel in KERNELS if kernel.role == "entry")
