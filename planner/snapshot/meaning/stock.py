"""Stock rows that hold more than one lot."""

from decimal import Decimal

import numpy as np

from planner.snapshot.faults import quoted
from planner.snapshot.table import Coded, Table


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
