"""Runs one command in a process of its own, and measures it."""

import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from benchmarks.trace import read_report

ROOT = Path(__file__).resolve().parent.parent
SAMPLE_SECONDS = 0.02
PLANNER = (sys.executable, "-m", "benchmarks.trace")  # the `planner` command


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_bytes: int  # resident, sampled every SAMPLE_SECONDS
    failure: str | None  # why the command did not end well
    reports: list[tuple[float, dict[str, Any]]]  # what it told `trace.report`, and when
    printed: bytes = b""  # standard output, if it was kept


def measure(
    command: Sequence[object],
    log: Path,
    *,
    kill_after: float,
    memory_limit: int | None = None,
    keep_output: bool = False,
) -> Usage:
    """Run `command` with its standard error in `log`. It is killed if it overruns or takes too much memory."""
    memory_limit = memory_limit or int(0.9 * psutil.virtual_memory().available)
    log.parent.mkdir(parents=True, exist_ok=True)
    ended = threading.Event()
    peak, failure = 0, None

    def guard() -> None:
        nonlocal peak, failure
        with suppress(psutil.Error):
            watched = psutil.Process(process.pid)
            while not failure and not ended.wait(SAMPLE_SECONDS):
                peak = max(peak, watched.memory_info().rss)
                if peak > memory_limit:
                    failure = "killed: out of memory"
                elif time.monotonic() - started > kill_after:
                    failure = "killed: overran"
            if failure:
                process.kill()

    words, reports, printed = [str(word) for word in command], [], b""
    started = time.monotonic()
    with (
        log.open("wb") as output,
        subprocess.Popen(words, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=output) as process,
    ):
        thread = threading.Thread(target=guard)
        thread.start()
        try:
            for line in process.stdout or ():
                printed += line if keep_output else b""
                if (entry := read_report(line)) is not None:
                    reports.append((time.monotonic() - started, entry))
            status = process.wait()
            seconds = time.monotonic() - started
        finally:
            process.kill()  # still running only if the benchmark itself was interrupted
            ended.set()
            thread.join()
    return Usage(seconds, peak, failure or (f"failed: exit status {status}" if status else None), reports, printed)
