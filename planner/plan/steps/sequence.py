"""Orders the moves of one change into single-order steps."""

from collections import defaultdict
from dataclasses import dataclass

from planner.plan.arrays import AT_ONCE, Ints
from planner.plan.columns import Columns
from planner.plan.steps.bystanders import Bystanders
from planner.plan.steps.parking import Parking

NONE = -1  # no lot, or no limit on a warehouse
_FEW_ORDERS = 8  # trying is quicker than looking ahead
_MOST_ROUNDS = 200  # a large swap through a few spare units could go on for millions

Row = tuple[int, int, int, int, int, int, bool]  # step, line, quantity, from lot, to lot, new date, parks


@dataclass(slots=True)
class Part:
    """Units of a line on their way. A room is the ledger's number for a capped warehouse."""

    line: int
    quantity: int
    lot: int
    room: int
    to_lot: int
    to_room: int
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

    def __init__(self, columns: Columns, free: Ints, rooms: Ints, bystanders: Bystanders | None) -> None:
        self.rows: list[Row] = []
        self.free = _Free(free)
        self._rooms, self._parking = rooms, Parking(columns)
        self._columns, self._bystanders = columns, bystanders
        self._step = 0

    def carry_out(self, orders: list[list[Part]]) -> set[int] | None:
        """Add the steps of a change that fits as a whole, or leave all as it was and return the lots that jam."""
        mark, step = len(self.rows), self._step
        if len(orders) > _FEW_ORDERS and (jammed := self._sold_out_lots(orders)):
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
        jammed = {p.lot for parts in orders for p in parts if p.quantity and self._lacking(p, wanted) != NONE}
        for _, _, quantity, lot, to_lot, _, _ in self.rows[mark:]:
            self._shift(quantity, to_lot, self._rooms.item(to_lot), lot, self._rooms.item(lot) if lot >= 0 else NONE)
        del self.rows[mark:]
        self._step = step
        return jammed

    def _sold_out_lots(self, orders: list[list[Part]]) -> set[int]:
        """With no free unit of a SKU anywhere, no order can be the first to take one."""
        sold_out = self._parking.sold_out
        takes = (resource for parts in orders for resource, units in net_use(parts).items() if units > 0)
        return {resource for resource in takes if resource < len(sold_out) and sold_out[resource]}

    def _finish_those_that_fit(self, orders: list[list[Part]]) -> list[list[Part]]:
        """Move whole orders to their end while any can. Returns the rest."""
        free, queue = self.free, list(orders)
        waiting: dict[int, list[list[Part]]] = {}
        for parts in queue:
            net = net_use(parts)
            for resource, units in net.items():
                if units > 0 and units > free[resource]:
                    waiting.setdefault(resource, []).append(parts)
                    break
            else:
                self._step += 1
                self.rows += [
                    (self._step, p.line, p.quantity, p.lot, p.to_lot, p.date, False) for p in parts if p.quantity
                ]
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
                if part.lot in (NONE, part.to_lot) or (wanted is not None and self._lacking(part, wanted) == NONE):
                    continue
                units = min(part.quantity, self.free[part.to_lot])
                if part.to_room not in (NONE, part.room):
                    units = min(units, self.free[part.to_room])
                if units > 0:
                    if wanted is not None:
                        wanted[part.to_lot] -= units
                        wanted[part.to_room] -= units * (part.to_room != part.room)
                    self._move(part, units, part.to_lot, part.to_room, part.date, parks=False)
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
                if (cycle := lots.start if resource == part.lot else resource) in eased:
                    continue
                spare = [lot for lot in lots if free[lot] > wanted.get(lot, 0) and lot != part.lot]
                for lot, date in self._parking.places(part.line, part.to_lot, spare):
                    room = self._rooms.item(lot)
                    units = min(self._spare_units(part, lot, wanted), wanted[resource] - free[resource])
                    if units > 0 and room != resource and lot != part.to_lot:
                        parts.append(Part(part.line, units, lot, room, part.to_lot, part.to_room, part.date, True))
                        self._move(part, units, lot, room, date, parks=True)
                        eased.add(cycle)
            self._step += len(self.rows) > before
        return len(self.rows) > mark

    def _borrow(self, orders: list[list[Part]], wanted: dict[int, int], lenders: list[list[Part]]) -> bool:
        """For each SKU that jams, park a bystander on the spare stock, so that an earlier unit becomes spare."""
        if self._bystanders is None:
            return False
        columns, free, mark = self._columns, self.free, len(lenders)
        jams = {
            columns.item[p.line]: p for parts in orders for p in parts if p.quantity and self._lacking(p, wanted) >= 0
        }
        for part in jams.values():
            spare = [lot for lot in self._parking.lots_of(part.line) if free[lot] > wanted.get(lot, 0)]
            if not spare:
                continue
            away = {parts[0].line for parts in lenders}
            for line in self._bystanders.of(part.line, columns.lot_arrives[spare].min()):
                if line not in away and (lender := self._lend(line, part.quantity, spare, wanted)):
                    lenders.append([lender])
                    break
        return len(lenders) > mark

    def _lend(self, line: int, most: int, spare: list[int], wanted: dict[int, int]) -> Part | None:
        """Park some of a bystander's units. Returns their way back."""
        own, held = self._columns.lot.item(line), self._columns.quantity.item(line)
        part = Part(line, min(most, held), own, self._rooms.item(own), own, self._rooms.item(own), AT_ONCE)
        for lot, date in self._parking.places(line, own, spare):
            if (units := self._spare_units(part, lot, wanted)) > 0:
                room = self._rooms.item(lot)
                self._move(part, units, lot, room, date, parks=True)
                self._step += 1
                return Part(line, units, lot, room, own, part.room, AT_ONCE)
        return None

    def _spare_units(self, part: Part, lot: int, wanted: dict[int, int]) -> int:
        """How much of the part can park on a lot without being in the way."""
        units, room = min(part.quantity, self.free[lot] - wanted.get(lot, 0)), self._rooms.item(lot)
        return units if room in (NONE, part.room) else min(units, self.free[room] - wanted.get(room, 0))

    def _lacking(self, part: Part, wanted: dict[int, int]) -> int:
        """The resource, if any, that others lack and this part will give up."""
        if part.lot not in (NONE, part.to_lot) and wanted.get(part.lot, 0) > self.free[part.lot]:
            return part.lot
        if part.room not in (NONE, part.to_room) and wanted.get(part.room, 0) > self.free[part.room]:
            return part.room
        return NONE

    def _move(self, part: Part, units: int, lot: int, room: int, date: int, *, parks: bool) -> None:
        self.rows.append((self._step + 1, part.line, units, part.lot, lot, date, parks))
        self._shift(units, part.lot, part.room, lot, room)
        part.quantity -= units

    def _shift(self, units: int, lot: int, room: int, to_lot: int, to_room: int) -> None:
        for resource, gain in ((lot, units), (room, units), (to_lot, -units), (to_room, -units)):
            if resource != NONE:
                self.free[resource] += gain


def net_use(parts: list[Part]) -> dict[int, int]:
    net: dict[int, int] = {}
    for part in parts:
        net[part.to_lot] = net.get(part.to_lot, 0) + part.quantity
        net[part.lot] = net.get(part.lot, 0) - part.quantity
        if part.room != part.to_room:
            net[part.to_room] = net.get(part.to_room, 0) + part.quantity
            net[part.room] = net.get(part.room, 0) - part.quantity
    net.pop(NONE, None)
    return net


def _wanted(orders: list[list[Part]]) -> dict[int, int]:
    """What the parts have yet to take of each resource."""
    wanted: dict[int, int] = defaultdict(int)
    for parts in orders:
        for part in parts:
            wanted[part.to_lot] += part.quantity * (part.lot != part.to_lot)
            wanted[part.to_room] += part.quantity * (part.room != part.to_room)
    return wanted
