"""Compares the lines' cells with the values that `restrictions` name."""

from decimal import Decimal, InvalidOperation

import numpy as np
import polars as pl

from planner.schema.snapshot import MILLIONTHS, Snapshot
from planner.schema.spelling import folded, read_flag
from planner.vectors import Flags, Ints

_IDS = ("order_id", "sku", "warehouse", "zone", "ship_to")  # compared exactly


def allowed_by_value(snapshot: Snapshot, rules: pl.DataFrame, sites: int) -> tuple[Ints, Flags]:
    """Each line's kind, and by kind and site whether it is allowed. `rules` are all on one column."""
    column = rules["column"][0]
    cells, key = _cells(snapshot, column), (lambda text: text) if column in _IDS else _plain
    kinds = {value: kind for kind, value in enumerate(dict.fromkeys(map(key, rules["value"])), 1)}
    at = (np.array([kinds[key(value)] for value in rules["value"]]), rules["site"].to_numpy())
    only = (rules["rule"] == "only").to_numpy()
    allowed = np.ones((len(kinds) + 1, sites), bool)
    allowed[:, at[1][only]] = False
    allowed[at[0][only], at[1][only]] = True
    allowed[at[0][~only], at[1][~only]] = False
    values = cells.unique()
    numbers = [kinds.get(key(value), 0) for value in values]
    return cells.replace_strict(values, numbers, return_dtype=pl.Int32).to_numpy(), allowed


def _cells(snapshot: Snapshot, column: str) -> pl.Series:
    """By line: the order's cell, or else the SKU's."""
    found = [table[column] for table in (snapshot.extras, snapshot.lines) if table is not None and column in table]
    if column == "weight" and not found:
        weights = [str(Decimal(weight) / MILLIONTHS) for weight in snapshot.skus["weight"]]
        found.append(pl.Series(weights, dtype=pl.String).gather(snapshot.lines["item"]))
    elif column in snapshot.skus:
        found.append(snapshot.skus[column].gather(snapshot.lines["item"]))
    blank = pl.Series(dtype=pl.String).clear(snapshot.lines.height)
    return pl.select(pl.coalesce(*(cells.cast(pl.String) for cells in (*found, blank)))).to_series()


def _plain(text: str | None) -> str:
    """Case and padding do not count, `Yes` is `true` and `1`, and `1.50` is `1.5`."""
    text = folded(text)
    if isinstance(flag := read_flag(text), bool) and text not in ("x", "t", "f", "on", "si"):  # those are codes too
        return str(flag)
    try:
        return f"{Decimal(text).normalize():f}" if "." in text and len(text) < 40 and "e" not in text else text
    except InvalidOperation:
        return text
