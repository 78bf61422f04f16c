"""Reshapes text that is laid out for people, so that each row stands by itself."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.meaning.probe import is_blank
from planner.snapshot.meaning.roles import Roles
from planner.snapshot.profiles.aliases import ALIASES, simplified
from planner.snapshot.profiles.meaning import NO_DATE, Meaning
from planner.snapshot.profiles.profile import Convention, TableProfile
from planner.snapshot.table import RawTable

_OF_ORDER = ("warehouse", "ship_by", "ship_by_latest")  # of our columns; `zone` and `locked` spread by themselves


def drop_empty_rows(raw: RawTable) -> None:
    empty = np.ones(len(raw.rows), bool)
    for cells in raw.columns.values():
        if not empty.any():
            return
        cells = cells if empty.all() else cells.filter(empty)
        empty[empty] = ~cells.str.contains("[^ \t\r\n\0\xa0]").fill_null(False).to_numpy()
    if empty.any():
        raw.keep(~empty)


def with_sites_in_rows(raw: RawTable, profile: TableProfile) -> RawTable:
    """The wide layout has a column of available units for each location."""
    keys = {header: simplified(header) for header in raw.columns}
    sites = [header for header, key in keys.items() if key not in map(simplified, profile.sites_after)]
    skus = [header for header, key in keys.items() if key == "sku"]
    if not (profile.sites_after and sites and skus) or "location" in keys.values():
        return raw
    raw.notes.append(f"has a column for each of the locations {', '.join(map(quoted, sites))}; each cell is a row")
    columns = {
        "SKU": pl.concat([raw.columns[skus[0]]] * len(sites)),
        "Location": pl.Series(sites).gather(np.repeat(np.arange(len(sites)), len(raw.rows))),
        "Available": pl.concat([raw.columns[site] for site in sites]),
    }
    numeric = frozenset(["Available"] if raw.numeric.issuperset(sites) else [])
    return replace(raw, columns=columns, rows=np.tile(raw.rows, len(sites)), numeric=numeric, filled=None)


def rename_values(raw: RawTable, roles: Roles) -> None:
    for header, meaning in roles.stated.items():
        if meaning.rename:
            cells = raw.columns[header]
            raw.columns[header] = cells.replace({old: meaning.renamed(old) for old in cells.drop_nulls().unique()})


def use_fallback_date(raw: RawTable, used: Mapping[str, list[str]], roles: Roles) -> None:
    """A confirmed ship date is empty until someone confirms it; until then the requested one holds."""
    if (other := roles.first("fallback")) and used.get("ship_by"):
        dates = raw.columns[header := used["ship_by"][0]]
        if (empty := dates.fill_null("").str.contains(rf"^\s*($|{NO_DATE})")).any():
            raw.columns[header] = raw.columns[other].zip_with(empty, dates)
            raw.notes.append(f"{quoted(other)} is used where {quoted(header)} is empty")


def fill_order_cells(
    raw: RawTable,
    used: Mapping[str, list[str]],
    roles: Roles,
    profile: TableProfile,
    own_layout: bool,
    no_rows: np.ndarray,
) -> None:
    """Repeat the cells that stand only on an order's first row. `no_rows` marks the totals and the like."""
    if not used.get("order_id") or not len(raw.rows):
        return
    ids, stated = raw.columns[id_header := used["order_id"][0]], roles.having("fill")
    ours = [used[column][0] for column in _OF_ORDER if used.get(column)]
    statuses = [header for header, meanings in roles.verdicts.items() if _speaks_of_order(header, meanings)]
    ours += [header for header in used.get("ship_to", []) if header != "ship_to"]
    if own_layout and not (stated or statuses or ids.has_nulls()):
        return
    unnamed = is_blank(ids)
    named = ids.set(pl.Series(unnamed), None).forward_fill()
    later = (named == named.shift()).fill_null(False).to_numpy()
    first = np.maximum.accumulate(np.where(later, 0, np.arange(len(later))))
    later = later & ~no_rows

    def on_first_only(header: str, rows: np.ndarray) -> bool:
        cells = raw.columns[header]
        some = np.flatnonzero(rows)
        return (
            all(is_blank(cells.gather(at)).all() for at in (some[:1], some)) and not is_blank(cells[first[some]]).all()
        )

    headers = [header for header in statuses if on_first_only(header, later)]
    others = (header for header in raw.columns if header != id_header)
    if (continued := unnamed & later).any() and (
        profile.first_row_only or id_header in stated or any(on_first_only(header, continued) for header in others)
    ):
        headers += [*used["order_id"], *(header for header in ours if on_first_only(header, continued))]
    elif not own_layout:  # a blank warehouse means "none yet", unless the ship date is missing in the same way
        alike = [header for header in ours if on_first_only(header, later)]
        headers += alike if profile.first_row_only or alike != used.get("warehouse") else []
    for header in (headers := list(dict.fromkeys([*headers, *stated]))):
        cells = raw.columns[header]
        raw.columns[header] = cells.gather(first).zip_with(pl.Series(is_blank(cells)), cells)
    if headers:
        raw.notes.append(f"an order's first row gives {', '.join(map(quoted, headers))} for its other rows")
        raw.filled = None  # the later rows may stop short of the cells that they leave out


def _speaks_of_order(header: str, meanings: list[Meaning]) -> bool:
    key = simplified(header)
    ours = any(key in names for names in ALIASES["orders"].values())
    of_order = any(not isinstance(meaning, Convention) or meaning.of_order for meaning in meanings)
    return of_order and not ours and not re.search("line|item|product", key)
