"""What is wrong in usable data. Problems are reported, and stop a plan only under --strict."""

from typing import NamedTuple

import numpy as np
import polars as pl

from planner.schema.snapshot import PROBLEMS, Snapshot
from planner.snapshot.assemble.arrays import NO_DAY, Scale, dates, nullable
from planner.snapshot.assemble.lots import Lots
from planner.snapshot.assemble.names import Names
from planner.snapshot.assemble.queue import OrderLines
from planner.snapshot.table import Table
from planner.vectors import firsts, sum_by

PASS_STRICT = ("guessed", "unassigned", "closed", "no_place")  # worth knowing, but no sure fault of the data


class Findings(NamedTuple):
    """The snapshot with the arrays behind it. Each method gives the problems of its kinds."""

    snapshot: Snapshot
    tables: dict[str, Table]
    queue: OrderLines
    lots: Lots
    scale: Scale

    def of_reading(self, tables: list[tuple[str, Table]]) -> list[pl.DataFrame]:
        found = [
            problem_rows(pl.DataFrame({"doubt": [message]}), kind, table.file, "{doubt}")
            for name, table in tables
            for kind, message in table.warnings(name)
        ]
        if (custom := self.tables["orders"].without_sku) is not None:
            message = "the item has no SKU, so it is left out and its order stays as it is"
            found.append(problem_rows(custom, "no_sku", self.tables["orders"].file, message))
        return found

    def of_lines(self) -> list[pl.DataFrame]:
        queue = self.queue
        closed = np.append((self.snapshot.warehouses["status"] == "closed").to_numpy(), False)
        early = (queue.latest != NO_DAY) & (queue.latest < queue.ship_by)
        return [
            *self._lines("late", queue.arrives > queue.ship_by, "its stock arrives on {available_on}, after {ship_by}"),
            *self._lines(
                "fractional",
                self.snapshot.lines["exact"].is_not_null().to_numpy(),
                "{exact} is not whole; the line stays put",
            ),
            *self._lines("closed", closed[queue.site], "its warehouse is closed; --repair moves it"),
            *self._lines("unassigned", queue.site < 0, "the line has no warehouse yet"),
            *self._lines("bad_window", early, "ship_by_latest is before ship_by {ship_by}, so it is not used"),
        ]

    def of_shortage(self, items: Names) -> list[pl.DataFrame]:
        lots, queue = self.lots, self.queue
        missing = ~items.used_by("stock")[queue.item]
        found = self._lines("missing_sku", missing, "the stock does not list this SKU")
        short = np.append(self.snapshot.lots["short"].to_numpy() > 0, False)[lots.of_line] & ~missing
        if not short.any():
            return found
        shelf = np.cumsum(firsts(lots.item) | firsts(lots.site)) - 1
        spare = sum_by(shelf, np.maximum(lots.amount - lots.reserved, 0), len(shelf))[shelf] > 0
        misdated = short & (spare & (lots.row == 0))[lots.of_line]
        lot = lots.of_line[short & ~misdated]
        found += self._lines(
            "short",
            short & ~misdated,
            "its lot is oversold: orders hold {held}, and the stock is {stock}",
            held=self._text(lots.reserved[lot]),
            stock=self._text(lots.amount[lot]),
        )
        return found + self._lines(
            "short",
            misdated,
            "the stock has no lot with this line's available_on ({day}), but has free units with another date; "
            "make the dates agree, or leave the column out of the orders",
            day=dates(queue.arrives[misdated]).cast(pl.String).fill_null("on hand"),
        )

    def of_stock(self) -> list[pl.DataFrame]:
        amount = self.lots.amount
        return [
            *self._lots("negative_stock", amount < 0, "the stock is {count}, which counts as none"),
            *self._lots(
                "fractional",
                self.snapshot.lots["exact"].is_not_null().to_numpy(),
                "{count} is not whole; only whole units move",
            ),
        ]

    def of_weights(self, weightless: np.ndarray) -> list[pl.DataFrame]:
        item, lanes = self.queue.item, self.snapshot.lanes
        if lanes is None or not (lanes["cost_per_weight"].to_numpy().any() or self.snapshot.rates is not None):
            return []
        unweighed, first = np.flatnonzero(weightless[item]), np.zeros(len(item), bool)
        first[unweighed[np.unique(item[unweighed], return_index=True)[1]]] = True
        return self._lines("no_weight", first, "the SKU has no weight, so it is costed as weighing nothing")

    def _lines(self, kind: str, where: np.ndarray, message: str, **more: pl.Series) -> list[pl.DataFrame]:
        if not where.any():
            return []
        lines = self.snapshot.lines.filter(where).hstack([cells.alias(name) for name, cells in more.items()])
        return [problem_rows(lines, kind, self.tables["orders"].file, message)]

    def _lots(self, kind: str, where: np.ndarray, message: str) -> list[pl.DataFrame]:
        if not (where := where & (self.lots.row > 0)).any():
            return []
        row = self.lots.row[where]
        more = [nullable(row, row == 0).alias("row"), self._text(self.lots.amount[where]).alias("count")]
        return [problem_rows(self.snapshot.lots.filter(where).hstack(more), kind, self.tables["stock"].file, message)]

    def _text(self, amounts: np.ndarray) -> pl.Series:
        whole = pl.Series(self.scale.floor(amounts)).cast(pl.String)
        return whole if self.scale.unit == 1 else self.scale.exact(amounts).fill_null(whole)


def problem_rows(subjects: pl.DataFrame, kind: str, file: str, message: str) -> pl.DataFrame:
    """One problem per row of `subjects`, whose columns `message` may name in braces."""
    given = {"kind": pl.lit(kind), "file": pl.lit(file), "message": pl.format(message)}
    given |= {name: pl.col(name) for name in ("row", "order_id", "sku", "warehouse") if name in subjects.columns}
    return subjects.select(**{name: given.get(name, pl.lit(None, dtype)) for name, dtype in PROBLEMS.items()})
