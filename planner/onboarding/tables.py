"""Which file is which table: by planner.toml, else by its name, else by its headers and cells."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from planner.onboarding.draft import Draft, Edit
from planner.onboarding.files import Candidate
from planner.onboarding.keys import Proposal, propose_columns
from planner.snapshot.config import Settings
from planner.snapshot.meaning.guesses.columns import share
from planner.snapshot.meaning.match import missing, required
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.profiles.aliases import SHEET_NAMES, simplified
from planner.snapshot.sources import is_named_as
from planner.snapshot.words.signs import says

MAIN = ("orders", "stock")
_TRIED = 4  # files whose cells are compared with each other's, as the orders and as the stock
_NAME_WORTH = 1.5  # a telling file name, in required columns found
_CELLS_WORTH = 0.5  # a column that only its cells suggest


class Assignment(NamedTuple):
    tables: dict[str, Candidate]
    edits: list[Edit]  # the lines that say so
    rivals: dict[str, Candidate]  # by table: another file that fits about as well


def can_be(candidate: Candidate, table: str) -> bool:
    """Of some tables planner.toml cannot name the sheet, so the sheet must have the table's name."""
    return not candidate.part or f"{table}_sheet" in Settings.model_fields or _has_name(candidate, table)


def naming(candidate: Candidate, table: str) -> list[Edit]:
    """The lines of planner.toml that make it this table."""
    edits = [Edit(("input", table), candidate.name)]
    if (key := f"{table}_sheet") in Settings.model_fields:
        edits.append(Edit(("input", key), None if _has_name(candidate, table) else candidate.part))
    return edits


def _has_name(candidate: Candidate, table: str) -> bool:
    return simplified(candidate.part or "") in SHEET_NAMES.get(table, {table})


def assign(candidates: Sequence[Candidate], folder: Path, draft: Draft, settings: Settings) -> Assignment:
    found = Assignment({}, [], {})
    for table in ROW_MODELS:
        if stated := _stated(candidates, table, draft):
            found.tables[table] = stated[0]
            if len(stated) > 1:  # such as orders.csv beside orders.xlsx
                found.rivals[table] = stated[1]
                found.edits.extend(naming(stated[0], table))
    spare = [own for own in candidates if own not in found.tables.values() and own.label not in settings.unused]
    spare.sort(key=lambda own: -(folder / own.name).stat().st_mtime)  # of two alike, the newer
    plain = [own for own in spare if own.head and own.head.columns]

    def take(table: str, candidate: Candidate) -> None:
        if table not in found.tables:
            found.tables[table] = candidate
            found.edits.extend(naming(candidate, table))

    if not set(MAIN) <= found.tables.keys() and (pairs := _pairs(plain, found.tables, settings)):
        (score, best), *others = pairs
        for at, table in enumerate(MAIN):
            take(table, best[at])
            if ties := [pair[at] for own, pair in others if own >= score - _CELLS_WORTH and pair[at] is not best[at]]:
                found.rivals[table] = ties[0]
    main = {table: _sheet(own, table, settings) for table in MAIN if (own := found.tables.get(table)) and own.head}
    for candidate in spare:
        fitting = ["places"] if candidate.layout == "places" else _fitting(candidate, main, settings)
        fitting = [table for table in fitting if table not in found.tables and can_be(candidate, table)]
        if fitting and candidate not in found.tables.values():
            take(fitting[0], candidate)
    return found


def _stated(candidates: Sequence[Candidate], table: str, draft: Draft) -> list[Candidate]:
    """As the reader would find it. If the named file is gone, none."""
    name, sheet = draft.get("input", table), draft.get("input", f"{table}_sheet")
    own = [own for own in candidates if (own.name == name if name else is_named_as(own.name, table))]
    if sheet and any(candidate.part for candidate in own):
        return [candidate for candidate in own if (candidate.part or "").casefold() == sheet.casefold()]
    return [candidate for candidate in own if not candidate.part or _has_name(candidate, table)]


