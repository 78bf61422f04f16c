"""Ctrl+C and SIGTERM as a request to stop, so that the best plan so far is still written."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def stop_on_signals(event: threading.Event | None = None) -> Iterator[threading.Event]:
    stop = event or threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop  # only the main thread receives signals
        return

    def request(*_: object) -> None:
        # A handler runs in the middle of the main thread's code, which may hold the event's lock.
        threading.Thread(target=stop.set).start()

    previous = {number: signal.signal(number, request) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
