"""Orders the moves of one change into single-order steps."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from planner.execution.steps.bystanders import Bystanders
from planner.execution.steps.parking import Parking
from planner.execution.steps.whole_orders import WholeOrders
from planner.rules.book import RuleBook
from planner.vectors import AT_ONCE, Ints

NONE = -1  # no resource
_FEW_ORDERS = 8  # trying is quicker than looking ahead
_MOST_ROUNDS = 200  # a large swap through a few spare units could go on for millions

Place = tuple[int, ...]  # the resources that a unit draws on there: its lot, then a row of each limit
Row = tuple[int, int, int, int, int, int, bool]  # step, line, quantity, from lot, to lot, new date, parks


@dataclass(slots=True)
class Part:
    """Units of a line on their way."""

    line: int
    quantity: int
    source: Place
    target: Place
    date: int
    parked: bool = False


class _Free(dict[int, int]):
    def __init__(self, initial: Ints) -> None:
        self._initial = initial

    def __missing__(self, resource: int) -> int:
        self[resource] = units = self._initial.item(resource)
        return units


class Sequencer:
    """Tracks what is free as changes are carried out, one step at a time."""

    def __init__(self, book: RuleBook, moves: pl.DataFrame, bystanders: Bystanders | None, free: Ints) -> None:
        self.rows: list[Row] = []
        self.free = _Free(free)
        self._parking, self._of_site = (
            Parking(book, moves["line"].to_numpy()),
            [rows.tolist() for rows in book.resources.of_site],
        )
        self._book, self._bystanders = book, bystanders
        self._whole = WholeOrders(book, moves) if book.sees_whole_orders else None
        self._taken: list[tuple[int, int]] = []  # by the change in hand, of the resources that go by parcel
        self._step = 0

    def net_use(self, orders: list[list[Part]]) -> dict[int, int]:
        """What these orders have yet to take, net."""
        net = _net_use([part for parts in orders for part in parts])
        for parts in orders if self._whole else ():
            for resource, units in self._whole.to_end(parts[0].line).items():  # type: ignore[union-attr]
                net[resource] = net.get(resource, 0) + units
        return net

    def place(self, lot: int) -> Place:
        return (lot, *[rows[self._book.lot_site.item(lot)] if lot >= 0 else NONE for rows in self._of_site])

    def places(self, lots: Ints) -> Iterator[Place]:
        site = self._book.lot_site[lots]
        limits = (np.where(lots >= 0, rows[site], NONE).tolist() for rows in self._book.resources.of_site)
        return zip(lots.tolist(), *limits, strict=True)

    def carry_out(self, orders: list[list[Part]]) -> set[int] | None:
        """Add the steps of a change that fits as a whole, or leave all as it was and return the lines that jam."""
        mark, step = len(self.rows), self._step
        if self._whole:
            self._whole.forget()
            self._taken.clear()
        if len(orders) > _FEW_ORDERS and (jammed := self._sold_out_lines(orders)):
            return jammed
        lenders: list[list[Part]] = []
        for _ in range(_MOST_ROUNDS):
            if not (orders := self._finish_those_that_fit(orders)):
                if not (orders := self._finish_those_that_fit(lenders[::-1])):
                    return None
                break
            wanted = _wanted(orders)
            moved = self._advance(orders, wanted) or self._park(orders, wanted) or self._advance(orders, None)
            if not (moved or self._borrow(orders, wanted, lenders)):
                break
        wanted = _wanted(orders)
        left = [part for parts in orders for part in parts if part.quantity]
        jammed = {part.line for part in left if self._lacking(part, wanted) != NONE} or {part.line for part in left}
        for _, _, quantity, lot, to_lot, _, _ in self.rows[mark:]:
            self._shift(quantity, self.place(to_lot), self.place(lot))
        for resource, units in self._taken:
            self.free[resource] += units
        if self._whole:
            self._whole.forget()
        del self.rows[mark:]
        self._step = step
        return jammed

    def _sold_out_lines(self, orders: list[list[Part]]) -> set[int]:
        """With no free unit of a SKU anywhere, no order can be the first to take one."""
        sold_out = self._parking.sold_out
        nets = ((parts, _net_use(parts)) for parts in orders)
        return {p.line for parts, net in nets for p in parts if sold_out[p.target[0]] and net.get(p.target[0], 0) > 0}

    def _finish_those_that_fit(self, orders: list[list[Part]]) -> list[list[Part]]:
        """Move whole orders to their end while any can. Returns the rest."""
        free, queue = self.free, list(orders)
        waiting: dict[int, list[list[Part]]] = {}
        for parts in queue:
            net = self.net_use([parts]) if self._whole else _net_use(parts)
            for resource, units in net.items():
                if units > 0 and units > free[resource]:
                    waiting.setdefault(resource, []).append(parts)
                    break
            else:
                self._step += 1
                self.rows += [
                    (self._step, p.line, p.quantity, p.source[0], p.target[0], p.date, False)
                    for p in parts
                    if p.quantity
                ]
                if self._whole:
                    self._taken += self._whole.to_end(parts[0].line).items()
                for resource, units in net.items():
                    free[resource] -= units
                    if units < 0 and resource in waiting:
                        queue += waiting.pop(resource)
                parts.clear()
        return [parts for parts in orders if parts]

    def _advance(self, orders: list[list[Part]], wanted: dict[int, int] | None) -> bool:
        """Move units to their end ahead of their order: those that hold what others lack or, given None, any."""
        mark = len(self.rows)
        for parts in orders:
            before = len(self.rows)
            for part in parts:
                stays = part.source[0] in (NONE, part.target[0])
                if stays or (wanted is not None and self._lacking(part, wanted) == NONE):
                    continue
                taken = _beyond(part.target, part.source)
                units = min(part.quantity, *(self.free[resource] for resource in taken))
                if units > 0 and self._may_stop(part, units, part.target, part.date):
                    if wanted is not None:
                        wanted.update({resource: wanted[resource] - units for resource in taken})
                    self._move(part, units, part.target, part.date, parks=False)
            self._step += len(self.rows) > before
        return len(self.rows) > mark

    def _park(self, orders: list[list[Part]], wanted: dict[int, int]) -> bool:
        """Move units that others lack to stock that nobody wants. One line per SKU or warehouse breaks a cycle."""
        free, mark, eased = self.free, len(self.rows), set()
        for parts in orders:
            before = len(self.rows)
            for part in list(parts):
                if part.parked or not part.quantity or (resource := self._lacking(part, wanted)) == NONE:
                    continue
                lots = self._parking.lots_of(part.line)
                if (cycle := lots.start if resource == part.source[0] else resource) in eased:
                    continue
                spare = [lot for lot in lots if free[lot] > wanted.get(lot, 0) and lot != part.source[0]]
                for lot, date in self._parking.places(part.line, part.target[0], spare):
                    place = self.place(lot)
                    units = min(self._spare_units(part, place, wanted), wanted[resource] - free[resource])
                    if (
                        units > 0
                        and resource not in place
                        and place != part.target
                        and self._may_stop(part, units, place, date)
                    ):
                        parts.append(Part(part.line, units, place, part.target, part.date, True))
                        self._move(part, units, place, date, parks=True)
                        eased.add(cycle)
            self._step += len(self.rows) > before
        return len(self.rows) > mark

    def _borrow(self, orders: list[list[Part]], wanted: dict[int, int], lenders: list[list[Part]]) -> bool:
        """For each SKU that jams, park a bystander on the spare stock, so that an earlier unit becomes spare."""
        if self._bystanders is None:
            return False
        book, free, mark = self._book, self.free, len(lenders)
        jams = {book.item[p.line]: p for parts in orders for p in parts if p.quantity and self._lacking(p, wanted) >= 0}
        for part in jams.values():
            spare = [lot for lot in self._parking.lots_of(part.line) if free[lot] > wanted.get(lot, 0)]
            if not spare:
                continue
            away = {parts[0].line for parts in lenders}
            for line in self._bystanders.of(part.line, book.lot_arrives[spare].min()):
                if line not in away and (lender := self._lend(line, part.quantity, spare, wanted)):
                    lenders.append([lender])
                    break
        return len(lenders) > mark

    def _lend(self, line: int, most: int, spare: list[int], wanted: dict[int, int]) -> Part | None:
        """Park some of a bystander's units. Returns their way back."""
        own = self.place(self._book.lot.item(line))
        part = Part(line, min(most, self._book.quantity.item(line)), own, own, AT_ONCE)
        for lot, date in self._parking.places(line, own[0], spare):
            if (units := self._spare_units(part, place := self.place(lot), wanted)) > 0:
                self._move(part, units, place, date, parks=True)
                self._step += 1
                return Part(line, units, place, own, AT_ONCE)
        return None

    def _spare_units(self, part: Part, place: Place, wanted: dict[int, int]) -> int:
        """How much of the part can park there without being in the way."""
        taken = [place[0], *_beyond(place, part.source)]
        return min(part.quantity, *(self.free[resource] - wanted.get(resource, 0) for resource in taken))

    def _lacking(self, part: Part, wanted: dict[int, int]) -> int:
        """The resource, if any, that others lack and this part will give up."""
        for resource in part.source:
            if resource != NONE and resource not in part.target and wanted.get(resource, 0) > self.free[resource]:
                return resource
        return NONE

    def _may_stop(self, part: Part, units: int, place: Place, date: int) -> bool:
        """Whether the order may stand with these units moved. If so, the move must follow."""
        if self._whole is None:
            return True
        if (net := self._whole.shift(part.line, units, part.source[0], place[0], date, self.free)) is None:
            return False
        self._taken += net.items()
        for resource, taken in net.items():
            self.free[resource] -= taken
        return True

    def _move(self, part: Part, units: int, place: Place, date: int, *, parks: bool) -> None:
        self.rows.append((self._step + 1, part.line, units, part.source[0], place[0], date, parks))
        self._shift(units, part.source, place)
        part.quantity -= units

    def _shift(self, units: int, source: Place, target: Place) -> None:
        for resource in _beyond(source, target):
            self.free[resource] += units
        for resource in _beyond(target, source):
            self.free[resource] -= units


def _beyond(place: Place, other: Place) -> list[int]:
    """The resources of one place that the other does not share."""
    return [resource for resource in place if resource != NONE and resource not in other]


def _net_use(parts: list[Part]) -> dict[int, int]:
    net: dict[int, int] = {}
    for part in parts:
        for at, held in enumerate(part.source):
            if held != (taken := part.target[at]):
                net[taken] = net.get(taken, 0) + part.quantity
                net[held] = net.get(held, 0) - part.quantity
    net.pop(NONE, None)
    return net


def _wanted(orders: list[list[Part]]) -> dict[int, int]:
    """What the parts have yet to take of each resource."""
    wanted: dict[int, int] = defaultdict(int)
    for parts in orders:
        for part in parts:
            for resource in _beyond(part.target, part.source):
                wanted[resource] += part.quantity
    return wanted