def _sheet(candidate: Candidate, table: str, settings: Settings) -> Sheet:
    assert candidate.head is not None
    return Sheet(table, candidate.head.copy(), settings)


def _merit(candidate: Candidate, sheet: Sheet) -> float:
    found = len(required(sheet.name)) - len(missing(sheet.name, sheet.used)) - len(sheet.header_faults.messages)
    named = says(candidate.title, f"file_of_{sheet.name}") - says(candidate.title, "file_of_skus") / 2
    return found + _NAME_WORTH * named - 2 * _NAME_WORTH * bool(candidate.layout)


def _like_orders(sheet: Sheet) -> int:
    """A point for a date on every row, and one for addresses."""
    dated = any((days := sheet.probe(own).days) is not None and days.all() for own in sheet.raw.columns)
    return int(dated) + any(says(own, "address") for own in sheet.raw.columns)


def _usual_count(sheet: Sheet, proposals: Sequence[Proposal]) -> float:
    """An order line has fewer units than a shelf. Not a number if there is no quantity."""
    proposed = (own.header for own in proposals if own[:2] == (sheet.name, "quantity"))
    header = sheet.header("quantity") or next(proposed, None)
    counts = sheet.probe(header).numbers if header else None
    return float("nan") if counts is None else counts.mean()


def _pairs(
    spare: list[Candidate], known: Mapping[str, Candidate], settings: Settings
) -> list[tuple[float, tuple[Candidate, Candidate]]]:
    """Each way to choose the orders and the stock, the likeliest first."""
    sheets = {
        table: [
            (own, _sheet(own, table, settings)) for own in ([known[table]] if table in known else spare) if own.head
        ]
        for table in MAIN
    }
    likely = [sorted(sheets[table], key=lambda own: -_merit(*own))[:_TRIED] for table in MAIN]
    pairs = []
    for orders, stock in ((one, other) for one in likely[0] for other in likely[1] if one[0] is not other[0]):
        proposals = propose_columns({"orders": orders[1], "stock": stock[1]})
        by_cells = _CELLS_WORTH * sum(bool(proposal.header) for proposal in proposals)
        by_cells += _CELLS_WORTH * (_like_orders(orders[1]) - _like_orders(stock[1]))
        by_cells += _CELLS_WORTH * (_usual_count(orders[1], proposals) < _usual_count(stock[1], proposals))
        pairs.append((_merit(*orders) + _merit(*stock) + by_cells, (orders[0], stock[0])))
    return sorted(pairs, key=lambda pair: -pair[0])


def _fitting(candidate: Candidate, main: Mapping[str, Sheet], settings: Settings) -> Iterator[str]:
    """The optional tables that it can be, those that ask most of it first."""
    optional = [table for table in ROW_MODELS if table not in MAIN and candidate.head and candidate.head.columns]
    for table in sorted(optional, key=lambda table: -len(required(table))):
        sheet = _sheet(candidate, table, settings)
        if table in ("warehouses", "skus"):
            if not candidate.layout and _lists(sheet, main):
                yield table
        elif not missing(table, sheet.used) and len(required(table)) > 1:
            yield table


def _lists(sheet: Sheet, main: Mapping[str, Sheet]) -> bool:
    """Whether it has one row for each warehouse or SKU of the others, and not for each pair of them."""
    column, other = ("warehouse", "sku") if sheet.name == "warehouses" else ("sku", "warehouse")
    proposals = propose_columns({**main, sheet.name: sheet})
    header = sheet.header(column) or next((own.header for own in proposals if own.table == sheet.name), None)
    if not header or not (names := sheet.raw.columns[header].drop_nulls()).is_unique().all():
        return False
    others = (cells for own, cells in sheet.raw.columns.items() if own != header)
    crossed = "stock" in main and any(share(cells, main["stock"].cells(other)) > 0.5 for cells in others)
    return len(names) > 0 and not (crossed and Sheet("stock", sheet.raw.copy(), sheet.settings).header("quantity"))
