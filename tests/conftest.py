import gc
import os
import threading

gc.set_threshold(100_000)  # as the command does
if os.environ.get("PYTEST_XDIST_WORKER"):  # the workers fill the cores, so polars' own threads would only wait
    os.environ.setdefault("POLARS_MAX_THREADS", "1")


def pytest_sessionstart(session):
    """Compile the kernels once, before any worker needs them."""
    if not hasattr(session.config, "workerinput"):
        from planner.solver import warm_up

        if not warm_up.is_compiled():
            warm_up.compile_kernels(threading.Event())
