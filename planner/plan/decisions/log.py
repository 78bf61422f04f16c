"""Writing and reading the append-only log."""

import sqlite3
from itertools import repeat

import numpy as np
import polars as pl

from planner.plan.decisions.store import APPROVED, REJECTED, Standing
from planner.vectors import Ints

DECISION = pl.Enum(["pending", "approved", "rejected"])
_WORDS = pl.Series("decision", ["pending", "approved", "approved", "rejected", "rejected"], DECISION)
_ACTIONS = {"action": pl.Int64, "plan": pl.String, "at": pl.String, "reviewer": pl.String, "verb": pl.String}


def words(states: Ints) -> pl.Series:
    return _WORDS.gather(states)


def append(
    db: sqlite3.Connection, action: int, ids: Ints, order_ids: pl.Series, state: Ints, origin: Ints, was: Standing
) -> None:
    """Log a new state for some changes. Their orders are named, since change ids end with their plan."""
    names = (
        order_ids.gather(ids - 1).to_frame("o").select(pl.struct("o").struct.json_encode().str.slice(5).str.head(-1))
    )
    numbers = (column[ids].tolist() for column in (state, origin, was.state, was.origin))
    rows = zip(repeat(action), ids.tolist(), names.to_series().to_list(), *numbers, strict=False)
    db.executemany("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def read_actions(db: sqlite3.Connection) -> pl.DataFrame:
    rows = db.execute("SELECT id, plan, at, reviewer, verb, order_id FROM actions ORDER BY id").fetchall()
    actions = pl.DataFrame(rows, _ACTIONS | {"order_id": pl.String}, orient="row")
    return actions.with_columns(pl.col("at").str.to_datetime("%Y-%m-%dT%H:%M:%SZ", time_zone="UTC"))


def read_log(db: sqlite3.Connection) -> pl.DataFrame:
    """Columns: action, plan, at, reviewer, verb, order_id, change_id, order_ids, decision, direct."""
    rows = db.execute("SELECT action, change_id, order_ids, state FROM log").fetchall()
    log = pl.DataFrame(
        rows, {"action": pl.Int64, "change_id": pl.Int32, "order_ids": pl.String, "state": pl.Int8}, orient="row"
    )
    state = log["state"].to_numpy()
    log = log.drop("state").with_columns(
        pl.col("order_ids").str.json_decode(pl.List(pl.String)),
        words(state),
        direct=np.isin(state, (APPROVED, REJECTED)),
    )
    return read_actions(db).join(log, on="action", how="left", maintain_order="left_right")


def read_standing(db: sqlite3.Connection, standing: Standing) -> pl.DataFrame:
    """A row per change: change_id, decision, direct, reviewer, at."""
    state = standing.state[1:]
    table = pl.DataFrame({
        "change_id": np.arange(1, len(state) + 1, dtype=np.int32),
        "decision": words(state),
        "direct": np.isin(state, (APPROVED, REJECTED)),
        "action": np.where(state > 0, standing.origin[1:], 0),
    })  # fmt: skip
    actions = read_actions(db).select("action", "reviewer", "at")
    return table.join(actions, on="action", how="left", maintain_order="left").drop("action")
