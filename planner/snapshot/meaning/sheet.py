"""A table while it is being understood: its text, how its headers are read so far, and what was found."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from planner.snapshot.config import Settings
from planner.snapshot.faults import Faults
from planner.snapshot.findings import Finding, Rows
from planner.snapshot.meaning import layout
from planner.snapshot.meaning.headers import read_headers
from planner.snapshot.meaning.match import in_own_layout
from planner.snapshot.meaning.probe import Probe
from planner.snapshot.meaning.verdicts import Judged, judge
from planner.snapshot.profiles.meaning import Meaning, roles_of
from planner.snapshot.profiles.profile import profiles, recognise
from planner.snapshot.table import RawTable

JUDGES = "keeps, drops or locks the row"


class Sheet:
    def __init__(self, name: str, raw: RawTable, settings: Settings) -> None:
        layout.drop_empty_rows(raw)
        self.name, self.settings = name, settings
        self.system = settings.profile or recognise(name, raw.columns)
        self.profile = profiles()[self.system].of(name)
        # As planner.toml has them, with what the findings add.
        self.chosen, self.stated = dict(settings.columns.get(name, {})), dict(settings.meaning.get(name, {}))
        self.raw = raw if "warehouse" in self.chosen else layout.with_sites_in_rows(raw, self.profile)
        self.own_layout = in_own_layout(name, self.raw)
        self.findings: list[Finding] = []
        self.left_out: list[Rows] = []
        self.addresses: dict[str, pl.Series] = {}  # by header: what tells an order's destinations apart
        self._probes: dict[str, Probe] = {}
        self._read_headers()
        self.by_user: dict[str, Any] = {header: own.as_stated() for header, own in self.roles.stated.items()}

    def take(self, findings: list[Finding]) -> None:
        """Read on as if planner.toml had the settings that they take."""
        self.findings += findings
        self.left_out += [own.left_out for own in findings if own.left_out]
        settings = [line.over(self.by_user) for own in findings if own.taken for line in own.taken.settings]
        for section, key, value in settings:
            if section == "columns":
                self.chosen[key] = value
            else:
                self.stated[key] = Meaning.model_validate(value)
        if settings:
            self._read_headers()

    def _read_headers(self) -> None:
        self.header_faults, self.header_notes = Faults(), list[str]()
        raw = replace(self.raw, notes=self.header_notes)
        self.used, self.roles = read_headers(
            self.name, raw, self.system, self.chosen, self.stated, self.probe, self.header_faults
        )
        self.forget_rows()

    def forget_rows(self) -> None:
        """After the cells or their meaning have changed."""
        self._judged: list[Judged] | None = None

    def __len__(self) -> int:
        return len(self.raw.rows)

    def probe(self, header: str) -> Probe:
        cells = self.raw.columns[header]
        if header not in self._probes or self._probes[header].cells is not cells:
            self._probes[header] = Probe(cells, self.raw.regional, self.settings.date_order)
        return self._probes[header]

    def header(self, column: str) -> str | None:
        """The one that is read as this column of ours."""
        return next(iter(self.used.get(column, ())), None)

    def cells(self, column: str) -> pl.Series:
        """Of one of our columns, to compare with others. Several headers are joined."""
        parts = [self.raw.columns[header] for header in self.used.get(column, ())]
        if len(parts) > 1:
            return pl.select(pl.concat_str(map(pl.lit, parts), separator=" / ", ignore_nulls=True)).to_series()
        return parts[0] if parts else pl.Series(dtype=pl.String).clear(len(self))

    @property
    def unknown(self) -> list[str]:
        """The headers that nothing explains or doubts so far."""
        named = {own.header for own in (*self.findings, *self.roles.findings)} | self.addresses.keys()
        return [header for header in self.roles.unknown(self.raw, self.used) if header not in named]

    @property
    def meanings(self) -> dict[str, str | None]:
        """By header: what it is read as, in words; None if it is not read."""
        roles = roles_of(self.name)
        found: dict[str, str | None] = dict.fromkeys(self.raw.columns)
        found |= dict.fromkeys(self.roles.verdicts, JUDGES)
        found |= {header: roles.get(role) for header, role in self.roles.role.items() if role != "ignore"}
        return found | {header: column for column, own in self.used.items() for header in own}

    @property
    def judged(self) -> list[Judged]:
        if self._judged is None:
            self._judged = list(judge(self.roles, self.probe))
        return self._judged

    @property
    def no_rows(self) -> np.ndarray:
        """True for the totals, footers and the like."""
        return np.logical_or.reduce([np.zeros(len(self), bool), *(rows.where for rows in self.left_out)])

    @property
    def counting(self) -> np.ndarray:
        """True for the rows that are not left out."""
        dropped = (own.where for own in self.judged if own.verdict in ("drop", "withhold"))
        return ~np.logical_or.reduce([self.no_rows, *dropped])
