"""Gets the kernels ready. Run as a module, it compiles them all into the cache."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from planner.solver.runtime import jit
from planner.solver.schedule import run  # noqa: F401  (importing a kernel registers it)
from planner.solver.start import placement  # noqa: F401
from planner.threads import Threads

_loading = threading.Lock()


def is_compiled() -> bool:
    return (jit.cache_folder() / "complete").exists()


def compile_kernels(stop: threading.Event) -> None:
    """Compile in another process, because that can be ended at any moment. Returns early once `stop` is set."""
    search_path = os.pathsep.join(filter(None, sys.path))
    environment = os.environ | {"PLANNER_CACHE_DIR": str(jit.cache_folder().parent), "PYTHONPATH": search_path}
    command, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    # In a session of its own, Ctrl+C does not end it before `stop` is set, which would look like a failure.
    with subprocess.Popen(
        command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True
    ) as process:
        try:
            while process.poll() is None and not stop.wait(0.05):
                pass
        finally:
            process.kill()


def load_kernels() -> None:
    """If the other process failed, this compiles here and shows why."""
    with _loading:
        jit.load(callees=not is_compiled())


def get_ready(stop: threading.Event) -> float:
    """Load the kernels, unless `stop` is set while they are compiled. Returns the seconds that compiling cost."""
    if is_compiled():
        load_kernels()
        return 0.0
    started = time.monotonic()
    compile_kernels(stop)
    if is_compiled() or not stop.is_set():
        load_kernels()
    return time.monotonic() - started


@contextmanager
def loading_meanwhile() -> Iterator[None]:
    """Load compiled kernels on another thread, while the caller reads its files."""
    with Threads(1) as thread:
        if is_compiled():
            thread.submit(load_kernels)  # a failure shows when the solve loads them again
        yield


if __name__ == "__main__":
    jit.load(callees=True)
    (jit.cache_folder() / "complete").touch()
