"""How a compiling process starts. It is not in `__main__`, which a spawned process, as on Windows, cannot import."""

import gc
import multiprocessing
import os
import threading


def start_worker() -> None:
    gc.disable()  # a worker is short-lived and makes millions of objects, so looking for cycles only costs time
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
