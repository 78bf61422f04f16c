"""Keeps, drops or locks rows by the values of their cells."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.findings import Rows
from planner.snapshot.meaning.match import Used
from planner.snapshot.meaning.probe import Probe
from planner.snapshot.meaning.roles import Roles
from planner.snapshot.profiles.meaning import VERDICTS, Meaning, Verdict, value_key
from planner.snapshot.table import Coded, RawTable, Table
from planner.snapshot.values import value_type

VALUES_SHOWN = 8
_SITE_STATUS = {"keep": "open", "lock": "no_new", "drop": "closed"}
_FLAGS = {"kit": "kit", "apart": "apart", "pin": "pinned", "alone": "ships_alone"}  # that these verdicts set


class Judged(NamedTuple):
    """The rows on which one column gives one verdict. None: their value is unknown."""

    header: str
    verdict: Verdict | None
    where: np.ndarray
    cells: Coded

    def values(self, among: np.ndarray) -> list[str]:
        codes = np.unique(self.cells.codes[self.where & among])[: VALUES_SHOWN + 1]
        return [(self.cells.values[code] or "").strip() for code in codes.tolist()]

    def reason(self, among: np.ndarray) -> str:
        values = self.values(among)
        shown = " or ".join(quoted(value) if value else "blank" for value in values[:3])
        return f"where {quoted(self.header)} is {shown}{' or the like' if len(values) > 3 else ''}"


def judge(roles: Roles, probe: Callable[[str], Probe]) -> Iterator[Judged]:
    for header, meanings in roles.verdicts.items():
        if not any(meaning.listed for meaning in meanings):
            continue
        cells = probe(header).coded
        verdicts = [verdict_by(meanings, cell) for cell in cells.values]
        for verdict in (*VERDICTS, None):
            if verdict in verdicts:
                yield Judged(header, verdict, np.array([own == verdict for own in verdicts])[cells.codes], cells)


def verdict_by(meanings: list[Meaning], cell: str | None) -> Verdict | None:
    """The first that knows the value decides. A blank that none lists is kept."""
    known = filter(None, (meaning.verdict_on(cell) for meaning in meanings))
    return next(known, None if value_key(cell) else "keep")


def as_statuses(raw: RawTable, used: Used, judged: list[Judged]) -> None:
    """A warehouse that is dropped must stay listed, as closed."""
    header = used.get("status", [None])[0]
    status = raw.columns[header] if header else pl.Series(dtype=pl.String).clear(len(raw.rows))
    for verdict, word in _SITE_STATUS.items():
        for own in judged:
            if own.verdict == verdict and (own.header == header or verdict != "keep"):
                status = status.clone().scatter(np.flatnonzero(own.where), word)
                if own.header != header:
                    raw.notes.append(f"the status is {word} {own.reason(own.where)}")
    if status.count():
        used["status"] = [header or "status (worked out)"]
        raw.columns[used["status"][0]] = status


def carry_out(name: str, table: Table, no_rows: list[Rows], judged: list[Judged], used: Used) -> None:
    """Leave out and lock rows, each for the first reason that it has."""
    ids = {header for column, own in used.items() for header in own if value_type(name, column) is str}
    present = np.ones(len(table), bool)
    blanks = (cells.is_null().to_numpy() for column, cells in table.ids.items() if column in ("warehouse", "sku"))
    unnamed = np.logical_or.reduce([~present, *blanks])
    for where, reason in no_rows:
        table.leave_out(where[present], reason)
        present = present & ~where
    counting = present
    for own in (own for own in judged if own.verdict in ("drop", "withhold")):
        listed = ~unnamed & (name == "stock" and own.header not in ids)
        for keep_listed in (True, False):
            where = own.where & (listed & counting if keep_listed else ~listed & present)
            table.leave_out(where[present], own.reason(where), keep_listed=keep_listed)
            present, counting = present & (keep_listed | ~where), counting & ~where
    for own in judged:
        if own.verdict == "lock":
            table.lock((own.where & counting)[present], own.reason(counting))
        elif own.verdict in _FLAGS:
            table.set_flag(_FLAGS[own.verdict], own.where[present])
        elif own.verdict == "complete":
            given = table.values.get("max_parcels", Coded.same(None, len(table)))
            table.values["max_parcels"] = Coded.same(1, len(table)).where(own.where[present], given)
