"""Which columns of the user's two queries hold what, as the reader understood them."""

from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal, InvalidOperation
from functools import partial
from math import ceil
from typing import Any

from planner.errors import InputError
from planner.snapshot.profiles.meaning import ROLES
from planner.snapshot.table import Table
from planner.sources.change import Holdings, holdings
from planner.sources.pull import Pull
from planner.sources.sql.database import Cells

_IDS = ("order_id", "sku", "warehouse")
_COUNTS, _DAYS = ("quantity", "available", "reserved"), ("ship_by", "available_on")


class Layout:
    """Of one query. Its methods take our names of columns.

    Attributes:
        headers: By our name.
        read: The headers of all columns that bear on the plan.
    """

    def __init__(self, name: str, table: Table, also_read: Collection[str] = ()) -> None:
        self._name, meanings = name, table.meanings
        self.headers = dict(table.headers)
        if reserved := [header for header, meaning in meanings.items() if meaning == ROLES[name]["reserved"]]:
            self.headers["reserved"] = reserved[0]
        self.read = [header for header, meaning in meanings.items() if meaning or header in also_read]
        for column in _IDS:
            if list(meanings.values()).count(column) > 1:
                raise self._fault(f"must give {column} in one column. Join its parts in SQL")
        self.shelf = self.reader("sku", "warehouse")  # one SKU at one warehouse
        self.lot = self.reader("sku", "warehouse", "available_on", "quantity")
        self._line = self.reader("sku", "warehouse", "available_on", "quantity", "ship_by")

    def reader(self, *columns: str) -> Callable[[Cells], tuple[Any, ...]]:
        """Gives a row's cells: counts as numbers, days without their hour, and blanks for what the query lacks."""
        parsers: dict[str, Callable[[str], Any]] = {name: partial(self._number, name) for name in _COUNTS}
        parsers |= dict.fromkeys(_DAYS, lambda text: text.strip()[:10])
        steps = [(self.headers.get(column, ""), parsers.get(column, str.strip)) for column in columns]
        return lambda cells: tuple([parse(cells.get(header) or "") for header, parse in steps])

    def _number(self, column: str, text: str) -> int | Decimal:
        try:
            return int(text) if text.isdecimal() else Decimal(text.strip() or 0)
        except InvalidOperation:
            raise self._fault(f"must give {column} as a plain number, not {text!r}") from None

    def on(self, shelves: Collection[tuple[str, str]], rows: Iterable[Cells]) -> list[Cells]:
        """The rows of these shelves."""
        sku, site = self.headers["sku"], self.headers["warehouse"]
        return [cells for cells in rows if ((cells[sku] or "").strip(), (cells[site] or "").strip()) in shelves]

    def gist(self, cells: Cells) -> tuple[str, ...]:
        """What the plan rests on."""
        return tuple([cells[header] or "" for header in self.read])

    def held_by(self, lines: Iterable[Cells]) -> Holdings:
        """What an order holds, whatever rows it is cut into."""
        return holdings(
            (f"{sku} due {due}" if due else sku, f"{site} arriving {day}" if day else site, ceil(units))
            for sku, site, day, units, due in map(self._line, lines)
        )

    def with_cells(self, cells: Cells, new: Mapping[str, object]) -> Cells:
        """By our names. A column that the query lacks stays away."""
        return cells | {
            self.headers[name]: None if value is None else str(value)
            for name, value in new.items()
            if name in self.headers
        }

    def _fault(self, cause: str) -> InputError:
        return InputError(f"planner.toml, [source]: for a push, the query for {self._name} {cause}")


def read_layouts(pull: Pull) -> dict[str, Layout]:
    """Of the orders and the stock."""
    restrictions = pull.snapshot.restrictions
    restricted = [] if restrictions is None else restrictions["column"].to_list()
    orders = Layout("orders", pull.tables["orders"], restricted)
    return {"orders": orders, "stock": Layout("stock", pull.tables["stock"])}
