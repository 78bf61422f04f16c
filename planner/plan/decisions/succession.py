"""Passes decisions from a plan to the one that continues it."""

import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.plan.decisions import log
from planner.plan.decisions.decisions import changes_holding
from planner.plan.decisions.graph import Graph
from planner.plan.decisions.store import (
    APPROVED,
    BLOCKED,
    PENDING,
    REJECTED,
    Standing,
    add_action,
    current_plan,
    is_approved,
    is_rejected,
    transaction,
)
from planner.vectors import Ints


@dataclass(frozen=True)
class Succession:
    """Reads the decisions at the moment the new plan replaces the old, so those made during a solve are included."""

    folder: Path
    plan_id: str
    order_ids: pl.Series  # of each earlier change
    earlier: Ints  # by new change id: the same change's earlier id, or 0
    unchanged: Callable[[list[str]], list[str]]  # which of these orders are as they were
    salvaged: Sequence[tuple[int, int]] = ()  # a new change, and an earlier one that it has orders of

    def pass_on(self, db: sqlite3.Connection, plan_id: str, changes: pl.DataFrame, *, in_place: bool) -> None:
        """Store the new plan's decisions in `db`, its folder's open transaction."""
        if in_place:
            old = self._read(db)
        else:
            with transaction(self.folder) as source:
                old = self._read(source)
                for table in ("actions", "log"):
                    rows = source.execute(f"SELECT * FROM {table}")
                    db.executemany(f"INSERT OR IGNORE INTO {table} VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        holds = self._holds(old)
        new = Standing(plan_id, changes.height)
        new.state, new.origin = old.state[self.earlier], old.origin[self.earlier]
        if self.salvaged:  # approved for as long as all its sources are
            change, source = np.array(self.salvaged).T
            new.state[change], new.origin[change] = APPROVED, old.origin[source]
            new.state[change[~is_approved(old.state[source])]] = PENDING
        db.execute("DELETE FROM holds")
        db.executemany("INSERT INTO holds VALUES (?, ?, ?)", ((name, *hold) for name, hold in holds.items()))
        db.execute("DELETE FROM carried")
        decided = np.flatnonzero(new.state)
        columns = (decided.tolist(), new.state[decided].tolist(), new.origin[decided].tolist())
        db.executemany("INSERT INTO carried VALUES (?, ?, ?)", zip(*columns, strict=True))
        _reconcile(db, new, changes, holds)

    def _read(self, db: sqlite3.Connection) -> Standing:
        if current_plan(db) != self.plan_id:
            raise InputError(f"the plan in {self.folder} was replaced while this one was made from it. Solve again.")
        standing = Standing(self.plan_id, len(self.order_ids))
        standing.catch_up(db)
        return standing

    def _holds(self, old: Standing) -> dict[str, tuple[bool, int]]:
        dropped = old.state == REJECTED
        dropped[self.earlier] = False
        ids = np.flatnonzero(dropped)
        rejected = zip(self.order_ids.gather(ids - 1).to_list(), old.origin[ids].tolist(), strict=True)
        holds = {name: (False, origin) for names, origin in rejected for name in names} | old.holds
        lasting = set(self.unchanged([name for name, (kept_out, _) in holds.items() if not kept_out]))
        return {name: hold for name, hold in holds.items() if hold[0] or name in lasting}


def _reconcile(
    db: sqlite3.Connection, new: Standing, changes: pl.DataFrame, holds: dict[str, tuple[bool, int]]
) -> None:
    """Reject what a late decision rules out, withdraw approvals that now need an unapproved change, and log it."""
    graph = Graph(changes["needs"])
    barred = graph.with_dependants(changes_holding(changes, holds) | (new.state == REJECTED))
    state = np.where(barred & ~is_rejected(new.state), BLOCKED, new.state)
    state[graph.unsupported(is_approved(state))] = PENDING
    if len(ids := np.flatnonzero(state != new.state)):
        action = add_action(db, new.plan, "planner", "reconcile")
        log.append(db, action, ids, changes["order_ids"], state, np.full_like(state, action), new)
