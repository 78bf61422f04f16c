"""Gets the kernels ready: from the cache, or by compiling them in another process, which can be ended at any moment."""

import atexit
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from functools import cache as once
from pathlib import Path

from planner.errors import PlannerError
from planner.solver.runtime import cache
from planner.solver.runtime.jit import KERNELS
from planner.solver.runtime.machine import load_objects
from planner.solver.schedule import run  # noqa: F401  (importing a kernel registers it)
from planner.solver.start import placement  # noqa: F401

_loading = threading.Lock()


def kernel_file() -> Path:
    """In the cache folder, unless it is not there and cannot be written there. Then each run compiles."""
    file = cache.cache_file()
    try:
        if cache.read(file) is None:
            file.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=file.parent).close()
    except OSError:
        return _scratch() / file.name
    return file


def is_compiled() -> bool:
    return _is_loaded() or cache.read(kernel_file()) is not None


def compile_kernels(stop: threading.Event) -> None:
    """Returns early once `stop` is set."""
    with tempfile.TemporaryFile() as errors, start_compiling(errors.fileno()) as process:
        try:
            while process.poll() is None:
                if stop.wait(0.05):
                    return
        finally:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
        if process.returncode:
            errors.seek(0)
            cause = errors.read().decode(errors="replace").strip() or f"it ended with status {process.returncode}"
            raise PlannerError(f"the solver cannot be compiled: {cause}")


def start_compiling(errors: int = subprocess.DEVNULL) -> "subprocess.Popen[bytes]":
    """In a session of its own, Ctrl+C does not end it before `stop` is set, which would look like a failure."""
    command, quiet = [sys.executable, "-P", "-m", "planner.solver.compiler", str(kernel_file())], subprocess.DEVNULL
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=errors, start_new_session=True)


def get_ready(stop: threading.Event | None = None) -> float:
    """Load the kernels, unless `stop` is set while they are compiled. Returns the seconds that compiling cost."""
    started, seconds = time.monotonic(), 0.0
    if not is_compiled():
        compile_kernels(stop or threading.Event())
        seconds = time.monotonic() - started
    with _loading:
        if not _is_loaded() and (objects := cache.read(file := kernel_file())):
            load_objects(objects)
            cache.mark_used(file)
    return seconds


def _is_loaded() -> bool:
    return all(kernel.native for kernel in KERNELS if kernel.role == "entry")


@once
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="planner-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
