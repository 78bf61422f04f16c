"""A verified plan, in memory or in its folder."""

from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.options import Options
from planner.plan.decisions.decisions import Decisions
from planner.plan.decisions.succession import Succession
from planner.plan.measure.departures import LOADS, count_loads, parcel_rows
from planner.plan.measure.parcels import list_parcels
from planner.plan.measure.units import queue_after, spell_out
from planner.plan.model.summary import Summary
from planner.plan.model.tables import MERGES
from planner.plan.storage.csv_files import MOVE_COLUMNS, change_rows, merge_rows, order_rows
from planner.plan.storage.read import Stored, open_folder
from planner.plan.storage.write import write_folder
from planner.rules.book import RuleBook
from planner.schema.snapshot import Snapshot
from planner.threads import refuse_fork
from planner.vectors import Ints, ranges


class VerifiedPlan:
    """All of `planner.Plan` but `apply`. model/tables.py lists the columns of its tables."""

    def __init__(
        self,
        summary: Summary,
        tables: dict[str, pl.DataFrame],
        snapshot: Snapshot | None = None,
        stored: Stored | None = None,
        succession: Succession | None = None,
        book: RuleBook | None = None,
    ) -> None:
        self.summary = summary
        self.stored = stored
        self._tables, self._snapshot, self._succession, self._book = tables, snapshot, succession, book

    @classmethod
    def open(cls, folder: Path | str) -> Self:
        """Open a plan folder. Each table is read when it is first used.

        Args:
            folder: One that `write` or `planner solve` made.

        Returns:
            The folder's current plan, with its decisions.

        Raises:
            InputError: There is no plan, or it is damaged, or its format is newer than this version's.
        """
        refuse_fork()
        stored, summary = open_folder(Path(folder))
        return cls(summary, {}, stored=stored)

    @property
    def folder(self) -> Path | None:
        """None until the plan is written."""
        return self.stored.folder if self.stored else None

    @property
    def options(self) -> Options:
        """Those that made the plan."""
        return self.summary.options

    @property
    def snapshot(self) -> Snapshot:
        """The one that was planned. A stored plan has its own copy."""
        refuse_fork()
        if self._snapshot is None:
            assert self.stored is not None
            self._snapshot = self.stored.read_snapshot(self.orders)
        return self._snapshot

    @property
    def changes(self) -> pl.DataFrame:
        """A row per change. Change n is row n - 1."""
        return self.table("changes")

    @property
    def moves(self) -> pl.DataFrame:
        """A row per move of a line's units, sorted on `change_id`."""
        return self.table("moves")

    @property
    def orders(self) -> pl.DataFrame:
        """A row per order, changed or not, with its shipments before and after."""
        return self.table("orders")

    @property
    def prices(self) -> pl.DataFrame:
        """What one more unit of a lot would save."""
        return self.table("prices")

    @cached_property
    def loads(self) -> pl.DataFrame:
        """For warehouses with a daily limit: what is due by each day, before and after, and what can leave by then."""
        if self.stored is not None and "loads" in self.stored.manifest.tables:
            return self.table("loads")
        return count_loads(book, self.moves) if (book := self._detailed_book) else LOADS.to_frame()

    @cached_property
    def merges(self) -> pl.DataFrame:
        """Under `merge_recipients`: a row for each line that leaves together with another order's."""
        return self.table("merges") if self.options.merge_recipients else MERGES.to_frame()

    @property
    def problems(self) -> pl.DataFrame:
        """The snapshot's problems, without reading the rest of it."""
        return self._snapshot.problems if self._snapshot else self.table("problems")

    @cached_property
    def decisions(self) -> Decisions:
        """To approve and reject changes. Raises InputError until the plan is written."""
        if self.stored is None:
            raise InputError("decisions are stored in the plan's folder: call plan.write(folder) first")
        return Decisions(self.stored.folder, self.stored.plan_id, self.table)

    def table(self, name: str) -> pl.DataFrame:
        """One of the plan's tables by its name, such as `changes`, `moves` or `steps`."""
        refuse_fork()
        if name not in self._tables:
            assert self.stored is not None
            self._tables[name] = self.stored.read(name).rechunk()
        return self._tables[name]

    def with_summary(self, **updates: Any) -> Self:
        """The same plan with some fields of its summary replaced, such as `seconds` or `notes`."""
        summary = Summary.model_validate(dict(self.summary) | updates)
        book = self._book if summary.options == self.options else None
        return type(self)(summary, self._tables, self._snapshot, self.stored, self._succession, book)

    def assignments(self) -> pl.DataFrame:
        """Every order line after all changes: the rows of `assignments.csv`."""
        return order_rows(self.snapshot, queue_after(self.snapshot, self.moves), "new_ship_by")

    def parcels(self, orders: Iterable[int] | None = None, *, change: int | None = None) -> pl.DataFrame:
        """The parcels before and after. Those of changed orders are quick, as they do not need the snapshot.

        Args:
            orders: Codes from the `order` column of `orders`. By default, the changed orders.
            change: A change's id, to get its orders alone.

        Returns:
            A row for each line and lot, with its `side` (before or after) and its `parcel`.

        Raises:
            InputError: There is no order with such a code.
        """
        moves = self.moves
        if change is not None:
            ids = moves["change_id"].to_numpy()
            moves = moves[int(np.searchsorted(ids, change)) : int(np.searchsorted(ids, change, "right"))]
        if orders is None:
            chosen = np.unique(moves["order"].to_numpy())
        else:
            chosen = np.unique(np.fromiter(orders, np.int64))
            moves = moves.filter(np.isin(moves["order"].to_numpy(), chosen))
        moves = moves.filter(pl.col("from_lot").ne_missing(pl.col("to_lot")) | pl.col("new_ship_by").is_not_null())
        return list_parcels(self.lines_of(chosen), moves, self.options.first_day, self._detailed_book)

    @property
    def book(self) -> RuleBook:
        """The plan's snapshot with its rules. Not part of the public API."""
        self._book = self._book or RuleBook(self.snapshot, self.options)
        return self._book

    @property
    def _detailed_book(self) -> RuleBook | None:
        return (
            self.book if self.summary.format_version > 1 and (self.book.detailed or self.book.derives_dates) else None
        )

    def lines_of(self, orders: Ints) -> pl.DataFrame:
        """The rows of `Snapshot.lines` for sorted order codes, with `line` and `ships_alone`."""
        if self._snapshot is None:
            lines = self.table("changed_lines")
            starts, ends = (np.searchsorted(lines["order"].to_numpy(), orders, side) for side in ("left", "right"))
            if (ends > starts).all():
                return lines[ranges(starts, ends - starts)]
        if len(orders) and not 0 <= orders[0] <= orders[-1] < self.orders.height:
            raise InputError(f"order codes run from 0 to {self.orders.height - 1}")
        spans = self.orders.select("first_line", "lines")[orders]
        numbers = pl.Series("line", ranges(*(column.to_numpy() for column in spans)), pl.Int32)
        lines = self.snapshot.lines[numbers]
        return lines.with_columns(numbers, self.snapshot.skus["ships_alone"].gather(lines["item"]))

    def write(self, folder: Path | str, *, force: bool = False, raw_csv: bool = False) -> None:
        """Write the plan folder, all or nothing.

        Args:
            folder: It is made if need be. A plan that is there is replaced.
            force: Replace a plan that has decisions. They go to its archive.
            raw_csv: Leave out the apostrophes that keep a spreadsheet from running text.

        Raises:
            InputError: The folder cannot be written, or decisions or other files in it would be lost.
        """
        snapshot, summary = self.snapshot, self.summary.model_copy(update={"raw_csv": raw_csv})
        tables = {name: self.table(name) for name in ("changes", "moves", "orders", "prices", "steps")}
        tables["changed_lines"] = self.lines_of(np.flatnonzero(self.orders["change_id"].is_not_null().to_numpy()))
        sheets: dict[str, Callable[[], pl.DataFrame]] = {
            "assignments.csv": self.assignments,
            "changes.csv": lambda: change_rows(snapshot, self.moves, self.changes),
            "problems.csv": lambda: snapshot.problems,
        }
        if summary.lines_assigned:
            placed = tables["placements"] = self.table("placements")
            rows = spell_out(snapshot, placed).select(*MOVE_COLUMNS, row=snapshot.lines["row"].gather(placed["line"]))
            sheets["placements.csv"] = lambda: rows
        if self.options.merge_recipients:
            tables["merges"], sheets["merges.csv"] = self.merges, lambda: merge_rows(self.merges)
        if book := self._detailed_book:
            tables["loads"] = self.loads
            sheets = {"parcels.csv": lambda: parcel_rows(book, self.moves), **sheets}  # it takes longest to make
        self.stored = write_folder(
            Path(folder),
            summary,
            snapshot,
            tables,
            sheets,
            force=force,
            succession=self._succession or self._own_decisions(),
        )
        self.summary, self._succession = summary, None
        self.__dict__.pop("decisions", None)

    def _own_decisions(self) -> Succession | None:
        """A stored plan that is written again takes its decisions along."""
        if self.stored is None or not self.stored.is_current():
            return None
        same = np.arange(self.changes.height + 1)
        return Succession(self.stored.folder, self.stored.plan_id, self.changes["order_ids"], same, list)

    def __repr__(self) -> str:
        summary = self.summary
        return f"Plan({summary.changes} changes, {summary.shipments_before} to {summary.shipments_after} shipments)"
