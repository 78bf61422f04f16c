"""Finds the meaning of each column: by planner.toml, else by the system's profile, else by common usage."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from planner.schema.spelling import folded, read_flag
from planner.snapshot.cells import dates, numbers
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.meaning.match import shown_headers, spelled_like
from planner.snapshot.profiles.meaning import COUNTS, Meaning, value_key
from planner.snapshot.profiles.profile import Convention
from planner.snapshot.table import RawTable

SAMPLE = 200  # filled cells that show what a column holds


@dataclass
class Roles:
    """By header. A header in neither `role` nor `verdicts` is unknown, and left to the guard."""

    role: dict[str, str] = field(default_factory=dict)
    verdicts: dict[str, list[Meaning]] = field(default_factory=dict)  # the first that knows a value decides
    stated: dict[str, Meaning] = field(default_factory=dict)  # by planner.toml

    def having(self, *roles: str) -> list[str]:
        return [header for header, role in self.role.items() if role in roles]

    def first(self, role: str) -> str | None:
        return next(iter(self.having(role)), None)

    def unknown(self, raw: RawTable, used: Mapping[str, list[str]]) -> list[str]:
        known = {header for own in used.values() for header in own} | self.role.keys() | self.verdicts.keys()
        return [header for header in raw.columns if header not in known]

    def withdraw(self, *roles: str, to: str | None = None) -> None:
        """Take these roles from the columns that have them by convention only."""
        for header in self.having(*roles):
            if header not in self.stated:
                del self.role[header]
                self.role |= {header: to} if to else {}


def setting(table: str, header: str, value: str) -> str:
    """The line of planner.toml that gives a header its meaning. `value` is TOML."""
    return f"in planner.toml: [meaning.{table}] {toml_text(header)} = {value}"


def toml_text(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def sample(cells: pl.Series) -> list[str]:
    """Distinct filled cells from all over the column, as `value_key` has them."""
    filled = cells.drop_nulls()
    spread = filled.gather_every(len(filled) // SAMPLE + 1).unique(maintain_order=True)
    return [text for text in map(folded, spread) if value_key(text)]


def stated_meanings(table: str, raw: RawTable, stated: Mapping[str, Meaning], faults: Faults) -> dict[str, Meaning]:
    """Those of planner.toml, under the file's own spelling of each header."""
    found = {}
    for name, meaning in stated.items():
        if len(alike := spelled_like(name, raw)) == 1:
            found[alike[0]] = meaning
        elif raw.columns:
            faults.add(raw.file, f"[meaning.{table}] names {quoted(name)}, which is not one of {shown_headers(raw)}")
    return found


def find_roles(
    table: str, raw: RawTable, used: Mapping[str, list[str]], stated: dict[str, Meaning], conventions: list[Convention]
) -> Roles:
    """`used` has the headers of each of our own columns."""
    roles = Roles(stated=stated)
    roles.role = {header: own.means for header, own in stated.items() if own.means}
    roles.verdicts = {header: [own] for header, own in stated.items() if not own.means}
    unused = [header for header in raw.columns if not any(header in own for own in used.values())]
    for convention in conventions:
        named = used.get(convention.column, [])[:1] if convention.column else convention.among(unused, raw.columns)
        fitting = [header for header in named if _fits(convention, raw.columns[header])]
        for header in fitting:
            known = roles.role.get(header) or header in roles.verdicts
            if known and header not in stated:
                _doubt_flag_or_count(table, raw, header, roles, convention)
        if convention.means:
            free = [header for header in fitting if header not in roles.role and header not in roles.verdicts]
            taken = any(roles.role.get(header) == convention.means for header in fitting)
            roles.role |= dict.fromkeys(free, "ignore") | dict.fromkeys([] if taken else free[:1], convention.means)
        else:
            for header in fitting:
                if header not in roles.role:
                    roles.verdicts.setdefault(header, []).append(convention)
    return roles


def _fits(convention: Convention, cells: pl.Series) -> bool:
    """Whether the column holds the kind of value that the convention speaks of. "Units" can be 6, or Box."""
    if convention.means in COUNTS:
        return not (texts := sample(cells)) or any(map(numbers.readings, texts))
    if convention.means in ("expiry", "fallback"):
        return not (texts := sample(cells)) or any(map(dates.readings, texts))
    if convention.means in ("unit", "base_unit"):
        return not all(map(numbers.readings, sample(cells)))
    return not _is_flag(convention) or all(isinstance(read_flag(value_key(text)), bool) for text in sample(cells))


def _is_flag(meaning: Meaning) -> bool:
    return meaning.listed.keys() == {"true", "false"}


def _doubt_flag_or_count(table: str, raw: RawTable, header: str, roles: Roles, other: Convention) -> None:
    as_flag = any(map(_is_flag, roles.verdicts.get(header, []))) and other.means in COUNTS
    as_count = roles.role.get(header) in COUNTS and _is_flag(other)
    if (as_flag or as_count) and "1" in map(value_key, sample(raw.columns[header])):
        kinds = ("flag", "count") if as_flag else ("count", "flag")
        value = toml_text(other.means) if other.means else '{ drop = ["1"], keep = ["0"] }'
        doubt = f"{quoted(header)} holds only 0 and 1, and is read as a {kinds[0]}; if it is a {kinds[1]}, say so"
        raw.doubts.append(f"{doubt} {setting(table, header, value)}")
