"""Stock rows that stand for less than a lot of their own, or for more."""

from datetime import date
from decimal import Decimal

import numpy as np
import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.meaning.probe import has_value
from planner.snapshot.meaning.roles import Roles
from planner.snapshot.table import Coded, Table


def count_once(table: Table, roles: Roles) -> None:
    """Of a ledger only the latest balance counts, and of a repeated level only the first row."""
    if header := roles.first("snapshot_date") or roles.first("balance_date"):
        days = table.others[header].array(date.toordinal, 0)
        if roles.role[header] == "snapshot_date":
            latest = days == days.max(initial=0)
        else:
            newest_first = len(days) > 1 and days[0] > days[-1]
            place = np.arange(len(table)) * (-1 if newest_first else 1)
            latest = _last_of_shelf(table, days * 2 * len(table) + place)
        table.leave_out(~latest & ~table.flag("unusable"), f"with an earlier {quoted(header)}", keep_listed=True)
    if levels := roles.having("level"):
        first, nothing = _last_of_shelf(table, -np.arange(len(table))), Coded.same(Decimal(0), len(table))
        for column in ("quantity", "available"):
            if table.headers.get(column) in levels:
                table.values[column] = table.values[column].where(first, nothing)
        for header in roles.having("reserved", "unavailable", "incoming"):
            table.others[header] = _once_if_repeated(table, table.others[header], first)
        if "safety_stock" in table.values:
            table.values["safety_stock"] = _once_if_repeated(table, table.values["safety_stock"], first)
        table.record(f"less the repeats of {quoted(levels[0])}")


def _over_shelf(table: Table, cells: np.ndarray, test: pl.Expr) -> np.ndarray:
    rows = pl.DataFrame({"sku": table.ids["sku"], "site": table.ids["warehouse"], "out": table.flag("unusable")})
    return rows.with_columns(cells=cells).select(test.over("sku", "site", "out")).to_series().to_numpy()


def _last_of_shelf(table: Table, rank: np.ndarray) -> np.ndarray:
    return _over_shelf(table, rank, pl.col("cells") == pl.max("cells"))


def _once_if_repeated(table: Table, cells: Coded, first: np.ndarray) -> Coded:
    repeated = _over_shelf(table, cells.codes, pl.n_unique("cells") == 1).all()
    return cells.where(first, Coded.same(Decimal(0), len(table))) if repeated else cells


def add_lots(table: Table, roles: Roles) -> None:
    """What other columns say of a row's units: whose they are, when they expire, and which are still to come."""
    for header in roles.having("owner"):
        owned = has_value(table.texts[header])
        owners = {"sku": table.ids["sku"], "warehouse": table.ids["warehouse"], "owner": table.texts[header]}
        table.owners.append(pl.DataFrame(owners).filter(owned))
        table.lock(owned, f"where {quoted(header)} names an owner")
    if expiry := roles.first("expiry"):
        table.values["expiry"], table.headers["expiry"] = table.others[expiry], expiry
    if incoming := roles.first("incoming"):
        split_off_incoming(table, incoming)


def split_off_incoming(table: Table, header: str) -> None:
    """Where a row has both stock and incoming units, its date is that of the incoming ones: a lot of their own."""
    incoming = table.others[header]
    if "available_on" not in table.values:
        table.notes.append(f"{quoted(header)} has no date, so those units are not used")
        return
    table.notes.append(f"{quoted(header)} arrives on the row's date; without that date it is not used")
    dated = table.flag("available_on") & incoming.array(lambda units: units > 0, False, bool)
    rows = np.append(np.arange(len(table)), np.flatnonzero(dated))
    added = np.arange(len(rows)) >= len(table)
    table.keep(rows)
    nothing, zero = Coded.same(None, len(rows)), Coded.same(Decimal(0), len(rows))
    replacements = {"quantity": incoming.take(rows), "available": incoming.take(rows), "reserved": zero}
    for name, cells in (replacements | {"safety_stock": nothing, "expiry": nothing}).items():
        if name in table.values:
            table.values[name] = table.values[name].where(~added, cells)
    table.values["available_on"] = table.values["available_on"].where(added, nothing)
    table.record(f"added from {quoted(header)}")
