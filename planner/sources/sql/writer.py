"""Makes changes inside a transaction: lock, check, run the user's statements, and check again."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import polars as pl

from planner.errors import PlannerError
from planner.schema.snapshot import Snapshot
from planner.sources.change import Holdings, Step
from planner.sources.sql.database import COUNT, Row, Selection
from planner.sources.sql.layout import Layout
from planner.sources.sql.shelves import Count, Shelf, Shelves
from planner.sources.sql.source import Sql
from planner.sources.sql.work import Move, Order, Work, line_order

Counts = defaultdict[Shelf, Count]


class Misdone(PlannerError):
    """The statements ran, but did not do what was meant."""


class Refusal(NamedTuple):
    step: Step
    reason: str


class Attempt(NamedTuple):
    """What a transaction holds before its commit."""

    made: list[Work]
    refused: list[tuple[Work, Refusal]]
    before: Counts
    after: Counts


def read_orders(source: Sql, layout: Layout, orders: Collection[str], *, lock: bool) -> dict[str, list[Row]]:
    """The lines of those that are still in the queue. The lock is taken first, so that they are read as of then."""
    selection, found = Selection(source.queries["orders"], layout.headers["order_id"], orders), defaultdict(list)
    if lock:
        source.database.lock(selection)
    for row in sorted(source.database.select(selection), key=lambda own: line_order(layout, own.cells)):
        found[row.cells[selection.header] or ""].append(row)
    return dict(found)


class Writer:
    """It keeps a ledger of what is free: what the pull found, less what it has taken since."""

    def __init__(
        self, source: Sql, layouts: Mapping[str, Layout], tables: Mapping[str, pl.DataFrame], fresh: Snapshot
    ) -> None:
        self._source, self._orders, self._stock, self._tables = source, layouts["orders"], layouts["stock"], tables
        self._shelves = Shelves(self._orders, self._stock)
        self._free = (fresh.lots["free"] - fresh.lots["short"]).to_list()
        self._shelf_of: list[Shelf] = fresh.lots["sku", "warehouse"].rows()
        self._lots_of = Counter(sku for sku, _ in self._shelf_of)
        self._known: Counts = defaultdict(Count)
        self._made: set[int] = set()

    def expect(self, work: Collection[Work]) -> None:
        """Count the stock that these changes touch, as the pull saw it."""
        skus, lots, lines = list(self._skus(work)), self._tables["stock"], self._tables["orders"]
        lots = lots.filter(lots[self._stock.headers["sku"]].is_in(skus))
        groups = lines.filter(lines[self._orders.headers["sku"]].is_in(skus)).group_by(self._shelves.groups).len(COUNT)
        self._known = self._shelves.count(_shelves(work), lots.iter_rows(named=True), groups.iter_rows(named=True))

    def attempt(self, batch: list[Work]) -> Attempt:
        """Make those that still hold. Raises Misdone, or what the database raises."""
        keys = [order.step.order for work in batch for order in work.orders]
        lines = read_orders(self._source, self._orders, keys, lock=True)
        lots, before = self._count(batch, lock=True)
        attempt, taken = Attempt([], [], before, before), Counter[int]()
        for work in batch:
            if refusal := self._order_fault(work, lines) or self._stock_fault(work, attempt, taken, lots):
                attempt.refused.append((work, refusal))
            else:
                attempt.made.append(work)
                taken.update(work.lots)
        if not attempt.made:
            return attempt
        self._run([order for work in attempt.made for order in work.orders], lines, lots)
        for work in attempt.made:
            self._mark(work, lines)
        attempt = attempt._replace(after=self._count(batch, lock=False)[1])
        self._check(attempt)
        return attempt

    def keep(self, attempt: Attempt) -> None:
        """Enter in the ledger what has been committed."""
        for work in attempt.made:
            self._made.add(work.change.number)
            for lot, units in work.lots.items():
                self._free[lot] -= units
        for shelf in _shelves(attempt.made):
            known = self._known[shelf].units
            for key, more in attempt.after[shelf].less(attempt.before[shelf]).items():
                known[key] = known.get(key, 0) + more

    def _skus(self, work: Iterable[Work]) -> set[str]:
        header = self._orders.headers["sku"]
        return {order.lines[move.line][header] or "" for own in work for order in own.orders for move in order.moves}

    def _count(self, batch: list[Work], *, lock: bool) -> tuple[dict[Shelf, list[Row]], Counts]:
        """The shelves that units leave or come to. Their rows of the stock are wanted only before the statements."""
        database, queries, by_shelf = self._source.database, self._source.queries, defaultdict(list)
        skus = self._skus(batch)
        selection = Selection(queries["stock"], self._stock.headers["sku"], skus)
        if lock:
            database.lock(selection)
        lots = database.select(selection)
        for row in lots if lock else ():
            by_shelf[self._stock.shelf(row.cells)].append(row)
        groups = database.select(Selection(queries["orders"], self._orders.headers["sku"], skus), self._shelves.groups)
        return dict(by_shelf), self._shelves.count(
            _shelves(batch), (row.cells for row in lots), (row.cells for row in groups)
        )

    def _order_fault(self, work: Work, lines: Mapping[str, list[Row]]) -> Refusal | None:
        for step, pulled, _ in work.orders:
            if step.order not in lines:
                return Refusal(step, "it has left the queue")
            if [self._orders.gist(row.cells) for row in lines[step.order]] != list(map(self._orders.gist, pulled)):
                return Refusal(step, "its lines have changed")
        return None

    def _stock_fault(
        self, work: Work, attempt: Attempt, taken: Counter[int], lots: Collection[Shelf]
    ) -> Refusal | None:
        """`taken` is what the earlier changes of the attempt take."""
        if set(work.needs) - self._made - {own.change.number for own in attempt.made}:
            return Refusal(work.change.steps[0], "it needs a change that was not made")
        for lot in work.targets:
            shelf, units = self._shelf_of[lot], work.lots[lot]
            gone = self._shelves.taken(self._known[shelf], attempt.before[shelf])
            if (units > 0 or gone) and (shelf not in lots or self._free[lot] - taken[lot] - gone < units):
                order = next(own for own in work.orders if shelf in map(_target, own.moves))
                return Refusal(order.step, "too little of {} is free at {}".format(*shelf))
        return None

    def _run(self, orders: list[Order], lines: Mapping[str, list[Row]], lots: Mapping[Shelf, list[Row]]) -> None:
        """A statement runs for all of the moves before the next. So stock can be released before any is taken."""
        moves = [(order, move) for order in orders for move in order.moves]
        records = [self._record(move, lines[order.step.order][move.line], lots) for order, move in moves]
        most = sum(  # a run has reason to change a row for each unit, line of the order, or lot of the SKU
            max(move.fields["quantity"], len(order.lines), self._lots_of[move.fields["sku"]]) for order, move in moves
        )
        for statement in self._source.move if moves else ():
            if (changed := self._source.database.execute(statement, records)) > most:
                raise Misdone(f"{statement.label} changed {changed:,} rows, far more than were to move")

    def _mark(self, work: Work, lines: Mapping[str, list[Row]]) -> None:
        """The statements run once for each order of each merge."""
        header, change = self._orders.headers["order_id"], work.change
        ids = {step.name: lines[step.order][0].values[header] for step in change.steps}
        records = [
            {"merge_id": merge.id, "order_id": ids[name], "warehouse": merge.warehouse, "note": merge.text}
            | {"leaves_by": merge.leaves_by and merge.leaves_by.isoformat(), "change_id": change.number}
            for merge in change.merges
            for name in merge.orders
        ]
        for statement in self._source.merge if records else ():
            self._source.database.execute(statement, records)

    def _record(self, move: Move, line: Row, lots: Mapping[Shelf, list[Row]]) -> dict[str, Any]:
        """The values to bind. An id or a date is the database's own, in its own type."""
        orders, stock = self._orders, self._stock
        record = {**line.values} | {name: own for name, own in move.fields.items() if name not in line.values}
        record["quantity"] = move.fields["quantity"]
        record |= {f"source_{header}": own for header, own in line.values.items() if f"source_{header}" in move.fields}
        for name in ("order_id", "sku", "from_warehouse", "from_available_on"):
            if header := orders.headers.get(name.removeprefix("from_")):
                record[name] = line.values[header]
        for row in lots.get(_target(move), ()):
            record["to_warehouse"] = row.values[stock.headers["warehouse"]]
            if stock.lot(row.cells)[2] == move.fields["to_available_on"]:
                record["to_available_on"] = row.values[stock.headers["available_on"]]
        return record

    def _check(self, attempt: Attempt) -> None:
        orders, net = [order for work in attempt.made for order in work.orders], Counter[Shelf]()
        for work in attempt.made:
            net.update(work.shelves)
        lines = read_orders(self._source, self._orders, [order.step.order for order in orders], lock=False)
        for step, _, _ in orders:
            if (held := self._orders.held_by(row.cells for row in lines.get(step.order, ()))) != step.after:
                raise Misdone(_difference(step, held))
        if fault := next(self._shelves.faults(attempt.before, attempt.after, net), None):
            raise Misdone(f"after the statements, {fault}")


def _shelves(work: Iterable[Work]) -> set[Shelf]:
    return {shelf for own in work for shelf in own.shelves}


def _target(move: Move) -> Shelf:
    return move.fields["sku"], move.fields["to_warehouse"]


def _difference(step: Step, held: Holdings) -> str:
    if held == step.before:
        return (
            f"the query for orders shows order {step.name} as it was, after the statements too"
            " (if they fill an outbox, the query must count its pending rows; see docs/databases.md)"
        )
    missing = [f"{units} {line} at {place}" for line, place, units in step.after if (line, place, units) not in held]
    lack = f"does not hold {missing[0]}" if missing else "holds more than was planned"
    return f"after the statements, order {step.name} {lack}"
