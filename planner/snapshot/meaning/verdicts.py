"""Keeps, drops or locks rows by the values of their cells, and reports the values that nothing explains."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.meaning.match import Used
from planner.snapshot.meaning.roles import Roles, setting, toml_text
from planner.snapshot.profiles.meaning import VERDICTS, Verdict, value_key
from planner.snapshot.table import Coded, RawTable, Table
from planner.snapshot.values import value_type
from planner.text import counted

VALUES_SHOWN = 8
_SITE_STATUS = {"keep": "open", "lock": "no_new", "drop": "closed"}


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


def judge(raw: RawTable, roles: Roles) -> Iterator[Judged]:
    for header, meanings in roles.verdicts.items():
        if not any(meaning.listed for meaning in meanings):
            continue
        cells = Coded.of(raw.columns[header])
        verdicts = [
            next(filter(None, (meaning.verdict(key) for meaning in meanings)), None if key else "keep")
            for key in map(value_key, cells.values)
        ]
        for verdict in (*VERDICTS, None):
            if verdict in verdicts:
                yield Judged(header, verdict, np.array([own == verdict for own in verdicts])[cells.codes], cells)


def doubt_values(table: str, raw: RawTable, unknown: Judged, counting: np.ndarray) -> None:
    """`counting` marks the rows that are not left out anyway."""
    if (where := unknown.where & counting).any():
        values = toml_text(unknown.values(counting)[:VALUES_SHOWN])
        raw.doubts.append(
            f"{counted(int(where.sum()), 'row')} {unknown.reason(counting)}, first row {raw.rows[where.argmax()]}, "
            f"{'is' if where.sum() == 1 else 'are'} planned as usual; say whether to keep, drop or lock them "
            + setting(table, unknown.header, f"{{ keep = {values} }}")
        )


def as_statuses(raw: RawTable, used: Used, judged: list[Judged]) -> list[Judged]:
    """A warehouse that is dropped must stay listed, as closed. Returns the values that are unknown."""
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
    return [own for own in judged if own.verdict is None and own.header != header]


def carry_out(name: str, table: Table, totals: np.ndarray, judged: list[Judged], used: Used) -> None:
    """Leave out and lock rows, each for the first reason that it has."""
    ids = {header for column, own in used.items() for header in own if value_type(name, column) is str}
    unnamed = np.logical_or.reduce(
        [cells.is_null().to_numpy() for column, cells in table.ids.items() if column != "ship_to"]
    )
    present, counting = ~totals, ~totals
    table.leave_out(totals, "of totals")
    for own in (own for own in judged if own.verdict == "drop"):
        listed = ~unnamed & (name == "stock" and own.header not in ids)
        for keep_listed in (True, False):
            where = own.where & (listed & counting if keep_listed else ~listed & present)
            table.leave_out(where[present], own.reason(where), keep_listed=keep_listed)
            present, counting = present & (keep_listed | ~where), counting & ~where
    for own in judged:
        if own.verdict == "lock":
            table.lock((own.where & counting)[present], own.reason(counting))
        elif own.verdict == "kit":
            table.set_flag("kit", own.where[present])
