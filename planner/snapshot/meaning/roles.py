"""Finds the meaning of each column: by planner.toml, else by the system's profile, else by common usage."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from planner.snapshot.cells import dates, numbers
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.findings import Finding, means
from planner.snapshot.meaning.match import shown_headers, spelled_like
from planner.snapshot.meaning.probe import Probe
from planner.snapshot.profiles.aliases import simplified
from planner.snapshot.profiles.meaning import COUNTS, DATES, Meaning, value_key
from planner.snapshot.profiles.profile import Convention
from planner.snapshot.table import RawTable


@dataclass
class Roles:
    """By header. A header in neither `role` nor `verdicts` is unknown, and left to the guesses."""

    role: dict[str, str] = field(default_factory=dict)
    verdicts: dict[str, list[Meaning]] = field(default_factory=dict)  # the first that knows a value decides
    stated: dict[str, Meaning] = field(default_factory=dict)  # by planner.toml, or by a finding in its place
    findings: list[Finding] = field(default_factory=list)  # where the conventions leave a doubt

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
    raw: RawTable,
    used: Mapping[str, list[str]],
    stated: dict[str, Meaning],
    conventions: list[Convention],
    probe: Callable[[str], Probe],
) -> Roles:
    """`used` has the headers of each of our own columns."""
    roles = Roles(stated=stated)
    roles.role = {header: own.means for header, own in stated.items() if own.means}
    roles.verdicts = {header: [own] for header, own in stated.items() if not own.means}
    unused = [header for header in raw.columns if not any(header in own for own in used.values())]
    listed = {simplified(name) for convention in conventions for name in convention.headers if "*" not in name}
    for convention in conventions:
        named = (
            used.get(convention.column, [])[:1] if convention.column else convention.among(unused, raw.columns, listed)
        )
        fitting = [header for header in named if _fits(convention, probe(header))]
        for header in fitting:
            known = roles.role.get(header) or header in roles.verdicts
            if known and header not in stated:
                _doubt_flag_or_count(header, probe(header), roles, convention)
        if convention.means:
            free = [header for header in fitting if header not in roles.role and header not in roles.verdicts]
            taken = any(roles.role.get(header) == convention.means for header in fitting)
            roles.role |= dict.fromkeys(free, "ignore") | dict.fromkeys([] if taken else free[:1], convention.means)
        else:
            for header in fitting:
                if header not in roles.role:
                    roles.verdicts.setdefault(header, []).append(convention)
    return roles


def _fits(convention: Convention, probe: Probe) -> bool:
    """Whether the column holds the kind of value that the convention speaks of. "Units" can be 6, or Box."""
    if convention.means in COUNTS:
        return not probe.sample or any(map(numbers.readings, probe.sample))
    if convention.means in (*DATES, "fallback"):
        return not probe.sample or any(map(dates.readings, probe.sample))
    if convention.means in ("unit", "base_unit"):
        return not all(map(numbers.readings, probe.sample))
    return not _is_flag(convention) or probe.is_flag


def _is_flag(meaning: Meaning) -> bool:
    return meaning.listed.keys() == {"true", "false"}


def _doubt_flag_or_count(header: str, probe: Probe, roles: Roles, other: Convention) -> None:
    flags = [meaning for meaning in roles.verdicts.get(header, []) if _is_flag(meaning)]
    if flags and other.means in COUNTS:
        kind, flag, role = "flag", flags[0], other.means
    elif roles.role.get(header) in COUNTS and _is_flag(other):
        kind, flag, role = "count", other, roles.role[header]
    else:
        return
    if "1" in map(value_key, probe.sample):
        lists: dict[str, list[str]] = {flag.listed["true"]: ["1"], flag.listed["false"]: ["0"]}
        answers = means(header, lists, "it is a flag"), means(header, role, "it is a count")
        answers = answers if kind == "flag" else answers[::-1]
        finding = Finding(header, "holds only 0 and 1", f"it is read as a {kind}", "assumed", answers=answers)
        roles.findings.append(finding)
