"""From text under headers to valid Tables of the rows that count.

First each table's headers are read, by planner.toml and the profiles. Then the guesses look into the cells of all
tables together. Only then are the cells read in earnest, and the rows and units worked out.
"""

from collections.abc import Callable, Mapping
from functools import partial

from planner.snapshot.cells.ids import read_ids
from planner.snapshot.config import Settings
from planner.snapshot.faults import Faults
from planner.snapshot.meaning import across, destinations, layout, orders, stock
from planner.snapshot.meaning.cells import carried_columns
from planner.snapshot.meaning.guesses import novelty, order
from planner.snapshot.meaning.guesses.context import Context
from planner.snapshot.meaning.match import missing, report_missing
from planner.snapshot.meaning.quantities import CONVERTING, work_out
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.meaning.tentative import read_tentatively
from planner.snapshot.meaning.verdicts import carry_out
from planner.snapshot.parallel import side_by_side
from planner.snapshot.profiles.meaning import value_key
from planner.snapshot.table import RawTable, Table


def understand_all(
    readers: Mapping[str, Callable[[], RawTable]], settings: Settings, in_parallel: bool
) -> dict[str, Table]:
    """Read and understand the tables of one snapshot. Raises InputError with the faults of all of them."""
    faults = {name: Faults() for name in readers}
    opened: dict[str, Sheet] = {}

    def open_sheet(name: str) -> None:
        with faults[name].collecting():
            opened[name] = Sheet(name, readers[name](), settings)

    side_by_side([partial(open_sheet, name) for name in readers], in_parallel)
    tables = _understand({name: opened[name] for name in readers if name in opened}, faults, in_parallel)
    Faults.together(faults.values()).raise_any()
    across.carry_over(tables)
    return tables


def understand(name: str, raw: RawTable, settings: Settings, faults: Faults) -> Table:
    """One table by itself. The result is usable only if no fault was added."""
    return _understand({name: Sheet(name, raw, settings)}, {name: faults}, False)[name]


def find_columns(sheets: Mapping[str, Sheet]) -> None:
    context = Context(sheets)
    for sheet in sheets.values():
        if not sheet.header_faults.messages:
            order.guess(order.COLUMNS, sheet, context)


def _understand(sheets: Mapping[str, Sheet], faults: Mapping[str, Faults], in_parallel: bool) -> dict[str, Table]:
    find_columns(sheets)
    whole = {
        name: sheet
        for name, sheet in sheets.items()
        if len(sheet) and not sheet.header_faults.messages and not missing(name, sheet.used)
    }
    side_by_side([partial(_lay_out, sheet, Context(whole)) for sheet in whole.values()], in_parallel)
    context = Context(whole)
    for sheet in whole.values():
        order.guess(order.MEANING, sheet, context)
    steps = [partial(_table, sheet, faults[name]) for name, sheet in sheets.items()]
    return dict(zip(sheets, side_by_side(steps, in_parallel), strict=True))


def _lay_out(sheet: Sheet, context: Context) -> None:
    order.guess(order.ROWS, sheet, context)
    layout.rename_values(sheet.raw, sheet.roles)
    if sheet.name == "orders":
        layout.fill_order_cells(sheet.raw, sheet.used, sheet.roles, sheet.profile, sheet.own_layout, sheet.no_rows)
        layout.use_fallback_date(sheet.raw, sheet.used, sheet.roles)
    sheet.forget_rows()
    _ = sheet.judged  # worked out here, beside the other tables
    if sheet.name == "orders":
        sheet.addresses = destinations.differing_addresses(sheet)


def _table(sheet: Sheet, faults: Faults) -> Table:
    name, raw = sheet.name, sheet.raw
    faults.extend(sheet.header_faults)
    report_missing(name, raw, sheet.used, sheet.unknown, faults)
    table = read_tentatively(sheet, faults)
    _describe(sheet, table)
    destinations.add_to(table, sheet)
    if name in ("orders", "skus", "warehouses"):
        table.extras = carried_columns(raw, sheet.used, _is_worked_out(sheet))
    if faults.messages or not len(table):
        return table

    table.record("read")
    if name == "orders":
        across.note_withheld(sheet, table)
    judged = [] if name == "warehouses" else sheet.judged  # theirs have become statuses
    carry_out(name, table, sheet.left_out, judged, sheet.used)
    if name == "orders":
        as_read = table.values["quantity"]
        work_out(table, sheet.roles, faults)
        orders.tie_lines(table, sheet.roles)
        orders.leave_out_parents(table, sheet.roles, as_read)
        orders.leave_out_unshippable(table)
    elif name == "stock":
        stock.count_once(table, sheet.roles)
        work_out(table, sheet.roles, faults)
        stock.add_lots(table, sheet.roles)
    return table


def _is_worked_out(sheet: Sheet) -> bool:
    """Whether the quantity differs from the file's, or would by some answer."""
    offered = [line.value for own in sheet.findings for answer in own.answers for line in answer.settings]
    roles = ("subtract", "ordered", *CONVERTING)
    return bool(sheet.roles.having(*roles)) or any(role in offered for role in roles)


def _describe(sheet: Sheet, table: Table) -> None:
    """Keep what `planner check` shows of the headers, and the cells that are compared with other tables."""
    raw, used, roles = sheet.raw, sheet.used, sheet.roles
    table.notes[:0] = sheet.header_notes
    table.stated, table.statuses = sheet.by_user, novelty.statuses(sheet)
    for finding in (*roles.findings, *sheet.findings):
        table.report(finding)
    table.meanings = sheet.meanings
    table.headers = {column: own[0] for column, own in used.items() if own}
    table.own_names = all(table.headers.get(column) == column for column in ("warehouse", "sku"))
    converted = bool(roles.having("base", "multiply"))
    if unit := roles.first("base_unit") if converted else roles.first("unit") or roles.first("base_unit"):
        table.headers["unit"] = unit
    compared = [*roles.having("parent", "pin", "together", "owner"), *filter(None, [table.headers.get("unit")])]
    compared += roles.having("line_id") if roles.having("parent") else []
    table.texts = {header: read_ids(raw.columns[header], raw.escaped)[0] for header in compared}
    for column in ("ship_by", "available_on"):
        header = table.headers.get(column)
        if header and roles.role.get(header) != "day" and raw.columns[header].str.contains(":", literal=True).any():
            table.texts[header] = raw.columns[header]
    if sites := roles.stated.get(table.headers.get("warehouse", "")):
        names = table.ids["warehouse"].drop_nulls().unique()
        table.confirmed_sites = frozenset(site for site in names if sites.verdict(value_key(site)) == "keep")
