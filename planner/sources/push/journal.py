"""`push.sqlite` in a plan's folder: all that a push meant to do and did, on the disk before it goes on."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from planner.errors import InputError
from planner.sources.change import Change, Step

JOURNAL = "push.sqlite"
_SCHEMA = """
CREATE TABLE IF NOT EXISTS changes (id INTEGER PRIMARY KEY, plan TEXT, shop TEXT, work TEXT);
CREATE TABLE IF NOT EXISTS events
    (id INTEGER PRIMARY KEY, change INTEGER, at TEXT, step INTEGER, kind TEXT, detail TEXT);
CREATE INDEX IF NOT EXISTS events_by_change ON events (change);
CREATE INDEX IF NOT EXISTS changes_by_plan ON changes (plan);
PRAGMA user_version = 1;
"""

# A step's last event says where it stands. The first two are intents, written before each call.
MOVING, MOVING_BACK, DONE, REFUSED, UNDONE, STRANDED = "moving", "moving_back", "done", "refused", "undone", "stranded"
END = "end"  # of a change
# An event's detail may say: `saved` parcels, a `reason`, that the order is `gone`, and the `harm` that was done to it.
# `told` follows once the harm has been reported, and `settled` once nothing more is to be done for a stranded order.
# `marked`, on a change's first step, says that its merges are marked.


@dataclass
class Record:
    """What has become of one change."""

    id: int
    shop: str
    change: Change
    last: dict[int, tuple[str, dict[str, Any]]] = field(default_factory=dict)  # by step
    parcels: dict[int, int] = field(default_factory=dict)  # by step that was begun: its order's parcels until then
    ended: bool = False
    at: datetime = field(default_factory=lambda: datetime.now(UTC))

    def take(self, at: str, step: int, kind: str, detail: dict[str, Any]) -> None:
        self.at, self.ended = datetime.fromisoformat(at), self.ended or kind == END
        if kind != END:
            self.last[step] = kind, detail
        if kind == MOVING:
            self.parcels.setdefault(step, detail["parcels"])

    def state(self, step: Step) -> str | None:
        return self.last[step.number][0] if step.number in self.last else None

    def detail(self, step: Step) -> dict[str, Any]:
        return self.last[step.number][1] if step.number in self.last else {}

    def steps(self, *states: str | None) -> list[Step]:
        return [step for step in self.change.steps if self.state(step) in states]

    def flagged(self, key: str) -> list[Step]:
        return [step for step in self.change.steps if self.detail(step).get(key)]

    def gone(self) -> set[str]:
        """The orders that were found to have left the queue."""
        return {step.order for step in self.flagged("gone")}

    def freeing(self) -> set[int]:
        """The steps that no later change must wait for. Whether an order that is gone left its units, the shop says."""
        gone = self.gone()
        return {step.number for step in self.change.steps if self.state(step) == DONE or step.order in gone}

    def parked(self) -> list[Step]:
        """The steps that are done of orders that are neither where they were nor where they are going."""
        waiting = {step.order for step in self.change.steps if self.state(step) != DONE} - self.gone()
        return [step for step in self.steps(DONE) if step.order in waiting]

    def saved_on(self, steps: list[Step]) -> int:
        return sum(self.detail(step).get("saved", 0) for step in steps)

    @property
    def saved(self) -> int:
        """Parcels, as read back from the shop."""
        return sum(detail.get("saved", 0) for _, detail in self.last.values())

    @property
    def marked(self) -> bool:
        return bool(self.flagged("marked"))

    @property
    def outcome(self) -> str:
        if not self.ended:
            return "unfinished"
        done = len(self.steps(DONE))
        return "pushed" if done == len(self.change.steps) else "in_part" if done or self.steps(STRANDED) else "refused"

    @property
    def reason(self) -> str | None:
        """Why the first step that failed did."""
        for step in self.steps(REFUSED, UNDONE, STRANDED):
            if reason := self.detail(step).get("reason"):
                return f"order {step.name}: {reason}"
        return None


class Pushed(NamedTuple):
    outcome: str  # pushed, in_part, refused or unfinished
    saved: int
    at: datetime
    reason: str | None


def _earlier(was: Pushed | None, outcome: str) -> str | None:
    """Why a change that was salvaged did not go as approved."""
    return was.reason if was and outcome == "in_part" else None


class Journal:
    """Reading makes no file. Whoever writes holds the push's lock."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL
        self._held: sqlite3.Connection | None = None

    def begin(self, shop: str, change: Change) -> Record:
        with self._open() as db:
            row = db.execute(
                "INSERT INTO changes VALUES (NULL, ?, ?, ?)", (change.plan, shop, change.model_dump_json())
            )
        return Record(row.lastrowid or 0, shop, change)

    def write(self, record: Record, step: int, kind: str, **detail: Any) -> None:
        at = datetime.now(UTC).isoformat(timespec="milliseconds")
        with self._open() as db:
            db.execute(
                "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", (record.id, at, step, kind, json.dumps(detail))
            )
        record.take(at, step, kind, detail)

    def amend(self, record: Record, step: Step, **detail: Any) -> None:
        """Add to what is known of a step, which stays in its state."""
        self.write(record, step.number, record.last[step.number][0], **record.detail(step) | detail)

    def troubled(self, shop: str) -> list[Record]:
        """The changes, of any plan, that have stranded or harmed an order."""
        events = f"SELECT change FROM events WHERE kind = '{STRANDED}' OR json_extract(detail, '$.harm') IS NOT NULL"
        return self._records(f"shop = ? AND id IN ({events})", shop)

    def unfinished(self) -> list[Record]:
        """One change of a shop, or those of one transaction. No other begins before they have ended."""
        return self._records(f"id > (SELECT coalesce(max(change), 0) FROM events WHERE kind = '{END}')")

    def forget(self, records: list[Record]) -> None:
        """Those of a transaction that is known not to have been committed."""
        if records:
            with self._open() as db:
                db.executemany("DELETE FROM changes WHERE id = ?", [(record.id,) for record in records])

    @contextmanager
    def together(self) -> Iterator[None]:
        """What is written inside reaches the disk all at once."""
        with self._open() as db:
            outer, self._held = self._held, db
            try:
                yield
            finally:
                self._held = outer

    def of_plan(self, plan_id: str) -> list[Record]:
        return self._records("plan = ?", plan_id)

    def by_approved_change(self, plan_id: str) -> dict[int, Pushed]:
        """A change may be tried several times, and salvaged in several parts."""
        found: dict[int, Pushed] = {}
        for record in self.of_plan(plan_id):
            for number in record.change.approved:
                outcome, was = record.outcome, found.get(number)
                saved = (was.saved if was else 0) + record.saved * (number == record.change.approved[0])
                salvaged = outcome == "pushed" and number != record.change.number
                if salvaged or (outcome == "refused" and was and was.outcome != "refused"):
                    outcome = "in_part"
                found[number] = Pushed(outcome, saved, record.at, record.reason or _earlier(was, outcome))
        return found

    def version(self) -> int:
        """Changes with every event."""
        if not self._path.exists():
            return 0
        with self._open() as db:
            return int(db.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0])

    def _records(self, where: str, *values: str) -> list[Record]:
        if not self._path.exists():
            return []
        with self._open() as db:
            rows = db.execute(f"SELECT id, shop, work FROM changes WHERE {where} ORDER BY id", values).fetchall()
            records = [Record(key, shop, Change.model_validate_json(work)) for key, shop, work in rows]
            for record in records:
                events = db.execute(
                    "SELECT at, step, kind, detail FROM events WHERE change = ? ORDER BY id", [record.id]
                )
                for at, step, kind, detail in events:
                    record.take(at, step, kind, json.loads(detail))
        return records

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        if self._held:
            yield self._held
            return
        if not self._path.exists():
            self._path.touch()  # SQLite would ignore the umask
        try:
            with closing(sqlite3.connect(self._path, timeout=60)) as db, db:
                if not db.execute("PRAGMA user_version").fetchone()[0]:
                    db.executescript(_SCHEMA)
                yield db
        except (sqlite3.Error, ValueError) as error:
            raise InputError(f"{self._path}: the journal cannot be used: {error}") from None
