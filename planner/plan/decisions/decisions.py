"""Approving and rejecting changes. The approved ones always include all that they need."""

import getpass
import os
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.plan.decisions import log
from planner.plan.decisions.graph import Graph
from planner.plan.decisions.store import (
    APPROVED,
    BLOCKED,
    NEEDED,
    PENDING,
    REJECTED,
    PlanReplaced,
    Standing,
    add_action,
    current_plan,
    is_approved,
    is_rejected,
    transaction,
)
from planner.text import counted
from planner.vectors import Flags, Ints


@dataclass(frozen=True)
class Outcome:
    """What an action did, or would do. The lists hold change ids."""

    verb: str  # approve, reject, keep_out or let_in; for an undo, the verb that was undone
    changed: list[int]  # all that get another decision
    implied: list[int] = field(default_factory=list)  # of those, the ones that were not asked for
    overturned: list[int] = field(default_factory=list)  # of those, the ones that had the opposite decision
    refused: list[int] = field(default_factory=list)  # asked for, but left as they are
    order_id: str | None = None


def default_reviewer() -> str:
    try:
        return os.environ.get("PLANNER_REVIEWER") or getpass.getuser()
    except (KeyError, OSError, ImportError):  # an account with no name
        return "unknown"


class Decisions:
    """The decisions on one stored plan. Each call sees what other reviewers have stored, and stores at once.

    Once the folder holds a newer plan, every call raises PlanReplaced. Threads may share an instance.
    """

    def __init__(self, folder: Path, plan_id: str, table: Callable[[str], pl.DataFrame]) -> None:
        self.reviewer = default_reviewer()
        self._folder, self._table, self._changes = folder, table, table("changes")
        self._standing = Standing(plan_id, self._changes.height)
        self._lock = threading.Lock()

    def approve(
        self, change_ids: Iterable[int] | None = None, *, overrule: bool = True, preview: bool = False
    ) -> Outcome:
        """Approve these changes (None: all) and what they need. `preview` stores nothing.

        Refused are those that hold or need a kept-out order and, without `overrule`, those that are or need a
        rejected change.
        """
        asked = self._chosen(change_ids)
        with self._open(write=not preview) as db:
            state = self._standing.state
            barred = self._held(self._standing.holds) | (False if overrule else is_rejected(state))
            refused = asked & self._graph.with_dependants(barred)
            chosen = asked & ~refused
            new = np.where(self._graph.with_needs(chosen) & ~is_approved(state), NEEDED, state)
            new[chosen] = APPROVED
            if not preview:
                self._store(db, "approve", new, again=chosen)
            return self._outcome("approve", new, asked, refused)

    def reject(self, change_ids: Iterable[int] | None = None, *, preview: bool = False) -> Outcome:
        """Reject these changes (None: all) and what needs them. `preview` stores nothing."""
        asked = self._chosen(change_ids)
        with self._open(write=not preview) as db:
            new = self._blocking(asked)
            new[asked] = REJECTED
            if not preview:
                self._store(db, "reject", new, again=asked)
            return self._outcome("reject", new, asked)

    def keep_out(self, order_id: str, *, preview: bool = False) -> Outcome:
        """Reject the order's change, if it has one, and leave the order alone in the plans that follow this one."""
        if not (self._table("orders")["order_id"] == order_id).any():
            raise InputError(f"the plan has no order {order_id!r}")
        with self._open(write=not preview) as db:
            asked = self._held([order_id])
            new = self._blocking(asked)
            if not preview and not self._standing.holds.get(order_id, (False,))[0]:
                action = self._store(db, "keep_out", new, order_id=order_id)
                db.execute("INSERT OR REPLACE INTO holds VALUES (?, 1, ?)", (order_id, action))
            return self._outcome("keep_out", new, asked, order_id=order_id)

    def let_in(self, order_id: str) -> Outcome:
        """Release a held order. The changes that only its hold had rejected become pending."""
        with self._open(write=True) as db:
            state, holds = self._standing.state, self._standing.holds
            if order_id not in holds:
                raise InputError(f"order {order_id!r} is not kept out")
            asked = self._held([order_id])
            barred = self._graph.with_dependants(self._held(holds.keys() - {order_id}) | (state == REJECTED))
            new = np.where(self._graph.with_dependants(asked) & ~barred & (state == BLOCKED), PENDING, state)
            self._store(db, "let_in", new, order_id=order_id)
            db.execute("DELETE FROM holds WHERE order_id = ?", (order_id,))
            return self._outcome("let_in", new, asked, order_id=order_id)

    def undo(self) -> Outcome | None:
        """Take back this reviewer's last action on this plan, if any. What others decided since then stands."""
        with self._open(write=True) as db:
            last = db.execute(
                "SELECT id, verb, order_id FROM actions WHERE plan = ? AND reviewer = ?"
                " AND verb NOT IN ('undo', 'reconcile')"
                " AND id NOT IN (SELECT undoes FROM actions WHERE undoes IS NOT NULL) ORDER BY id DESC",
                (self._standing.plan, self.reviewer),
            ).fetchone()
            if last is None:
                return None
            action, verb, order_id = last
            holds = set(self._standing.holds)
            if verb == "keep_out" and self._standing.holds.get(order_id, (False, 0))[1] == action:
                db.execute("DELETE FROM holds WHERE order_id = ?", (order_id,))
                holds.remove(order_id)
            elif verb == "let_in" and not (self._held([order_id]) & is_approved(self._standing.state)).any():
                db.execute(
                    "INSERT OR IGNORE INTO holds SELECT ?1, 1, coalesce(max(id), ?2) FROM actions"
                    " WHERE order_id = ?1 AND verb = 'keep_out' AND id < ?2"
                    " AND id NOT IN (SELECT undoes FROM actions WHERE undoes IS NOT NULL)",
                    (order_id, action),
                )
                holds.add(order_id)
            new, origin, asked, refused = self._restored(db, action, self._held(holds))
            self._store(db, "undo", new, origin=origin, order_id=order_id, undoes=action)
            return self._outcome(verb, new, asked, refused, order_id)

    def version(self) -> int:
        """A number that changes whenever anyone decides. Cheap enough to poll."""
        with self._open():
            return self._standing.version

    def states(self) -> pl.Series:
        """pending, approved or rejected, for each row of `Plan.changes`."""
        with self._open():
            return log.words(self._standing.state[1:])

    def approved(self) -> list[int]:
        with self._open():
            return np.flatnonzero(is_approved(self._standing.state)).tolist()

    def table(self) -> pl.DataFrame:
        """A row per change: change_id, decision, direct (not for another change's sake), reviewer, at (UTC)."""
        with self._open() as db:
            return log.read_standing(db, self._standing)

    def kept_out(self) -> list[str]:
        """The ids of the orders that are kept out, sorted."""
        return sorted(order_id for order_id, reason in self.held().items() if reason == "kept_out")

    def held(self) -> dict[str, str]:
        """Order id to `kept_out`, or to `rejected` for an order of a change that was rejected in an earlier plan."""
        with self._open():
            return {name: "kept_out" if out else "rejected" for name, (out, _) in self._standing.holds.items()}

    def log(self) -> pl.DataFrame:
        """Everything ever decided in this folder, oldest first, with a row per action and change."""
        with self._open() as db:
            return log.read_log(db)

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self._changes["needs"])

    @contextmanager
    def _open(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        with self._lock, transaction(self._folder, write=write) as db:
            if current_plan(db) != self._standing.plan:
                raise PlanReplaced(self._folder)
            self._standing.catch_up(db)
            yield db

    def _chosen(self, change_ids: Iterable[int] | None) -> Flags:
        count = self._changes.height
        ids = list(range(1, count + 1) if change_ids is None else change_ids)
        for change in ids:
            if not isinstance(change, int | np.integer) or not 1 <= change <= count:
                raise InputError(f"there is no change {change!r}: the plan has {counted(count, 'change')}")
        return self._graph.flags(ids)

    def _held(self, order_ids: Iterable[str]) -> Flags:
        return changes_holding(self._changes, order_ids)

    def _blocking(self, chosen: Flags) -> Ints:
        state = self._standing.state
        return np.where(self._graph.with_dependants(chosen) & ~is_rejected(state), BLOCKED, state)

    def _restored(self, db: sqlite3.Connection, action: int, held: Flags) -> tuple[Ints, Ints, Flags, Flags]:
        """The states and origins without an action; the changes it touched, and those that must stay as they are."""
        graph, state, origin = self._graph, self._standing.state, self._standing.origin
        rows = db.execute("SELECT change_id, was_state, was_origin FROM log WHERE action = ?", (action,)).fetchall()
        ids, was_state, was_origin = np.array(rows, np.int64).reshape(-1, 3).T
        touched = graph.flags(ids)
        mine = touched & (origin == action)
        mine &= ~graph.with_needs(is_approved(state) & ~mine)
        mine &= ~(is_rejected(state) & graph.with_dependants(held | (state == REJECTED) & (origin > action)))
        back = mine[ids]
        state, origin = state.copy(), origin.copy()
        state[ids[back]], origin[ids[back]] = was_state[back], was_origin[back]
        state[graph.unsupported(is_approved(state))] = PENDING
        return state, origin, touched, touched & ~mine

    def _store(
        self,
        db: sqlite3.Connection,
        verb: str,
        state: Ints,
        *,
        again: Flags | None = None,
        origin: Ints | None = None,
        order_id: str | None = None,
        undoes: int | None = None,
    ) -> int | None:
        """Log what differs. A decision made `again` after another reviewer is logged too, so it outlasts their undo."""
        was = self._standing
        differs = state != was.state if origin is None else (state != was.state) | (origin != was.origin)
        if again is not None and (again & ~differs).any():
            own = [row[0] for row in db.execute("SELECT id FROM actions WHERE reviewer = ?", (self.reviewer,))]
            differs |= again & ~np.isin(was.origin, own)
        if not differs.any() and order_id is None and undoes is None:
            return None
        action = add_action(db, was.plan, self.reviewer, verb, order_id, undoes)
        origin = np.full_like(state, action) if origin is None else origin
        log.append(db, action, np.flatnonzero(differs), self._changes["order_ids"], state, origin, was)
        return action

    def _outcome(
        self, verb: str, new: Ints, asked: Flags, refused: Flags | None = None, order_id: str | None = None
    ) -> Outcome:
        old = self._standing.state
        changed = (is_approved(old) != is_approved(new)) | (is_rejected(old) != is_rejected(new))
        overturned = changed & (old != PENDING) & (new != PENDING)
        sets = (changed, changed & ~asked, overturned, asked[:0] if refused is None else refused)
        changed_ids, implied_ids, overturned_ids, refused_ids = (np.flatnonzero(flags).tolist() for flags in sets)
        return Outcome(verb, changed_ids, implied_ids, overturned_ids, refused_ids, order_id)


def changes_holding(changes: pl.DataFrame, order_ids: Iterable[str]) -> Flags:
    """A flag per change id: the change has one of these orders."""
    flags = np.zeros(changes.height + 1, bool)
    if names := list(order_ids):
        members = changes.select("change_id", "order_ids").explode("order_ids")
        flags[members.filter(pl.col("order_ids").is_in(names))["change_id"].to_numpy()] = True
    return flags
