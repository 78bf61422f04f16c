"""From text under headers to a valid Table of the rows that count."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from planner.snapshot.cells.ids import read_ids
from planner.snapshot.config import Settings
from planner.snapshot.faults import Faults
from planner.snapshot.meaning import destinations, layout
from planner.snapshot.meaning.cells import carried_columns, read_cells
from planner.snapshot.meaning.guard import guard
from planner.snapshot.meaning.headers import read_headers
from planner.snapshot.meaning.match import Used, in_own_layout
from planner.snapshot.meaning.orders import leave_out_parents, leave_out_unshippable
from planner.snapshot.meaning.quantities import CONVERTING, work_out
from planner.snapshot.meaning.roles import Roles
from planner.snapshot.meaning.stock import split_off_incoming
from planner.snapshot.meaning.verdicts import as_statuses, carry_out, doubt_values, judge
from planner.snapshot.parallel import side_by_side
from planner.snapshot.profiles.meaning import ROLES, value_key
from planner.snapshot.profiles.profile import profiles, recognise
from planner.snapshot.table import RawTable, Table
from planner.snapshot.values import value_type


def understand_all(
    readers: Mapping[str, Callable[[], RawTable]], settings: Settings, in_parallel: bool
) -> dict[str, Table]:
    """Read and understand the tables of one snapshot. Raises InputError with the faults of all of them."""
    faults = {name: Faults() for name in readers}
    tables = {}

    def read(name: str) -> None:
        with faults[name].collecting():
            tables[name] = understand(name, readers[name](), settings, faults[name])

    side_by_side([partial(read, name) for name in readers], worthwhile=in_parallel)
    Faults.together(faults.values()).raise_any()
    return {name: tables[name] for name in readers}


def understand(name: str, raw: RawTable, settings: Settings, faults: Faults) -> Table:
    """The result is usable only if no fault was added."""
    layout.drop_empty_rows(raw)
    system = settings.profile or recognise(name, raw.columns)
    if "warehouse" not in settings.columns.get(name, {}):
        raw = layout.with_sites_in_rows(raw, profiles()[system].of(name))
    used, roles = read_headers(name, raw, system, settings, faults)
    totals = layout.total_rows(raw, [h for column, own in used.items() for h in own if value_type(name, column) is str])
    layout.rename_values(raw, roles)
    if name == "orders":
        layout.fill_order_cells(raw, used, roles, profiles()[system].orders, in_own_layout(name, raw))
        layout.use_fallback_date(raw, used, roles)

    judged = list(judge(raw, roles))
    if name == "warehouses":
        judged = as_statuses(raw, used, judged)
    gone = np.logical_or.reduce([totals, *(own.where for own in judged if own.verdict == "drop")])
    for own in judged:
        if own.verdict is None:
            doubt_values(name, raw, own, ~gone)
    addresses = destinations.read_destinations(raw, used, roles, ~gone) if name == "orders" else {}
    complete = destinations.read_ship_complete(raw, used, roles) if name == "orders" else {}
    suspects = guard(name, raw, used, roles, ~gone) if name in ("orders", "stock", "warehouses") else []

    table = Table(raw.file, raw.rows, notes=raw.notes, doubts=raw.doubts, profile=system)
    with faults.excusing(gone):
        read_cells(name, raw, used, roles, table, settings, faults)
    _describe(name, raw, used, roles, table)
    destinations.add_to(table, addresses, complete)
    if name in ("orders", "skus", "warehouses"):
        table.extras = carried_columns(raw, used, bool(suspects or roles.having("subtract", *CONVERTING, "ordered")))
    if faults.messages or not len(table):
        return table

    table.record("read")
    carry_out(name, table, totals, judged, used)
    if name in ("orders", "stock"):
        _count_units(name, table, roles, faults)
    return table


def _describe(name: str, raw: RawTable, used: Used, roles: Roles, table: Table) -> None:
    """Keep what `planner check` shows of the headers, and the cells that are compared with other tables."""
    table.meanings = dict.fromkeys(raw.columns)
    table.meanings |= dict.fromkeys(roles.verdicts, "keeps, drops or locks the row")
    table.meanings |= {header: ROLES.get(name, {}).get(role) for header, role in roles.role.items() if role != "ignore"}
    table.meanings |= {header: column for column, own in used.items() for header in own}
    table.headers = {column: own[0] for column, own in used.items() if own}
    table.own_names = all(table.headers.get(column) == column for column in ("warehouse", "sku"))
    converted = bool(roles.having("base", "multiply"))
    if unit := roles.first("base_unit") if converted else roles.first("unit") or roles.first("base_unit"):
        table.headers["unit"] = unit
    compared = [*roles.having("parent", "line_id"), *filter(None, [table.headers.get("unit")])]
    table.texts = {header: read_ids(raw.columns[header], raw.escaped)[0] for header in compared}
    for column in ("ship_by", "available_on"):
        header = table.headers.get(column)
        if header and roles.role.get(header) != "day" and raw.columns[header].str.contains(":", literal=True).any():
            table.texts[header] = raw.columns[header]
    if sites := roles.stated.get(table.headers.get("warehouse", "")):
        names = table.ids["warehouse"].drop_nulls().unique()
        table.confirmed_sites = frozenset(site for site in names if sites.verdict(value_key(site)) == "keep")


def _count_units(name: str, table: Table, roles: Roles, faults: Faults) -> None:
    as_read = table.values.get("quantity")
    work_out(table, roles, faults)
    if name == "orders" and as_read:
        leave_out_parents(table, roles, as_read)
        leave_out_unshippable(table)
        return
    if expiry := roles.first("expiry"):
        table.values["expiry"], table.headers["expiry"] = table.others[expiry], expiry
    if incoming := roles.first("incoming"):
        split_off_incoming(table, incoming)
