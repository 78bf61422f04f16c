"""Compiles every kernel on all cores. The code goes to the cache, if that takes it, and to the standard output."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial

from filelock import FileLock

from planner.solver import warm_up
from planner.solver.compiler.worker import start_worker
from planner.solver.runtime import cache
from planner.solver.runtime.budget import default_workers
from planner.solver.runtime.jit import KERNELS


def compile_all() -> list[bytes]:
    os.environ["NUMBA_OPT"] = "0"  # for the parts of its library that numba compiles itself; they are optimised later
    from planner.solver.compiler.link import link
    from planner.solver.compiler.lower import lower

    kernels = [own for own in KERNELS if own.role != "view"]
    kernels.sort(key=lambda own: -len(own.function.__code__.co_code))
    entries, workers = [own.name for own in kernels if own.role == "entry"], default_workers()
    # Entries that call the search for patterns share most of their code, so they are optimised together.
    searching = [name for name in entries if ".chains." in name or ".pricing." in name or ".untangle." in name]
    with ProcessPoolExecutor(workers, initializer=start_worker) as pool:
        bitcodes = list(pool.map(lower, [own.name for own in kernels]))
        return list(pool.map(partial(link, bitcodes), [searching, set(entries) - set(searching)]))


def main(plain: bool) -> None:
    file = cache.cache_file()
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # with no locks, two first runs both do the work
            if cache.can_write(file):
                held.enter_context(FileLock(file.with_suffix(".lock")))
        if (objects := cache.read(file)) is None:
            objects = [] if plain else compile_all()
            warm_up.load(objects)  # only what loads is kept; and plain numba compiles as it loads
            cache.write(file, objects)
    sys.stdout.buffer.write(cache.pack(objects))


if __name__ == "__main__":
    main("--plain" in sys.argv)
