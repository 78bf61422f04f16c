"""Reads the cells of a table whose headers are understood."""

import re
from decimal import Decimal

import numpy as np
import polars as pl

from planner.snapshot.cells.ids import read_ids
from planner.snapshot.cells.protection import unprotected
from planner.snapshot.config import Settings
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.meaning.match import Used, required
from planner.snapshot.meaning.probe import is_blank
from planner.snapshot.meaning.quantities import AS_EXPORTED
from planner.snapshot.meaning.roles import Roles
from planner.snapshot.profiles.aliases import ALIASES
from planner.snapshot.profiles.meaning import COUNTS, DATES
from planner.snapshot.table import Coded, RawTable, Table
from planner.snapshot.values import ValueReader, value_type

JOINER = " / "  # between the parts of an id that is mapped to several headers
_PATTERN = re.compile(r"\*|\^.*\$", re.DOTALL)  # names that polars would take for a choice of columns


def read_cells(
    name: str, raw: RawTable, used: Used, roles: Roles, table: Table, settings: Settings, faults: Faults
) -> None:
    _check_short_rows(name, raw, used, faults)
    if not raw.columns:  # an empty list of records
        used = {column: [] for column in required(name)}
    others = dict.fromkeys(roles.having(*COUNTS, "ordered"), "units" if name == "orders" else "count")
    others |= dict.fromkeys(roles.having(*DATES), "expiry")
    to_read = {own[0]: column for column, own in used.items() if own and value_type(name, column) is not str}
    custom = _custom_items(raw, used) if name == "orders" else np.zeros(len(table), bool)
    if custom.any() and used.get("quantity"):  # a comment row may have no quantity
        units = raw.columns[header := used["quantity"][0]]
        raw.columns[header] = units.clone().scatter(np.flatnonzero(custom & is_blank(units)), "0")
    values = ValueReader(name, raw, settings, faults).read(others | to_read)
    for column, own in used.items():
        if column == "quantity" and not own:  # each row is one unit
            table.values[column] = Coded.same(Decimal(1), len(table))
        elif len(raw.rows) and not own and not _may_be_blank(name, column):
            faults.add(raw.file, f"the column {column} is needed")
        elif value_type(name, column) is str:
            table.ids[column] = _ids(
                raw, own, _may_be_blank(name, column) or (column == "sku" and bool(custom.any())), faults
            )
        elif len(own) > 1 or (own and to_read[own[0]] != column):
            faults.add(raw.file, f"{column} needs one header of its own")
        else:
            table.values[column] = values[own[0]] if own else Coded.same(None, len(table))
    table.others = {header: values[header] for header in others}


def _custom_items(raw: RawTable, used: Used) -> np.ndarray:
    """The rows with no SKU. If that is all of them, the column is the wrong one."""
    none = np.zeros(len(raw.rows), bool)
    if not used.get("sku") or not ((skus := raw.columns[used["sku"][0]]).has_nulls() or (skus < "!").any()):
        return none
    return none if (blank := is_blank(skus)).all() else blank


def _may_be_blank(table: str, column: str) -> bool:
    return column not in required(table) or (table == "orders" and column in ("warehouse", "ship_by"))


def _check_short_rows(name: str, raw: RawTable, headers: dict[str, list[str]], faults: Faults) -> None:
    """A row may leave out optional cells at its end. One that lacks others was probably cut off."""
    if raw.filled is None:
        return
    order = list(raw.columns)
    needed = [h for column, own in headers.items() for h in own if column in (*required(name), "available")]
    if needed:
        last = max(needed, key=order.index)
        faults.add_rows(raw.file, raw.rows, raw.filled <= order.index(last), last, lambda _: "the row ends before it")
    if (short := raw.filled < len(order)).any():
        raw.notes.append(
            f"some rows, such as {raw.rows[short][0]}, have fewer cells than the header; the rest is blank"
        )


def _ids(raw: RawTable, headers: list[str], may_be_blank: bool, faults: Faults) -> pl.Series:
    parts = [_id_part(raw, header, faults) for header in headers] or [pl.Series(dtype=pl.String).clear(len(raw.rows))]
    if parts[0].has_nulls() and not may_be_blank:
        faults.add_rows(raw.file, raw.rows, parts[0].is_null().to_numpy(), headers[0], lambda _: "is blank")
    if len(parts) == 1:
        return parts[0]
    joined = pl.concat_str([pl.lit(part).fill_null("") for part in parts], separator=JOINER)
    return pl.select(joined.str.replace(f"({JOINER})+$", "").replace("", None)).to_series()


def _id_part(raw: RawTable, header: str, faults: Faults) -> pl.Series:
    ids, unusable = read_ids(raw.columns[header], raw.escaped)
    for cause, where in unusable.items():
        bad = where.fill_null(False).to_numpy()
        faults.add_rows(raw.file, raw.rows, bad, header, lambda at, cause=cause: f"{quoted(ids[at])} {cause}")  # type: ignore[misc]
    return ids


def carried_columns(raw: RawTable, used: Used, worked_out: bool) -> dict[str, pl.Series]:
    """The other columns, and the parts of a joined id, under names that are not the planner's own."""
    extras = {}
    for header, cells in raw.columns.items():
        if [header] not in used.values():
            label = unprotected(pl.Series([header]))[0] if raw.escaped else header
            while label in ALIASES["orders"] or label in extras or _PATTERN.fullmatch(label):
                label += " (original)"
            extras[label] = (unprotected(cells) if raw.escaped else cells).replace("", None)
    if worked_out and used.get("quantity"):
        extras.setdefault(AS_EXPORTED, raw.columns[used["quantity"][0]])
    return extras
