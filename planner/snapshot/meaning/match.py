"""Finds each of a table's columns among its headers."""

from collections.abc import Callable, Collection, Sequence
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from functools import cache

from planner.rules.catalog import columns_of
from planner.snapshot.cells import dates
from planner.snapshot.config import Headers
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.meaning.probe import Probe
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.profiles.aliases import ALIASES, NAMES, simplified
from planner.snapshot.profiles.profile import COMMON, TableProfile, profiles
from planner.snapshot.table import RawTable
from planner.snapshot.values import value_type
from planner.snapshot.words.english import english, gist
from planner.snapshot.words.signs import is_just

Used = dict[str, list[str]]  # the headers of each of our columns

_HEADERS_SHOWN = 15
_WEIGHTS = ("weight", "max_weight", "up_to_weight")  # whose header may name a unit
_IDS = ("order_id", "sku", "warehouse")
_OF_IDS = frozenset({"code", "number", "id"})  # "Warehouse No." is the warehouse


@cache
def required(table: str) -> tuple[str, ...]:
    """Stock may have `available` in place of `quantity`."""
    names = tuple(name for name, field in ROW_MODELS[table].model_fields.items() if field.is_required())
    return (*names, "quantity") if table == "stock" else names


@cache
def literal_columns(table: str) -> frozenset[str]:
    return frozenset(column.name for column in columns_of(table) if column.literal)


def in_own_layout(table: str, raw: RawTable) -> bool:
    """Such a file means what docs/columns.md says, whatever other columns it carries along."""
    return all(name in raw.columns for name in required(table))


def is_our_name(table: str, column: str, header: str) -> bool:
    return header == column if column in literal_columns(table) else simplified(header) in ALIASES[table][column]


def recognised(table: str, chosen: Headers, row: Sequence[str]) -> int:
    """How many of the table's columns a row names."""
    cells, gists = set(map(simplified, row)) - {""}, {gist(own) for own in row if not any(map(str.isdigit, own))}
    return sum(
        not cells.isdisjoint([*names, *map(simplified, listed(chosen.get(column, "")))])
        or (column in required(table) and not gists.isdisjoint(_gists(table, column)))
        for column, names in ALIASES[table].items()
    )


def can_hold(table: str, column: str, probe: Probe, header: str = "") -> bool:
    """Whether the cells are of the column's type."""
    kind = value_type(table, column)
    if kind is date:
        return not probe.sample or any(map(dates.readings, probe.sample))
    if kind in (Decimal, int):
        in_stock = column == "quantity" and probe.is_flag and is_just(header, "in_stock")  # a yes or no
        return not probe.sample or (probe.is_numeric and not in_stock)
    return probe.is_flag if kind is bool else True


def missing(table: str, used: Used) -> list[str]:
    """The required columns that are neither found nor declared absent."""
    absent = [column for column in required(table) if column not in used]
    return [column for column in absent if column != "quantity" or "available" not in used]


def report_missing(table: str, raw: RawTable, used: Used, unused: list[str], faults: Faults) -> None:
    for column in missing(table, used) if raw.columns else ():
        close = closest(column, unused, 0.6)
        mapping = f"in planner.toml: [columns.{table}] {column} = {quoted(close or 'Your header')}"
        none = ', or "" if there is none' if table == "orders" and column in ("warehouse", "ship_by") else ""
        none = ', or "" if each row is one unit' if column == "quantity" else none
        advice = f"run `planner init`, or name it {mapping}{none}"
        faults.add(raw.file, f"the column {column} is missing among {shown_headers(raw)}; {advice}")


def closest(column: str, headers: list[str], likeness: float) -> str | None:
    """The header that is spelled most like a column's name."""
    by_name = {simplified(header): header for header in headers}
    return next((by_name[name] for name in get_close_matches(simplified(column), by_name, 1, likeness)), None)


