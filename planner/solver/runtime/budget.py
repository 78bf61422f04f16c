"""When to stop: after a time, after an amount of work, or on request.

Every decision of the search is made in ticks of work. Under a work limit nothing depends on the clock, so the same
seed gives the same plan.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from planner.solver.runtime.meter import TICKS, UNLIMITED, Meter, new_meter
from planner.threads import Threads

Result = TypeVar("Result")
REPEATABLE_THREADS = 2  # under a work limit the search is laid out for this many, however many there are
MAX_WORKERS = 4  # by default; each may hold a copy of the plan


def default_workers() -> int:
    return min(MAX_WORKERS, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


class StopSignal:
    """Ends every task that is running, and each one that starts later. Request it until they have all returned."""

    def __init__(self) -> None:
        self.requested = False
        self._stops: set[Callable[[], None]] = set()
        self._lock = threading.Lock()

    def request(self) -> None:
        with self._lock:
            self.requested = True
            for stop in self._stops:
                stop()

    @contextmanager
    def calling(self, stop: Callable[[], None]) -> Iterator[None]:
        with self._lock:
            self._stops.add(stop)
            if self.requested:
                stop()
        try:
            yield
        finally:
            with self._lock:
                self._stops.remove(stop)


class Budget:
    """One thread's account of work, and its source of random numbers.

    `deadline` gives the moment to stop on the monotonic clock; it may move. Without it, `ticks` is the limit.
    """

    def __init__(
        self, seed: int, workers: int, *, ticks: int = UNLIMITED, deadline: Callable[[], float] | None = None
    ) -> None:
        self.rng = np.random.default_rng(seed)
        self.workers, self.deadline, self.ticks = workers, deadline, ticks
        self.threads = workers if deadline else REPEATABLE_THREADS
        self.stop = StopSignal()
        self.spent = 0
        self._started = time.monotonic()

    @property
    def over(self) -> bool:
        return self.stop.requested or self.spent >= self.ticks

    def left(self) -> float:
        """The ticks that one thread can still expect to get."""
        if self.over:
            return 0.0
        if self.deadline is None:
            return min(self.ticks - self.spent, UNLIMITED)
        now = time.monotonic()
        speed = (self.spent + 0.2 * TICKS) / (now - self._started + 0.4)
        return max(0.0, self.deadline() - now) * speed

    @contextmanager
    def meter(self, limit: float = UNLIMITED) -> Iterator[Meter]:
        """A meter for one task, whose work is charged here when the task ends."""
        meter = new_meter(self.seed(), max(0, min(int(limit), self.ticks - self.spent)))

        def stop() -> None:
            meter["limit"] = 0

        with self.stop.calling(stop):
            yield meter
        self.spent += int(meter["work"][0])

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def branch(self) -> "Budget":
        """An account for a task on another thread. It shares the stop signal, and may spend what is left here."""
        branch = Budget(self.seed(), 1, ticks=self.ticks - self.spent, deadline=self.deadline)
        branch.stop, branch.threads = self.stop, 1
        return branch

    def run(
        self, task: Callable[[], Result], stop: threading.Event | None, meanwhile: Callable[[], None] = lambda: None
    ) -> Result:
        """Run the task on a thread of its own, and end it at the deadline or once `stop` is set.

        Signals reach only the main thread, and only while it runs Python. So it waits here, not in a kernel.
        """

        def is_time() -> bool:
            return bool(stop and stop.is_set()) or (self.deadline is not None and time.monotonic() >= self.deadline())

        if is_time():
            self.stop.request()
        with Threads(1) as thread:
            future = thread.submit(task)
            try:
                while wait([future], timeout=0.05).not_done:
                    if is_time():
                        self.stop.request()
                    meanwhile()
            finally:
                while not future.done():
                    self.stop.request()
                    wait([future], timeout=0.05)
        return future.result()

    def together(self, tasks: Sequence[Callable[["Budget"], Result]]) -> list[Result]:
        """Run tasks side by side, and charge for the longest."""
        branches = [self.branch() for _ in tasks]
        with Threads(self.workers) as threads:
            results = list(threads.map(lambda task, branch: task(branch), tasks, branches))
        self.spent += max(branch.spent for branch in branches)
        return results
