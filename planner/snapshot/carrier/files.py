"""Reads `rates`, `zones` and the files that `[shipping]` names, each in the planner's layout or in a carrier's."""

from pathlib import Path
from typing import NamedTuple

from planner.errors import InputError
from planner.snapshot.carrier.card import read_card
from planner.snapshot.carrier.chart import read_chart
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

    def raw_table(self, name: str, data: DataFile | RawTable, sheet: str | None = None) -> RawTable:
        """`name` is rates or zones."""
        grid = Grid.of(data, name, sheet)
        if self._is_long(name, grid):
            return data.table(name) if isinstance(data, DataFile) else data
        self.published.add(grid.file)
        if name == "zones":
            return read_chart(grid)
        table, self.currencies[grid.file] = read_card(grid, self._settings.decimal)
        return table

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
            if terms.card and (card := self._read("rates", terms.card, terms.card_sheet, service, faults)):
                self.cards.append(Named(card, service))
            for warehouse, path in terms.charts().items():
                if path not in charts:
                    charts[path] = self._read("zones", path, None, None, faults)
                if (chart := charts[path]) is not None:
                    self.charts.append(Named(chart, service, warehouse))
        faults.raise_any()

    def _read(self, name: str, path: str, sheet: str | None, service: str | None, faults: Faults) -> Table | None:
        with faults.collecting():
            file = DataFile(Path(path), self._settings)
            if name == "rates" and not sheet and len(file.sheets) > 1:
                sheet = _sheet_of(file, service)
            own = Faults()
            table = understand(name, self.raw_table(name, file, sheet), self._settings, own)
            own.raise_any()
            if len(table):
                return table
            faults.add(table.file, "has a header and no rows")
        return None

    def with_tables(self, tables: dict[str, Table]) -> list[tuple[str, Table]]:
        """The snapshot's own tables and the files of `[shipping]`, each once, with what it is read as."""
        named = [("rates", card.table) for card in self.cards] + [("zones", chart.table) for chart in self.charts]
        return list({id(table): (name, table) for name, table in (*tables.items(), *named)}.values())


def _sheet_of(file: DataFile, service: str | None) -> str:
    """Carriers put all their services in one workbook, and the wrong sheet would read just as well."""
    if sheet := named_like(service or "rates", file.sheets):
        return sheet
    sheets = ", ".join(map(quoted, file.sheets))
    raise InputError(f"{file.name}: cannot tell which sheet has the card; name it with card_sheet (sheets: {sheets})")


def named_like(service: str, names: list[str]) -> str | None:
    """The one that is the service's name, or else the only one that differs by a word in front, such as UPS."""
    key = simplified(service)
    same = [name for name in names if simplified(name) == key]
    alike = [name for name in names if (own := simplified(name)) and (own.endswith(key) or key.endswith(own))]
    return (same or alike)[0] if len(same or alike) == 1 else None
