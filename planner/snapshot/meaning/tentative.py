"""Reads a sheet's cells. An optional column that only its header suggests is given up if its cells cannot be read."""

from planner.rules.catalog import columns_of
from planner.schema.spelling import Unreadable
from planner.snapshot.faults import Faults
from planner.snapshot.findings import Finding, both, means, read_as
from planner.snapshot.meaning.cells import read_cells
from planner.snapshot.meaning.guesses.columns import ESTABLISHED
from planner.snapshot.meaning.guesses.values import HELD
from planner.snapshot.meaning.match import is_our_name, required
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.meaning.verdicts import as_statuses
from planner.snapshot.table import Table

# If one of these cannot be read, rows that have a value in it are locked.
_BINDING = (
    "pinned",
    "together",
    "ship_after",
    "deliver_by",
    "daily_units",
    "daily_parcels",
    "max_weight",
    "ships_alone",
)


def read_tentatively(sheet: Sheet, faults: Faults) -> Table:
    while True:
        raw, used, own = sheet.raw.copy(), dict(sheet.used), Faults()
        if sheet.name == "warehouses":
            as_statuses(raw, used, sheet.judged)
        table = Table(raw.file, raw.rows, notes=raw.notes, doubts=raw.doubts, profile=sheet.system)
        with own.excusing(~sheet.counting):
            read_cells(sheet.name, raw, used, sheet.roles, table, sheet.settings, own)
        unreadable = {
            column: header
            for column, header in _tentative(sheet).items()
            if header in own.columns or _is_refused(sheet.name, column, table)
        }
        if not unreadable:
            faults.extend(own)
            return table
        sheet.take([_given_up(sheet, column, header) for column, header in unreadable.items()])


def _tentative(sheet: Sheet) -> dict[str, str]:
    needed = (*required(sheet.name), "available", *([] if sheet.header("ship_by") else ["deliver_by"]))
    return {
        column: headers[0]
        for column, headers in sheet.used.items()
        if headers
        and column not in (*needed, *sheet.chosen)
        and not (column in ESTABLISHED and is_our_name(sheet.name, column, headers[0]))
        and sheet.name in ("orders", "stock", "warehouses", "skus")
    }


def _is_refused(name: str, column: str, table: Table) -> bool:
    """By the rule's own check of a text."""
    read = next((own.read for own in columns_of(name) if own.name == column), None)
    texts = table.ids[column].drop_nulls().unique() if read and column in table.ids else ()
    return any(read and isinstance(read(text), Unreadable) for text in texts)


def _given_up(sheet: Sheet, column: str, header: str) -> Finding:
    other = read_as(column, "", "it is something else")
    taken, effect = other, "it is not used"
    if column in _BINDING:
        taken = both("", other, means(header, {"keep": ["false"], "lock": ["*"]}))
        effect += f", and where it is filled, {HELD[sheet.name]}"
    answers = other, read_as(column, header, f"it is {column}, to see the cells at fault")
    return Finding(header, f"has cells that cannot be read as {column}", effect, "guessed", taken, answers)
