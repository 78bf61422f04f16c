"""Which columns of the user's two queries hold what, as the reader understood them."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal, InvalidOperation
from math import ceil

from planner.errors import InputError
from planner.snapshot.profiles.meaning import ROLES
from planner.snapshot.table import Table
from planner.sources.change import Holdings, holdings
from planner.sources.pull import Pull
from planner.sources.sql.database import Cells

_IDS = ("order_id", "sku", "warehouse")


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

    def text(self, cells: Cells, column: str) -> str:
        """Empty if there is no such column."""
        return (cells.get(self.headers.get(column, "")) or "").strip()

    def day(self, cells: Cells, column: str) -> str:
        """An ISO date without its hour."""
        return self.text(cells, column)[:10]

    def number(self, cells: Cells, column: str) -> Decimal:
        try:
            return Decimal(self.text(cells, column) or 0)
        except InvalidOperation:
            raise self._fault(f"must give {column} as a plain number, not {self.text(cells, column)!r}") from None

    def shelf(self, cells: Cells) -> tuple[str, str]:
        """One SKU at one warehouse."""
        return self.text(cells, "sku"), self.text(cells, "warehouse")

    def gist(self, cells: Cells) -> tuple[str, ...]:
        """What the plan rests on."""
        return tuple(cells[header] or "" for header in self.read)

    def held_by(self, lines: Iterable[Cells]) -> Holdings:
        """What an order holds, whatever rows it is cut into."""
        return holdings(
            (
                _joined(self.text(own, "sku"), "due", self.day(own, "ship_by")),
                _joined(self.text(own, "warehouse"), "arriving", self.day(own, "available_on")),
                ceil(self.number(own, "quantity")),
            )
            for own in lines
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


def _joined(name: str, word: str, day: str) -> str:
    return f"{name} {word} {day}" if day else name
