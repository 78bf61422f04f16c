"""Finds each of a table's columns among its headers."""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from functools import cache

from planner.snapshot.config import Headers
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.profiles.aliases import ALIASES, simplified
from planner.snapshot.profiles.profile import TableProfile
from planner.snapshot.table import RawTable

Used = dict[str, list[str]]  # the headers of each of our columns

_HEADERS_SHOWN = 15
# Headers that may well be an optional column, though they are spelled nothing like it.
_HINTS = {
    ("orders", "ship_to"): r"^shipto$",  # destinations.py judges the address columns by what they hold
    ("stock", "available_on"): r"^(date|datum|due(date)?|deliverydate|receiptdate)$|^eta|arriv|^availableon$",
    ("warehouses", "max_units"): r"^max|capacity",
    ("lanes", "cost_per_weight"): r"per(kg|lb|weight)",
    ("lanes", "transit_days"): r"transit|days",
}


@cache
def required(table: str) -> tuple[str, ...]:
    """Stock may have `available` in place of `quantity`."""
    names = tuple(name for name, field in ROW_MODELS[table].model_fields.items() if field.is_required())
    return (*names, "quantity") if table == "stock" else names


def in_own_layout(table: str, raw: RawTable) -> bool:
    """Such a file means what docs/columns.md says, whatever other columns it carries along."""
    return all(name in raw.columns for name in required(table))


def recognised(table: str, chosen: Headers, row: Sequence[str]) -> int:
    """How many of the table's columns a row names."""
    cells = set(map(simplified, row)) - {""}
    return sum(
        not cells.isdisjoint([*names, *map(simplified, _listed(chosen.get(column, "")))])
        for column, names in ALIASES[table].items()
    )


def match_columns(
    table: str, raw: RawTable, chosen: Headers, profile: TableProfile, barred: Collection[str], faults: Faults
) -> Used:
    """The headers of each column found: one as a rule, several to join, none if it is declared absent.

    `barred` headers are known to mean something else.
    """
    found = {column: _chosen_headers(column, raw, headers, faults) for column, headers in chosen.items()}
    taken = {header for headers in found.values() for header in headers}
    free = [header for header in raw.columns if header not in taken and header not in barred]
    for column in ALIASES[table]:
        if column in found:
            continue
        own = (header for name in profile.columns.get(column, ()) for header in spelled_like(name, raw))
        if header := _best_header(table, column, raw, free, faults) or next((h for h in own if h in free), None):
            found[column] = [header]
        elif column in profile.lacks:
            found[column] = []
            raw.doubts.append(f"this system's export has no {column}, so it is blank on every line; add the column")
    if table == "stock":
        _drop_unusable_count(raw, found, chosen)
    taken = {header for headers in found.values() for header in headers}
    unused = [h for h in free if h not in taken and not any(simplified(h) in own for own in ALIASES[table].values())]
    for column in ALIASES[table]:
        if column not in found and not (
            column in ("quantity", "available") and found.keys() & {"quantity", "available"}
        ):
            _report_absent(table, column, raw, unused, faults)
    if table == "stock" and found.get("available") and not found.get("quantity"):
        found.pop("quantity", None)
    return {column: headers for column, headers in found.items() if headers or column in required(table)}


def spelled_like(name: str, raw: RawTable) -> list[str]:
    return [name] if name in raw.columns else [h for h in raw.columns if simplified(h) == simplified(name)]


def _listed(headers: str | list[str]) -> list[str]:
    return [header for header in ([headers] if isinstance(headers, str) else headers) if header]


def _chosen_headers(column: str, raw: RawTable, wanted: str | list[str], faults: Faults) -> list[str]:
    headers = []
    for name in _listed(wanted):
        alike = spelled_like(name, raw)
        if not alike and column in raw.columns:
            return [column]
        if len(alike) != 1 and (raw.columns or len(raw.rows)):
            faults.add(raw.file, f"{column} is mapped to {quoted(name)}, which is not one of {shown_headers(raw)}")
        headers += alike[:1]
    return headers


def _best_header(table: str, column: str, raw: RawTable, free: list[str], faults: Faults) -> str | None:
    names = ALIASES[table][column]
    ranks = {header: names[simplified(header)] for header in free if simplified(header) in names}
    if not ranks:
        return None
    if column in ranks and (in_own_layout(table, raw) or ranks[column] == min(ranks.values())):
        best = [header for header in ranks if header.removesuffix(" (again)") == column]
        if not in_own_layout(table, raw):
            best += [header for header in ranks if simplified(header) == simplified(column) and header not in best]
    else:
        best = [header for header, rank in ranks.items() if rank == min(ranks.values())]
    if rivals := [header for header in best[1:] if not raw.columns[header].equals(raw.columns[best[0]])]:
        advice = f"choose in planner.toml: [columns.{table}] {column} = {quoted(best[0])}"
        faults.add(raw.file, f"both {quoted(best[0])} and {quoted(rivals[0])} could be {column}; {advice}")
    elif passed := [header for header in ranks if header not in best]:
        raw.notes.append(f"{column} is read from {quoted(best[0])}, not from {' or '.join(map(quoted, passed))}")
    return best[0]


def _drop_unusable_count(raw: RawTable, found: dict[str, list[str]], chosen: Headers) -> None:
    """Of all units and unreserved units, one may be empty or hold no numbers. The other then serves alone."""
    for column, other in (("available", "quantity"), ("quantity", "available")):
        beside = found.get(column) and found.get(other) and column not in chosen
        if beside and not raw.columns[found[column][0]].str.contains("[0-9]").any():
            del found[column]


def _report_absent(table: str, column: str, raw: RawTable, unused: list[str], faults: Faults) -> None:
    by_name = {simplified(header): header for header in unused}
    needed = column in required(table)
    close = get_close_matches(simplified(column), by_name, 1, 0.6 if needed else 0.85)
    hint = _HINTS.get((table, column), f"^{simplified(column)}")
    close = close or [name for name in by_name if re.search(hint, name)]
    example = quoted(by_name[close[0]]) if close else '"Your header"'
    mapping = f"in planner.toml: [columns.{table}] {column} = {example}"
    if needed and raw.columns:
        none = ', or "" if there is none' if table == "orders" and column in ("warehouse", "ship_by") else ""
        faults.add(raw.file, f"the column {column} is missing among {shown_headers(raw)}; name it {mapping}{none}")
    elif close:
        raw.doubts.append(f'the column {example} is not used; if it is {column}, say so {mapping} (or "" if not)')


def shown_headers(raw: RawTable) -> str:
    headers = list(map(quoted, raw.columns))
    return ", ".join(headers[:_HEADERS_SHOWN]) + (", ..." if len(headers) > _HEADERS_SHOWN else "")
