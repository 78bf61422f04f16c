import threading


def pytest_sessionstart(session):
    """Compile the kernels once, before any worker needs them."""
    if not hasattr(session.config, "workerinput"):
        from planner.solver import warm_up

        if not warm_up.is_compiled():
            warm_up.compile_kernels(threading.Event())
