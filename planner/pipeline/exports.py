"""Tells when the files of a snapshot hold a new export that is whole."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISREG
from typing import Any, NamedTuple

from planner.errors import InputError, PlannerError
from planner.schema.snapshot import Snapshot
from planner.snapshot.load import load
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.sources import find_sources

_TAIL_BYTES = 256
_LINE_FORMATS = (".csv", ".tsv", ".txt")  # the others do not parse when they are cut short


@dataclass(frozen=True)
class Readiness:
    """When an export counts as whole. Times are seconds since a file last changed."""

    settle: float = 3
    patience: float = 30  # in place of `settle`, while something suggests that more is to come
    ready_file: Path | None = None  # which the exporter writes last; in place of both

    def __post_init__(self) -> None:
        if not (self.settle >= 0 and self.patience >= 0):
            raise InputError("the times to wait for an export must be 0 seconds or more")


class Version(NamedTuple):
    size: int
    modified_ns: int
    changed_ns: int
    inode: int
    tail: bytes


class Exports:
    """`poll` until it is true, then `read`. `source` and `inputs` are the arguments of `load`."""

    def __init__(
        self, source: Path, inputs: Mapping[str, Any], readiness: Readiness, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._source, self._inputs = source, inputs
        self._readiness, self._clock = readiness, clock
        self._taken: dict[Path, Version] | None = None
        self._taken_before: dict[Path, Version] | None = None
        self._seen, self._pair = self._look()
        self._since = clock()
        newest = max((version.modified_ns for version in self._seen.values()), default=time.time_ns())
        self._age_at_start = max(time.time() - newest / 1e9, 0)
        self.doubt: str | None = None  # why the new export may not be whole

    def poll(self) -> bool:
        """Whether there is a new export to read now."""
        seen, self._pair = self._look()
        if seen != self._seen:
            self._seen, self._since, self._age_at_start = seen, self._clock(), 0
        if seen == self._taken:
            self.doubt = None
            return False
        if marker := self._readiness.ready_file:
            self.doubt = None if self._is_marked(marker) else f"{marker.name} has not been written since the export"
            return self.doubt is None
        quiet = self._clock() - self._since
        self.doubt = self._find_doubt() if quiet >= self._readiness.settle else None
        patient = self.doubt is None or quiet + self._age_at_start >= self._readiness.patience
        return quiet >= self._readiness.settle and patient

    def read(self) -> Snapshot | None:
        """The export that `poll` saw, or None if it changed meanwhile. Good or bad, it is then no longer new."""
        self._taken, self._taken_before = self._seen, self._taken
        try:
            snapshot = load(self._source, **self._inputs)
        except (PlannerError, OSError):
            if self._look()[0] == self._taken:
                raise
        else:
            if self._look()[0] == self._taken:
                return snapshot
        self.put_back()
        return None

    def put_back(self) -> None:
        """The export that was read was not whole after all."""
        self._taken = self._taken_before

    def grown(self) -> Path | None:
        """A file that has been written on from where it ended when read: its exporter had only paused."""
        for path, was in (self._taken or {}).items():
            now = None if path == self._readiness.ready_file else _version(path)
            if now and now.inode == was.inode and now.size > was.size and _tail(path, was.size) == was.tail:
                return path
        return None

    def _look(self) -> tuple[dict[Path, Version], list[Path]]:
        """The version of each file, and the files of the orders and the stock, which an export renews together."""
        try:
            sources = find_sources(self._source, {name: self._inputs.get(name) for name in ROW_MODELS})
            files = sources.files()
            pair = [path for name in ("orders", "stock") if (path := sources.tables.get(name, sources.bundle))]
        except (PlannerError, OSError):  # reading the export will say what is wrong
            files, pair = [], []
        marker = [self._readiness.ready_file] if self._readiness.ready_file else []
        return {path: version for path in [*files, *marker] if (version := _version(path))}, pair

    def _is_marked(self, marker: Path) -> bool:
        mark = self._seen.get(marker)
        if mark is None or mark == (self._taken or {}).get(marker):
            return False
        return all(version.modified_ns <= mark.modified_ns for version in self._seen.values())

    def _find_doubt(self) -> str | None:
        seen, taken = self._seen, self._taken or {}
        if not self._pair or not all(path in seen for path in self._pair):
            return "the orders or the stock are missing"
        if len(seen) < len(taken):
            return f"{min(taken.keys() - seen.keys()).name} is gone"
        renewed = [path for path in seen if seen[path] != taken.get(path)]
        for path in renewed:
            if path.suffix.lower() in _LINE_FORMATS and not seen[path].tail.rstrip(b"\0").endswith((b"\n", b"\r")):
                return f"{path.name} ends in the middle of a line"
            if path in self._pair and path in taken and seen[path].size < taken[path].size / 2:
                return f"{path.name} has shrunk to less than half"
        new, old = ([path for path in self._pair if (path in renewed) == wanted] for wanted in (True, False))
        if new and old:
            return f"{new[0].name} is new but {old[0].name} is not"
        if new:
            first, last = (pick(new, key=lambda path: seen[path].modified_ns) for pick in (min, max))
            if (seen[last].modified_ns - seen[first].modified_ns) / 1e9 > self._readiness.patience:
                return f"{last.name} is much newer than {first.name}"
        return None


def _version(path: Path) -> Version | None:
    try:
        status = path.stat()
    except OSError:
        return None
    tail = _tail(path, status.st_size) if S_ISREG(status.st_mode) else b""
    return Version(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino, tail)


def _tail(path: Path, end: int) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(max(end - _TAIL_BYTES, 0))
            return file.read(min(end, _TAIL_BYTES))
    except OSError:  # Windows refuses a file that its writer still holds
        return b""
