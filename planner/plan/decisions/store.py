"""The SQLite file of a plan folder: which plan is current, and every decision ever made in the folder.

Its write lock is the folder's lock. Decisions and the replacement of the plan both take it, so they happen in turn.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from planner.errors import InputError
from planner.vectors import Flags, Ints

DATABASE = "decisions.sqlite"

# A change is NEEDED when it was approved for another's sake, and BLOCKED when it was rejected for another's sake.
PENDING, APPROVED, NEEDED, REJECTED, BLOCKED = range(5)

_TABLES = (
    "current (plan TEXT NOT NULL)",
    "actions (id INTEGER PRIMARY KEY, plan TEXT, at TEXT, reviewer TEXT, verb TEXT, order_id TEXT, undoes INTEGER)",
    "log (action INTEGER, change_id INTEGER, order_ids TEXT, state INTEGER, origin INTEGER,"
    " was_state INTEGER, was_origin INTEGER, PRIMARY KEY (action, change_id)) WITHOUT ROWID",
    "carried (change_id INTEGER PRIMARY KEY, state INTEGER, origin INTEGER)",
    "holds (order_id TEXT PRIMARY KEY, kept_out INTEGER, origin INTEGER)",
)
_WAIT_SECONDS = 60


class PlanReplaced(InputError):
    """The folder now holds another plan than the one that was opened."""

    def __init__(self, folder: Path) -> None:
        super().__init__(f"{folder} holds a newer plan now. Nothing was stored: open the plan again.")


@contextmanager
def transaction(folder: Path, *, write: bool = False, create: bool = False) -> Iterator[sqlite3.Connection]:
    """One transaction on a connection of its own, which commits unless the block raises."""
    path = folder / DATABASE
    if not create and not path.is_file():
        raise InputError(f"{path} is missing: the plan was damaged, moved or deleted")
    if create and not path.exists():
        path.touch()  # SQLite would make it 0644 whatever the umask, and lock out the rest of the group
    try:
        with closing(sqlite3.connect(path, timeout=_WAIT_SECONDS, isolation_level=None)) as db:
            db.execute("BEGIN IMMEDIATE" if write or create else "BEGIN")
            if create:
                _create(db)
            yield db
            db.execute("COMMIT")
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", "") in ("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_ERROR"):
            raise DamagedStore(f"{path} is damaged: {error}") from None
        raise InputError(f"{path}: {error}" + (". Nothing was stored." if write or create else "")) from None


class DamagedStore(InputError):
    """The decisions cannot be read."""


def _create(db: sqlite3.Connection) -> None:
    for table in _TABLES:
        db.execute(f"CREATE TABLE IF NOT EXISTS {table}")
    for table in ("actions", "log"):
        for verb in ("UPDATE", "DELETE"):
            db.execute(
                f"CREATE TRIGGER IF NOT EXISTS {table}_no_{verb.lower()} BEFORE {verb} ON {table}"
                " BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END"
            )


def current_plan(db: sqlite3.Connection) -> str | None:
    """None until the folder's first plan is complete."""
    if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        return None
    row = db.execute("SELECT plan FROM current").fetchone()
    return row[0] if row else None


def add_action(
    db: sqlite3.Connection, plan: str, reviewer: str, verb: str, order_id: str | None = None, undoes: int | None = None
) -> int:
    """An id is the time in microseconds, or the next one free, so the logs of two folders can be merged."""
    action = max(db.execute("SELECT coalesce(max(id), 0) + 1 FROM actions").fetchone()[0], time.time_ns() // 1000)
    at = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    db.execute("INSERT INTO actions VALUES (?, ?, ?, ?, ?, ?, ?)", (action, plan, at, reviewer, verb, order_id, undoes))
    return int(action)


def is_approved(states: Ints) -> Flags:
    return (states == APPROVED) | (states == NEEDED)


def is_rejected(states: Ints) -> Flags:
    return states >= REJECTED


class Standing:
    """The decisions in force on one plan: those carried into it, then its log. Entry 0 of each array is unused."""

    def __init__(self, plan: str, changes: int) -> None:
        self.plan = plan
        self.state = np.zeros(changes + 1, np.int64)
        self.origin = np.zeros(changes + 1, np.int64)  # the action that made each decision
        self.holds: dict[str, tuple[bool, int]] = {}  # order id: kept out (else in a rejected change), origin
        self.version = -1  # the last action read

    def catch_up(self, db: sqlite3.Connection) -> None:
        latest = db.execute("SELECT coalesce(max(id), 0) FROM actions").fetchone()[0]
        if latest == self.version:
            return
        if self.version < 0:
            self._set(db.execute("SELECT change_id, state, origin FROM carried").fetchall())
        news = db.execute("SELECT id, order_id FROM actions WHERE id > ? AND plan = ?", (self.version, self.plan))
        actions = news.fetchall()
        for action, _ in actions:
            self._set(db.execute("SELECT change_id, state, origin FROM log WHERE action = ?", (action,)).fetchall())
        if self.version < 0 or any(order_id is not None for _, order_id in actions):
            self.holds = {name: (bool(out), origin) for name, out, origin in db.execute("SELECT * FROM holds")}
        self.version = latest

    def _set(self, rows: list[tuple[int, int, int]]) -> None:
        change, state, origin = np.array(rows, np.int64).reshape(-1, 3).T
        self.state[change], self.origin[change] = state, origin
