"""Reads `rates`, `zones` and the files that `[shipping]` names, each in the planner's layout or in a carrier's."""

from pathlib import Path
from typing import NamedTuple

from planner.errors import InputError
from planner.snapshot.carrier import labels
from planner.snapshot.carrier.card import read_card
from planner.snapshot.carrier.chart import code_columns, read_chart
from planner.snapshot.carrier.grid import Grid
from planner.snapshot.config import Settings
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.meaning.understand import understand
from planner.snapshot.profiles.aliases import ALIASES, simplified
from planner.snapshot.read.file import DataFile
from planner.snapshot.shipping import Shipping
from planner.snapshot.table import RawTable, Table

# A header that names two of these is that of a long table.
_LONG = {"rates": ("zone", "up_to_weight", "cost", "warehouse"), "zones": ("postal_from", "postal_to")}


class Named(NamedTuple):
    """A card or a chart, and what it holds for. None is all."""

    table: Table
    service: str | None = None
    warehouse: str | None = None


class Carrier:
    """All that is known of the carriers before the snapshot is put together."""

    def __init__(self, shipping: Shipping, settings: Settings) -> None:
        self.shipping, self._settings = shipping, settings
        self.cards: list[Named] = []
        self.charts: list[Named] = []
        self.currencies: dict[str, frozenset[str]] = {}  # by file: the signs and codes on its prices
        self.published: set[str] = set()  # the files that are in a carrier's layout

    def raw_table(self, name: str, data: DataFile | RawTable, service: str | None = None) -> RawTable:
        """`name` is rates or zones."""
        sheet = self._sheet(name, data, service) if isinstance(data, DataFile) and data.sheets else None
        grid = Grid.of(data, name, sheet)
        if self._is_long(name, grid):
            return data.table(name, sheet) if isinstance(data, DataFile) else data
        self.published.add(grid.file)
        if name == "zones":
            return read_chart(grid)
        table, self.currencies[grid.file] = read_card(grid, self._settings.decimal)
        return table

    def _sheet(self, name: str, file: DataFile, service: str | None) -> str:
        """Carriers put all their services in one workbook, and the wrong sheet would read just as well.

        So it is the one asked for, or the one named like the service or the table, or the only one that fits.
        """
        terms, sheets = self.shipping.by_service()[service], f"(sheets: {', '.join(map(quoted, file.sheets))})"
        is_card = name == "rates" and Path(terms.card or "").name == file.name
        if is_card and (asked := terms.card_sheet):
            if not (found := [own for own in file.sheets if own.casefold() == asked.casefold()]):
                raise InputError(f"{file.name}: there is no sheet {quoted(asked)} {sheets}")
            return found[0]
        if is_card and service and (sheet := named_like(service, file.sheets)):
            return sheet
        if len(found := file.named_sheets(name) or file.sheets) > 1:
            grids = {sheet: grid for sheet in found if (grid := Grid.of(file, name, sheet)).head()}
            found = [sheet for sheet, grid in grids.items() if self._is_long(name, grid)]
            if found and not is_card:
                return file.sheet_with(name)
            found = [sheet for sheet, grid in grids.items() if sheet in found or _fits(name, grid)]
        if len(found) != 1:
            advice = "name it with card_sheet" if is_card else f"name it {name}"
            raise InputError(f"{file.name}: cannot tell which sheet has the {name}; {advice} {sheets}")
        return found[0]

    def _is_long(self, name: str, grid: Grid) -> bool:
        head = [set(map(simplified, row.cells)) for row in grid.head()]
        named = ([column for column in _LONG[name] if not cells.isdisjoint(ALIASES[name][column])] for cells in head)
        return any(len(columns) > 1 for columns in named) or not head or name in self._settings.columns

    def read_files(self, tables: dict[str, Table]) -> None:
        """`tables` are the snapshot's own. Raises InputError with the faults of all the files."""
        self.cards += [Named(tables["rates"])] if "rates" in tables else []
        self.charts += [Named(tables["zones"])] if "zones" in tables else []
        self._settings = self._settings.model_copy(update={"columns": {}, "meaning": {}, "seen": {}})
        faults, charts = Faults(), dict[str, Table | None]()
        for service, terms in self.shipping.by_service().items():
            if terms.card and (card := self._read("rates", terms.card, service, faults)):
                self.cards.append(Named(card, service))
            for warehouse, path in terms.charts().items():
                if path not in charts:
                    charts[path] = self._read("zones", path, None, faults)
                if (chart := charts[path]) is not None:
                    self.charts.append(Named(chart, service, warehouse))
        faults.raise_any()

    def _read(self, name: str, path: str, service: str | None, faults: Faults) -> Table | None:
        with faults.collecting():
            file = DataFile(Path(path), self._settings)
            own = Faults()
            table = understand(name, self.raw_table(name, file, service), self._settings, own)
            own.raise_any()
            if len(table):
                return table
            faults.add(table.file, "has a header and no rows")
        return None

    def with_tables(self, tables: dict[str, Table]) -> list[tuple[str, Table]]:
        """The snapshot's own tables and the files of `[shipping]`, each once, with what it is read as."""
        named = [("rates", card.table) for card in self.cards] + [("zones", chart.table) for chart in self.charts]
        return list({id(table): (name, table) for name, table in (*tables.items(), *named)}.values())


def _fits(name: str, grid: Grid) -> bool:
    """Whether a sheet is more than a cover or a page of terms. A faulty card counts, lest another be read for it."""
    rows = grid.head()
    if name == "zones":
        return any(map(code_columns, rows))
    return sum(any(map(labels.amounts, row.cells[1:])) and len(row.filled) > 1 for row in rows) > 1


def named_like(service: str, names: list[str]) -> str | None:
    """The one that is the service's name, or else the only one that differs by a word in front, such as UPS."""
    key = simplified(service)
    same = [name for name in names if simplified(name) == key]
    alike = [name for name in names if (own := simplified(name)) and (own.endswith(key) or key.endswith(own))]
    return (same or alike)[0] if len(same or alike) == 1 else None
