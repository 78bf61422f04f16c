"""Addresses and sizes are read out of the columns that are carried along.

So they stay in the output as they were written, and no cell of theirs is a reason to refuse a file that needs none.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from planner.schema.snapshot import ADDRESS, SIZES
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.profiles.aliases import simplified
from planner.snapshot.table import Table

Headers = dict[str, str | list[str]]  # by column: its header, several to join, or "" for none

_PARTS = {
    "postal_code": "(zip(or)?)?post(al)?code(zip)?|zip(code)?|postal|plz|postleitzahl|codepostal|c[oó]digopostal",
    "country": "country(region)?(iso)?(code|id|name)?(v?2)?|land|l(ä|ae)ndercode|pays|pa[ií]s",
    "latitude": "lat(itude)?|breitengrad",
    "longitude": "lon|lng|long(itude)?|längengrad",
}
# The words around a part, from the surest. A billing address is never taken for the place.
_WHOSE = {
    "orders": (
        "(ship(ping)?|deliver(y)?|liefer(ung)?|versand)(to)?(address|addr|adresse)?|recipient|destination|consignee|to",
        "",
        "(customer|buyer)?(address)?",
    ),
    "warehouses": ("", "(warehouse|location|site|origin|shipfrom|from)?(address)?"),
}


class Carried(NamedTuple):
    header: str
    cells: pl.Series


def carried(table: Table, column: str, chosen: Headers, rank: Callable[[str], Any], faults: Faults) -> Carried | None:
    """The header that `[columns]` names, or else the one of lowest `rank`. That takes it simplified, and is from 1."""
    if column in chosen:
        if not (header := chosen[column]):
            return None
        found = [own for own in table.extras if isinstance(header, str) and simplified(own) == simplified(header)]
        if not found:
            faults.add(table.file, f"there is no column {quoted(header)}, which planner.toml names as {column}")
            return None
        table.extras.setdefault(column, table.extras[found[0]])  # so that what `apply` writes needs no such setting
    else:
        ranked = {header: rank(simplified(header)) for header in table.extras if header not in table.stated}
        found = sorted(
            filter(ranked.get, ranked), key=lambda own: (own != column, not table.extras[own].count(), ranked[own])
        )
    if not found:
        return None
    table.meanings[found[0]] = table.meanings.get(found[0]) or column
    return Carried(found[0], table.extras[found[0]])


def carried_names(table: str) -> tuple[str, ...]:
    """The columns that `[columns]` may name beside those of the table's model."""
    return {"orders": ADDRESS, "warehouses": ADDRESS, "skus": (*SIZES, "length_unit")}.get(table, ())


def has_address(name: str, table: Table | None, chosen: Headers) -> bool:
    """Whether `address` would find anything. Nothing is marked as read."""
    headers = [header for header, cells in table.extras.items() if cells.count()] if table else []
    named = any(chosen.get(part) for part in ADDRESS)
    return named or any(_rank(name, part, simplified(own)) for part in ADDRESS if part not in chosen for own in headers)


def address(name: str, table: Table, chosen: Headers, faults: Faults) -> pl.DataFrame:
    """The text of each part, by row. `name` is orders or warehouses."""
    found = {part: carried(table, part, chosen, partial(_rank, name, part), faults) for part in ADDRESS}
    blank = pl.Series(dtype=pl.String).clear(len(table))
    return pl.DataFrame({part: own.cells if own else blank for part, own in found.items()})


def _rank(table: str, part: str, header: str) -> int | None:
    for rank, whose in enumerate(_WHOSE[table], 1):
        if re.fullmatch(f"({whose})({_PARTS[part]})|({_PARTS[part]})({whose})", header):
            return rank
    return None
