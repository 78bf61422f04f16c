"""What a guess may know beside its own sheet: the other tables, and what the queue holds of the stock."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import polars as pl

from planner.snapshot.findings import Certainty
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.words.signs import is_harmless, says, spells


def suspects(sheet: Sheet) -> list[str]:
    """The unknown headers that have cells, and are not plainly a name, a price or the like."""
    return [header for header in sheet.unknown if not is_harmless(header) and sheet.probe(header).sample]


def nameless(sheet: Sheet) -> list[str]:
    """The suspects whose header gives no reason to trust them, so that their cells alone may raise a doubt."""
    return [header for header in suspects(sheet) if not says(header, "descriptive")]


def by_header(header: str, sign: str) -> Certainty:
    """A doubt stops --strict only if the header itself has the word. A translation is less sure."""
    return "assumed" if spells(header, sign) else "guessed"


def units(sheet: Sheet) -> np.ndarray | None:
    """Of each row, as the file has them."""
    if header := sheet.header("quantity") or sheet.header("available"):
        return sheet.probe(header).numbers
    return np.ones(len(sheet)) if "quantity" in sheet.used else None


def pairs(*columns: pl.Series) -> np.ndarray:
    """A number for each row, the same for rows that agree in these columns."""
    return pl.DataFrame({str(place): cells for place, cells in enumerate(columns)}).hash_rows().to_numpy()


def follows_from(cells: pl.Series, key: pl.Series) -> bool:
    """Whether rows that agree in `key` agree in `cells`."""
    return pl.Series(pairs(key, cells)).n_unique() == key.n_unique()


class Context:
    """Everything is worked out when it is first asked for. A shelf is one SKU at one warehouse."""

    def __init__(self, sheets: Mapping[str, Sheet]) -> None:
        self.sheets = sheets
        self.orders, self.stock = sheets.get("orders"), sheets.get("stock")

    @cached_property
    def _stock_keys(self) -> np.ndarray:
        assert self.stock is not None
        return pairs(self.stock.cells("sku"), self.stock.cells("warehouse"))

    @cached_property
    def shelves_repeat(self) -> bool:
        return pl.Series(self._stock_keys).n_unique() < len(self._stock_keys)

    @cached_property
    def _shelves(self) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(self._stock_keys, return_inverse=True)

    @property
    def shelf(self) -> np.ndarray:
        """Of each row of the stock."""
        return self._shelves[1]

    def by_shelf(self, counts: np.ndarray) -> np.ndarray:
        """The sums over the stock's rows that count."""
        assert self.stock is not None
        return np.bincount(self.shelf, counts * self.stock.counting, len(self._shelves[0]))

    @cached_property
    def claims(self) -> np.ndarray:
        """By shelf: the units of the queue's lines there."""
        keys, orders = self._shelves[0], self.orders
        if orders is None or not len(keys) or (wanted := units(orders)) is None:
            return np.zeros(len(keys))
        for header in orders.roles.having("subtract"):
            gone = orders.probe(header).numbers
            wanted = wanted if gone is None else np.maximum(wanted - gone, 0)
        own = pairs(orders.cells("sku"), orders.cells("warehouse"))
        at = np.minimum(np.searchsorted(keys, own), len(keys) - 1)
        return np.bincount(at, wanted * (keys[at] == own) * orders.counting, len(keys))

    def covers(self, counts: np.ndarray) -> bool:
        """Whether these units of the stock's rows are enough for the queue, on all but a few shelves."""
        claimed = self.claims > 0
        return bool(claimed.any()) and (self.by_shelf(counts) >= self.claims)[claimed].mean() >= 0.95

    def tracks(self, counts: np.ndarray) -> bool:
        """Whether they are what the queue holds: enough everywhere, and just that on half of its shelves."""
        equal = (self.by_shelf(counts) == self.claims)[self.claims > 0]
        return self.covers(counts) and equal.sum() >= 2 and equal.mean() >= 0.5

    @cached_property
    def ship_days(self) -> tuple[int, int] | None:
        """The queue's first and last promised day."""
        header = self.orders.header("ship_by") if self.orders else None
        if not self.orders or not header or (days := self.orders.probe(header).days) is None:
            return None
        days = days[self.orders.counting & (days > 0)]
        return (int(days.min()), int(days.max())) if len(days) else None

    @cached_property
    def sites(self) -> set[str]:
        named = (sheet.cells("warehouse").drop_nulls().unique() for sheet in self.sheets.values())
        return {site.strip().casefold() for own in named for site in own}