class Matcher:
    def __init__(self, table: str, raw: RawTable, probe: Callable[[str], Probe], faults: Faults) -> None:
        self.table, self.raw, self.probe, self.faults = table, raw, probe, faults

    def match(self, chosen: Headers, profile: TableProfile, barred: Collection[str]) -> Used:
        """The headers of each column found: one as a rule, several to join, none if it is declared absent.

        `barred` headers are known to mean something else.
        """
        found = {column: self._chosen(column, headers) for column, headers in chosen.items()}

        def free() -> list[str]:
            taken = {header for headers in found.values() for header in headers}
            return [header for header in self.raw.columns if header not in taken and header not in barred]

        def by_profile(column: str, headers: list[str]) -> str | None:
            names = (*profile.columns.get(column, ()), *profiles()[COMMON].of(self.table).columns.get(column, ()))
            spelled = (header for name in names for header in spelled_like(name, self.raw) if header in headers)
            return next(
                (header for header in spelled if can_hold(self.table, column, self.probe(header), header)), None
            )

        for find in (self._by_name, by_profile, self._by_gist):
            for column in ALIASES[self.table]:
                if column not in found and (header := find(column, free())):
                    found[column] = [header]
        if self.table == "stock":
            self._drop_unusable_count(found, chosen)
        if self.table == "orders" and found.get("deliver_by"):
            found.setdefault("ship_by", [])
        return {column: headers for column, headers in found.items() if headers or column in required(self.table)}

    def _chosen(self, column: str, wanted: str | list[str]) -> list[str]:
        headers, raw = [], self.raw
        for name in listed(wanted):
            alike = spelled_like(name, raw)
            if not alike and column in raw.columns:
                return [column]
            if len(alike) != 1 and (raw.columns or len(raw.rows)):
                cause = f"{column} is mapped to {quoted(name)}, which is not one of {shown_headers(raw)}"
                self.faults.add(raw.file, cause)
            headers += alike[:1]
        return headers

    def _by_name(self, column: str, free: list[str]) -> str | None:
        table, raw, names = self.table, self.raw, ALIASES[self.table][column]
        ranks = {header: names[simplified(header)] for header in free if is_our_name(table, column, header)}
        if not ranks:
            return None
        if column in ranks and (in_own_layout(table, raw) or ranks[column] == min(ranks.values())):
            best = [header for header in ranks if header.removesuffix(" (again)") == column]
            if not in_own_layout(table, raw):
                best += [header for header in ranks if simplified(header) == simplified(column) and header not in best]
        else:
            best = [header for header, rank in ranks.items() if rank == min(ranks.values())]
        return self._one_of(column, best, [header for header in ranks if header not in best])

    def _by_gist(self, column: str, free: list[str]) -> str | None:
        """By a header that says the same as one of the column's names. Its cells must be of the column's type."""
        if column in literal_columns(self.table):
            return None
        names, ranks = _gists(self.table, column), {}
        for header in free:
            rank = next((names[own] for own in _readings(column, header) if own in names), None)
            if rank is not None and can_hold(self.table, column, self.probe(header), header):
                ranks[header] = rank
        best = [header for header, rank in ranks.items() if rank == min(ranks.values())]
        if not best or (len(best) > 1 and column not in required(self.table)):
            return None
        return self._one_of(column, best, [header for header in ranks if header not in best])

    def _one_of(self, column: str, best: list[str], passed: list[str]) -> str:
        raw = self.raw
        if rivals := [header for header in best[1:] if not raw.columns[header].equals(raw.columns[best[0]])]:
            advice = f"choose in planner.toml: [columns.{self.table}] {column} = {quoted(best[0])}"
            self.faults.add(raw.file, f"both {quoted(best[0])} and {quoted(rivals[0])} could be {column}; {advice}")
        elif passed:
            raw.notes.append(f"{column} is read from {quoted(best[0])}, not from {' or '.join(map(quoted, passed))}")
        return best[0]

    def _drop_unusable_count(self, found: Used, chosen: Headers) -> None:
        """Of all units and unreserved units, one may be empty or hold no numbers. The other then serves alone."""
        for column, other in (("available", "quantity"), ("quantity", "available")):
            beside = found.get(column) and found.get(other) and column not in chosen
            if beside and not self.raw.columns[found[column][0]].str.contains("[0-9]").any():
                del found[column]
        if found.get("available") and not found.get("quantity"):
            found.pop("quantity", None)


@cache
def _gists(table: str, column: str) -> dict[frozenset[str], int]:
    names = NAMES[table][column]
    more = dict.fromkeys(profiles()[COMMON].of(table).columns.get(column, ()), len(names))
    return {gist(name): rank for name, rank in sorted((more | names).items(), key=lambda own: -own[1])}


def _readings(column: str, header: str) -> list[frozenset[str]]:
    """The header's gist, and that without the words which this column's header may add."""
    if column in _WEIGHTS:
        bare = frozenset(word for word in english(header) if not is_just(word, "measure") and word != "in")
        return [gist(header), bare]
    return [gist(header), gist(header) - _OF_IDS] if column in _IDS else [gist(header)]


def rank_of(table: str, column: str, header: str) -> int | None:
    """The group of the column's names that a header belongs to."""
    rank = ALIASES[table][column].get(simplified(header), _gists(table, column).get(gist(header)))
    return rank if rank in ALIASES[table][column].values() else None


def spelled_like(name: str, raw: RawTable) -> list[str]:
    return [name] if name in raw.columns else [h for h in raw.columns if simplified(h) == simplified(name)]


def listed(headers: str | list[str]) -> list[str]:
    return [header for header in ([headers] if isinstance(headers, str) else headers) if header]


def shown_headers(raw: RawTable) -> str:
    headers = list(map(quoted, raw.columns))
    return ", ".join(headers[:_HEADERS_SHOWN]) + (", ..." if len(headers) > _HEADERS_SHOWN else "")
