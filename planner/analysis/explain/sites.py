"""Whether each warehouse could send an order in one parcel, once the whole plan is applied.

The checks follow docs/rules.md. Those that no other order could change come first.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.analysis.explain.network import Network
from planner.analysis.explain.orders import Order, Part
from planner.analysis.explain.words import item, listed
from planner.plan.measure.tally import tally
from planner.plan.measure.units import units_after
from planner.rules.book import banned
from planner.rules.packed import States, Units
from planner.rules.rule import Ban
from planner.text import counted
from planner.vectors import AT_ONCE, ranges, sum_by


class Obstacle(IntEnum):
    """What stands in the way, nearest to one parcel first."""

    NOTHING = 0
    OTHER_ORDERS = 1  # they hold the stock or the room, and might be moved
    REPAIR = 2  # the order has late, short or closed-site units, which a repair places first
    TOO_LATE = 3
    UNUSABLE = 4  # the stock is oversold, safety stock, or reserved for locked orders
    NO_STOCK = 5
    RULE = 6  # the order may not go there, whatever the stock


class Verdict(NamedTuple):
    obstacle: Obstacle
    warehouse: str
    reason: str  # follows the warehouse's name
    cost_saved: Decimal | None = None  # by the one parcel, where nothing stands in its way


class Line(NamedTuple):
    """A line with what the rules allow it. Dates are day numbers."""

    sku: str
    pinned: str  # why it stays where it is, or ""
    item: int
    quantity: int
    lot: int  # today's; -1 with `site` for a first assignment
    site: int
    arrives: int
    due: int  # the last day it may leave on today's lane
    troubled: bool  # late or short, and free for a repair to move


class _Lot(NamedTuple):
    lot: int
    arrives: int
    quantity: int
    safety_stock: int
    short: int


class Gathering:
    """One order's `parts`, to be sent together."""

    def __init__(self, network: Network, order: Order, parts: Sequence[Part]) -> None:
        self._network, self._book, self._order = network, network.book, order
        self._numbers = numbers = np.unique([part.line for part in parts])
        moves = network.plan.moves.filter(pl.col("order") == order.order).filter(pl.col("line").is_in(numbers.tolist()))
        self._units = units_after(self._book, numbers, moves)
        self._own: Counter[int] = Counter()
        for lot, quantity in zip(self._units.lot.tolist(), self._units.quantity.tolist(), strict=True):
            self._own[lot] += quantity
        self.lines = list(self._lines())

    def verdicts(self) -> list[Verdict]:
        """One for each warehouse, the most promising first."""
        stocked = Counter(site for (site, _), lots in self._lots.items() if any(lot.quantity > 0 for lot in lots))
        found = [self._verdict(site) for site in sorted(range(len(self._network.names)), key=lambda s: -stocked[s])]
        return sorted(found, key=lambda verdict: (verdict.obstacle, -(verdict.cost_saved or 0)))

    def _lines(self) -> Iterator[Line]:
        book, numbers = self._book, self._numbers
        pins, lot, arrives = list(book.pins(numbers)), book.lot[numbers], book.arrival_of(book.lot[numbers])
        due = np.maximum(np.where(banned(pins), book.ship_by[numbers], book.latest(numbers)), arrives)
        troubled = (book.is_late(numbers) | book.is_short(numbers)) & ~banned(pins)
        pinned = [next((ban.phrase for ban in pins if ban.where[at]), "") for at in range(len(numbers))]
        fields = (book.item[numbers], book.quantity[numbers], lot, book.site_of(lot), arrives, due, troubled)
        return map(Line, book.snapshot.lines["sku"][numbers], pinned, *(field.tolist() for field in fields))

    @cached_property
    def _lots(self) -> dict[tuple[int, int], list[_Lot]]:
        """By site and item, earliest first."""
        book = self._book
        items = np.unique(book.item[self._numbers])
        starts, ends = (np.searchsorted(book.lot_item, items, side) for side in ("left", "right"))
        numbers = ranges(starts, ends - starts)
        rows = book.snapshot.lots.select("site", "item", "quantity", "safety_stock", "short")[numbers].iter_rows()
        lots = defaultdict(list)
        for lot, arrives, row in zip(numbers.tolist(), book.lot_arrives[numbers].tolist(), rows, strict=True):
            lots[row[:2]].append(_Lot(lot, arrives, *row[2:]))
        return lots

    def _verdict(self, site: int) -> Verdict:
        name, book = self._network.names[site], self._book
        slower = book.days_earlier(self._numbers, np.full(len(self.lines), site)).tolist()
        if reason := self._rule_against(site, slower):
            return Verdict(Obstacle.RULE, name, reason)
        leaves = min(line.due - days for line, days in zip(self.lines, slower, strict=True))
        leaves = int(book.calendar.last_day(np.array([site]), np.array([AT_ONCE]), np.array([leaves]))[0])
        demand: Counter[tuple[int, str]] = Counter()
        for line in self.lines:
            stays = line.pinned or (line.troubled and line.site == site and line.arrives <= leaves)
            if not stays:
                demand[line.item, line.sku] += line.quantity
            elif line.arrives > leaves:
                return Verdict(Obstacle.TOO_LATE, name, self._too_late(line.sku, line.arrives, leaves))
        if lack := self._lack(site, demand, leaves):
            return Verdict(lack[0], name, lack[1])
        if refusal := self._refusal(site, slower, leaves):
            return Verdict(Obstacle.RULE, name, refusal)
        objection, full = self._when_packed(site, leaves)
        if objection:
            return Verdict(Obstacle.RULE, name, objection)
        if any(line.troubled for line in self.lines) or (book.options.repair and book.status.is_closed[site]):
            return Verdict(Obstacle.REPAIR, name, "stocks it all, but repairing comes before saving parcels")
        if contest := self._contest(site, demand, leaves):
            return Verdict(contest[0], name, contest[1])
        if full:
            return Verdict(Obstacle.OTHER_ORDERS, name, full)
        return Verdict(Obstacle.NOTHING, name, "has free stock for all of it", self._cost_saved(site, leaves))

    def _rule_against(self, site: int, slower: Sequence[int]) -> str | None:
        book = self._book
        if stuck := next((line for line in self.lines if line.pinned and line.site != site), None):
            return f"cannot take {item(stuck.sku)}, which {stuck.pinned}"
        if all(line.site == site for line in self.lines):
            return None
        return self._worded(book.bars(self._numbers, np.full(len(self.lines), site)), slower)

    def _refusal(self, site: int, slower: Sequence[int], leaves: int) -> str | None:
        """Why a line that must come to the warehouse may have none of its lots there that are in time."""
        for at, line in enumerate(self.lines):
            lots = np.array([lot.lot for lot in self._lots[site, line.item] if lot.arrives <= leaves and not lot.short])
            if line.site != site and len(lots):
                same = np.full(len(lots), self._numbers[at])
                bans = list(self._book.bans(same, lots, self._book.latest(same) - slower[at]))
                if banned(bans).all():
                    own = np.arange(len(self.lines)) == at
                    return self._worded((ban._replace(where=own & ban.where[0]) for ban in bans), slower)
        return None

    def _worded(self, bans: Iterable[Ban], slower: Sequence[int]) -> str | None:
        """The first that holds for some line."""
        for ban in bans:
            if ban.where.any():
                at = int(ban.where.argmax())
                sku = item(self.lines[at].sku)
                phrase = ban.phrase.format(sku=sku, days=counted(slower[at], "day"))
                return phrase or f"may not take {sku}: {ban.message}"
        return None

    def _too_late(self, sku: str, arrives: int, leaves: int, enough: str = "") -> str:
        deadline = "at once" if leaves == AT_ONCE else f"by {self._network.day(leaves)}"
        return f"gets {enough}{item(sku)} only on {self._network.day(arrives)}, and the parcel must leave {deadline}"

    def _lack(self, site: int, demand: Counter[tuple[int, str]], leaves: int) -> tuple[Obstacle, str] | None:
        """What the warehouse would lack even if no other order wanted anything."""
        stocks = {key: [lot for lot in self._lots.get((site, key[0]), ()) if lot.quantity > 0] for key in demand}
        if missing := [item(sku) for (_, sku), lots in stocks.items() if not lots]:
            return Obstacle.NO_STOCK, f"has no {missing[0]}" if len(missing) == 1 else f"lacks {listed(missing)}"
        for (code, sku), wanted in demand.items():
            if (total := sum(lot.quantity for lot in stocks[code, sku])) < wanted:
                return Obstacle.NO_STOCK, f"has only {total:,} of the {wanted:,} units of {item(sku)}"
        for (code, sku), wanted in demand.items():
            lots, total = iter(stocks[code, sku]), 0
            while total < wanted:
                total += (lot := next(lots)).quantity
            if lot.arrives > leaves:
                return Obstacle.TOO_LATE, self._too_late(sku, lot.arrives, leaves, "enough " * (total > lot.quantity))
        for (code, sku), wanted in demand.items():
            usable = [lot for lot in stocks[code, sku] if lot.arrives <= leaves and not lot.short]
            if sum(lot.quantity for lot in usable) < wanted:
                return Obstacle.UNUSABLE, f"has oversold its {item(sku)}"
        return None

    def _contest(self, site: int, demand: Counter[tuple[int, str]], leaves: int) -> tuple[Obstacle, str] | None:
        """The stock or the room that is there, but not for this order."""
        network, book = self._network, self._book
        pinned: Counter[int] = Counter()
        for line in self.lines:
            pinned[line.lot] += line.quantity * bool(line.pinned)
        for (code, sku), wanted in demand.items():
            lots = [lot for lot in self._lots[site, code] if lot.arrives <= leaves and not lot.short]
            spare = int(sum(network.free[lot.lot] + self._own[lot.lot] - pinned[lot.lot] for lot in lots))
            if spare < wanted:
                obstacle, use = self._reserved(lots)
                if spare > 0:
                    return (
                        obstacle,
                        f"can spare only {spare:,} of the {wanted:,} units of {item(sku)}: the rest is {use}",
                    )
                return obstacle, f"has {item(sku)}, but it is {use}"
        coming = int(self._units.quantity[book.lot_site[self._units.lot] != site].sum())
        rooms = (int(network.free[rows[site]]) for rows in book.resources.of_site if rows[site] >= 0)
        if coming > (room := min(rooms, default=coming)):
            lack = f"room for only {room:,} of {coming:,} more units" if room else "is full"
            return Obstacle.OTHER_ORDERS, f"has the stock, but {lack}"
        return None

    def _reserved(self, lots: Sequence[_Lot]) -> tuple[Obstacle, str]:
        holders = self._network.holders([lot.lot for lot in lots], self._order.order)
        names, firm = holders["order_id"].head(3).to_list(), holders["locked"].all()
        whom = "other orders" if len(names) > 2 else listed(names)
        uses = [f"reserved for {whom}" + " (locked)" * firm] if names else []
        uses += ["safety stock"] * any(lot.safety_stock for lot in lots)
        return Obstacle.UNUSABLE if firm else Obstacle.OTHER_ORDERS, " or ".join(uses) or "not free"

    def _together(self, site: int, leaves: int) -> Units:
        """Parcels and costs depend on the warehouse, so its earliest lots stand for those that would be drawn on."""
        lots = np.array([self._lots[site, line.item][0].lot for line in self.lines])
        return Units(self._numbers, self._book.quantity[self._numbers], lots, np.full(len(lots), leaves))

    def _when_packed(self, site: int, leaves: int) -> tuple[str, str]:
        """Why it could not be one parcel there, and which day has no room for it. Either may be ""."""
        book = self._book
        today = Units(self._numbers, *(column[self._numbers] for column in (book.quantity, book.lot, book.ship_by)))
        sides = today, self._units, self._together(site, leaves)
        state = np.repeat([0, 1, 2], [len(side.line) for side in sides])
        packed = book.packer.pack(Units(*map(np.concatenate, zip(*sides, strict=True))), state)
        states, parcels = States(packed, np.full(3, self._order.order)), packed.shipments(3)
        if book.packer.weighs and parcels[2] > 1:
            return f"would need {parcels[2]:,} parcels for its weight", ""
        result = {"order": self._order.order, "change_id": 1, "kind": "saving"}
        ending = pl.DataFrame(result | {"shipments_before": parcels[0], "shipments_after": parcels[2]})
        for ban in (*book.forbids(states), *book.judges(ending)):
            if ban.where[-1]:
                return ban.phrase or f"could send it, but the order {ban.message}", ""
        state, resource, taken = book.resources.between(states)
        taken = sum_by(resource[state == 2], taken[state == 2], int(resource.max(initial=0)) + 1)
        lacking = np.flatnonzero(taken > self._network.free[: len(taken)])
        return "", book.resources.phrase(int(lacking[0])) if len(lacking) else ""

    def _cost_saved(self, site: int, leaves: int) -> Decimal | None:
        if self._book.snapshot.lanes is None:
            return None
        planned, gathered = (tally(self._book, units).cost for units in (self._units, self._together(site, leaves)))
        assert planned is not None and gathered is not None
        return planned[0] - gathered[0]
