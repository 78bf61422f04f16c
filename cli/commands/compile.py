"""planner compile"""

import time

import typer

from cli.diagnostics import INTERRUPTED, say
from cli.interrupts import stop_on_signals
from planner.errors import InputError
from planner.text import visible


def compile() -> None:
    """Prepare the solver now, as for an image, so that no later run waits."""
    from planner.solver import warm_up
    from planner.solver.runtime import cache

    started, file = time.monotonic(), cache.cache_file()
    if cache.read(file) is not None:
        print(f"The solver is compiled already, in {visible(str(file))}")
        return
    if cache.can_write(file):
        say("Compiling the solver.")
        with stop_on_signals() as stop:
            warm_up.compile_kernels(stop)
        if stop.is_set():
            raise typer.Exit(INTERRUPTED)
    if cache.read(file) is None:
        raise InputError(f"{file.parent} cannot be written. Set PLANNER_CACHE_DIR to a folder that can.")
    print(f"Compiled the solver in {time.monotonic() - started:.0f} s, to {visible(str(file))}")
