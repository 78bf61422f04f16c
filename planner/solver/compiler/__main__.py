"""Compiles every kernel on all cores, into the file that is named: python -m planner.solver.compiler FILE"""

import gc
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from filelock import FileLock

from planner.solver.compiler.link import link
from planner.solver.runtime import cache
from planner.solver.runtime.budget import default_workers
from planner.solver.runtime.jit import KERNELS


def compile_all() -> list[bytes]:
    os.environ["NUMBA_OPT"] = "0"  # for the parts of its library that numba compiles itself; they are optimised later
    from planner.solver.compiler.lower import lower

    kernels = sorted(
        (own for own in KERNELS if own.role != "view"), key=lambda own: -len(own.function.__code__.co_code)
    )
    entries, workers = [own.name for own in kernels if own.role == "entry"], default_workers()
    # Entries that call the search for patterns share most of their code, so they are optimised together.
    searching = [name for name in entries if ".chains." in name or ".pricing." in name or ".untangle." in name]
    # The workers are short-lived and make millions of objects, so looking for cycles only costs time.
    with ProcessPoolExecutor(workers, initializer=gc.disable) as pool:
        bitcodes = list(pool.map(lower, [own.name for own in kernels]))
        return list(pool.map(partial(link, bitcodes), [searching, set(entries) - set(searching)]))


if __name__ == "__main__":
    file = Path(sys.argv[1])
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # with no locks, two first runs both do the work
            held.enter_context(FileLock(file.with_suffix(".lock")))
        if cache.read(file) is None:
            cache.write(file, compile_all())
