"""The approved changes as moves of the rows that a pull has just read."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from planner.execution.apply import Applied
from planner.plan.measure.units import joins
from planner.plan.storage.csv_files import change_rows
from planner.sources.change import Change, Step, describe_move, holdings
from planner.sources.merging import find_merging
from planner.sources.sql.database import Cells
from planner.sources.sql.layout import Layout
from planner.sources.sql.shelves import Shelf
from planner.sources.sql.source import SOURCE_ROW, Sql

# Columns that changes.csv has only where they say something. A statement may always bind them.
_OPTIONAL = ("cost_saved", "expected_gain", "ship_to", "approved_change_id", "as_approved")
_MERGE_NAMES = ("merge_id", "order_id", "warehouse", "leaves_by", "note", "change_id")
_JOINS = "planner joins"  # flags the row of an order that only joins a merge
_ChangeRow = tuple[dict[str, Any], int | None, int]  # a row of changes.csv, with the lots that it leaves and comes to


class Move(NamedTuple):
    """One run of the statements."""

    line: int  # the place of its row in the order's `lines`
    fields: dict[str, Any]  # its row of changes.csv


class Order(NamedTuple):
    step: Step
    lines: list[Cells]  # as they were pulled, sorted by their gist
    moves: list[Move]


class Work(NamedTuple):
    change: Change
    orders: list[Order]
    lots: dict[int, int]  # the net units that it takes of each lot
    shelves: dict[Shelf, int]  # likewise, of each SKU at each warehouse
    targets: set[int]  # the lots that units come to
    needs: list[int]  # the changes that must be made first, other than for their stock


class Listing:
    """`unfit` has the orders that the statements cannot move as planned, by name, with the reason."""

    def __init__(self, source: Sql, layout: Layout, table: pl.DataFrame, applied: Applied, plan_id: str) -> None:
        self._source, self._layout, self._applied, self._plan_id = source, layout, applied, plan_id
        book = applied.columns
        rows = change_rows(book.snapshot, applied.moves, applied.changes)
        rows = rows.with_columns(pl.lit(None).alias(name) for name in _OPTIONAL if name not in rows)
        for statement in source.move:
            statement.check_names(dict.fromkeys([*rows.columns, *table.columns]))
        for statement in source.merge:
            statement.check_names(_MERGE_NAMES)
        rows = rows.with_columns(pl.Series(_JOINS, joins(book, applied.moves)))
        self._lines = self._read_lines(table, rows[SOURCE_ROW].cast(pl.Int64))
        rows = rows.with_columns(pl.col(pl.Date).cast(pl.String))  # which both databases can bind
        self._rows: dict[int, list[_ChangeRow]] = defaultdict(list)  # by change
        by_order = defaultdict(list)
        for fields, lots in zip(rows.iter_rows(named=True), applied.moves["from_lot", "to_lot"].rows(), strict=True):
            self._rows[fields["change_id"]].append((fields, lots[0], lots[1]))
            by_order[fields["order_id"]].append(fields)
        self._moving = {name: self._moves(own) for name, own in by_order.items()}
        self.unfit = {name: reason for name, own in self._moving.items() for reason in self._obstacles(*own)}

    def work(self) -> dict[int, Work]:
        """By the number of the change, in their order. The changes of unfit orders are left out."""
        book, merging, found = self._applied.columns, find_merging(self._applied), {}
        limited = len(book.resources.free) > book.snapshot.lots.height
        for number, needs, saves in self._applied.changes["change_id", "needs", "shipments_saved"].rows():
            if work := self._work_of(number, saves, self._rows[number]):
                found[number] = work._replace(
                    change=merging[number].added_to(work.change), needs=needs if limited else []
                )
        return found

    def _read_lines(self, table: pl.DataFrame, moving: pl.Series) -> dict[str, tuple[list[Cells], int]]:
        """By SOURCE_ROW: all the lines of its order, and its place among them."""
        key, orders = self._layout.headers["order_id"], defaultdict(list)
        for cells in table.filter(table[key].is_in(table[key].gather(moving).implode())).iter_rows(named=True):
            orders[cells[key]].append(cells)
        found: dict[str, tuple[list[Cells], int]] = {}
        for lines in orders.values():
            lines.sort(key=lambda cells: line_order(self._layout, cells))
            found |= {cells[SOURCE_ROW]: (lines, place) for place, cells in enumerate(lines)}
        return found

    def _work_of(self, number: int, saves: int, moves: list[_ChangeRow]) -> Work | None:
        names = dict.fromkeys(fields["order_id"] for fields, _, _ in moves)
        if not self.unfit.keys().isdisjoint(names):
            return None
        lots, targets = defaultdict[int, int](int), set()
        for fields, source, target in moves:
            if fields[_JOINS]:
                continue
            targets.add(target)
            lots[target] += fields["quantity"]
            if source is not None:
                lots[source] -= fields["quantity"]
        orders = [self._order(place, name, *self._moving[name]) for place, name in enumerate(names, 1)]
        approved = sorted({fields["approved_change_id"] or number for fields, _, _ in moves})
        steps = [order.step for order in orders]
        change = Change(plan=self._plan_id, number=number, approved=approved, steps=steps, saves=saves, divisible=False)
        shelves = defaultdict[Shelf, int](int)
        for order in orders:
            for line, fields in order.moves:
                shelves[fields["sku"], fields["to_warehouse"]] += fields["quantity"]
                shelves[self._layout.shelf(order.lines[line])] -= fields["quantity"]
        return Work(change, orders, lots, shelves, targets, [])

    def _moves(self, rows: list[dict[str, Any]]) -> tuple[list[Cells], list[Move]]:
        """An order's lines and moves. A row that the reader has cut over lots is one move again."""
        layout, lines = self._layout, self._lines[rows[0][SOURCE_ROW]][0]
        joined: dict[tuple[Any, ...], Move] = {}
        for fields in (own for own in rows if not own[_JOINS]):
            line = self._lines[fields[SOURCE_ROW]][1]
            lot = "available_on" in layout.headers and fields["to_available_on"]
            earlier = joined.get(key := (line, fields["to_warehouse"], lot, fields["new_ship_by"]))
            units = fields["quantity"] + (earlier.fields["quantity"] if earlier else 0)
            joined[key] = Move(line, fields | {"quantity": units})
        return lines, list(joined.values())

    def _order(self, number: int, name: str, lines: list[Cells], moves: list[Move]) -> Order:
        layout, before, shifts = self._layout, self._layout.held_by(lines), []
        for line, fields in moves:
            new = {"warehouse": fields["to_warehouse"], "available_on": fields["to_available_on"]}
            new |= {"ship_by": fields["new_ship_by"]} if fields["new_ship_by"] else {}
            shifts.append(layout.with_cells(lines[line], new | {"quantity": fields["quantity"]}))
            shifts.append(layout.with_cells(lines[line], {"quantity": -fields["quantity"]}))
        step = Step(
            number=number,
            order=lines[0][layout.headers["order_id"]] or "",
            name=name,
            text=", ".join(_describe(move.fields) for move in moves),
            stays=not moves,
            before=before,
            after=holdings([*before, *layout.held_by(shifts)]),
            needs=[],
        )
        return Order(step, lines, moves)

    def _obstacles(self, lines: list[Cells], moves: list[Move]) -> Iterator[str]:
        layout, source = self._layout, self._source
        for line, fields in moves:
            if fields["quantity"] < layout.lot(lines[line])[3] and not source.settings.divide_lines:
                yield "a line would be divided, which needs divide_lines in [source]"
            if "available_on" in layout.headers:
                if fields["from_available_on"] != fields["to_available_on"] and not source.binds("to_available_on"):
                    yield "a line would take stock that arrives on another day, and no statement binds :to_available_on"
            elif fields["from_warehouse"] == fields["to_warehouse"] and not fields["new_ship_by"]:
                yield "a line would take another lot at its warehouse, and the query for orders has no available_on"


def line_order(layout: Layout, cells: Cells) -> tuple[tuple[str, ...], list[str]]:
    """Sorts two readings of an order alike. Lines with one gist can stand in for each other."""
    return layout.gist(cells), [cell or "" for header, cell in cells.items() if header != SOURCE_ROW]


def _describe(fields: dict[str, Any]) -> str:
    def lot(side: str) -> str:
        day = fields[f"{side}_available_on"]
        return (fields[f"{side}_warehouse"] or "nowhere") + (f" (arriving {day})" if day else "")

    return describe_move(fields["quantity"], fields["sku"], lot("from"), lot("to"), fields["new_ship_by"])
