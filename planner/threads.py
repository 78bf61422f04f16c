"""The planner's threads, and the guard against a process that has lost them."""

import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from planner.errors import PlannerError

_first_user: list[int] = []  # the process that first used the planner


def refuse_fork() -> None:
    """polars keeps a pool of threads. A forked process has the pool without the threads, and would wait for ever."""
    _first_user[:] = _first_user or [os.getpid()]
    if _first_user != [os.getpid()]:
        raise PlannerError(
            "this process was forked after the planner had been used, and cannot use it. Start it with"
            ' multiprocessing.get_context("spawn").'
        )


class Threads(Executor):
    """As ThreadPoolExecutor, which takes no work once the main thread has ended."""

    def __init__(self, most: int) -> None:
        self._idle, self._lock = most, threading.Lock()
        self._waiting: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
        self._threads: list[threading.Thread] = []

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        with self._lock:
            self._waiting.append((future, lambda: function(*arguments, **keywords)))
            if self._idle:
                self._idle -= 1
                self._threads = [*filter(threading.Thread.is_alive, self._threads), threading.Thread(target=self._work)]
                self._threads[-1].start()
        return future

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._idle += 1
                    return
                future, task = self._waiting.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(task())
                except BaseException as error:
                    future.set_exception(error)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for thread in self._threads:
            thread.join()
