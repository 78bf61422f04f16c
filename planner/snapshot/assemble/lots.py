"""Adds the stock rows up to lots, and finds the lot of each line."""

from math import ceil
from typing import NamedTuple

import numpy as np

from planner.snapshot.assemble.arrays import NO_DAY, Scale, days
from planner.snapshot.assemble.counts import count_rows, without_expired
from planner.snapshot.assemble.names import Names
from planner.snapshot.assemble.queue import OrderLines
from planner.snapshot.grouping import distinct
from planner.snapshot.table import Table
from planner.vectors import firsts, sum_by


class Lots(NamedTuple):
    """Sorted by item, site and arrival. Amounts are in the snapshot's Scale."""

    item: np.ndarray
    site: np.ndarray
    arrives: np.ndarray
    amount: np.ndarray
    reserved: np.ndarray
    safety: np.ndarray  # whole units
    row: np.ndarray  # its first row in the stock file; 0 if only the orders name it
    of_line: np.ndarray  # the lot of each line; -1 with no warehouse
    of_row: np.ndarray  # and of each row of the stock

    @property
    def short(self) -> np.ndarray:
        return np.maximum(self.reserved - np.maximum(self.amount, 0), 0)


class Keys(NamedTuple):
    """Packs a lot's item, site and day into one small number that sorts as lots do."""

    sites: int
    eve: int  # the day before the first arrival
    day_bits: int

    @classmethod
    def fitting(cls, sites: int, *arrivals: np.ndarray) -> "Keys":
        last = max(int(own.max(initial=1)) for own in arrivals)
        eve = min(int(own.min(initial=last, where=own != NO_DAY)) for own in arrivals) - 1
        return cls(max(sites, 1), eve, (last - eve).bit_length())

    def pack(self, item: np.ndarray, site: np.ndarray, day: np.ndarray) -> np.ndarray:
        keys = np.multiply(item, self.sites, dtype=np.int64)
        keys += site
        keys <<= self.day_bits
        keys |= np.maximum(day - self.eve, 0)
        return keys

    def shelf(self, keys: np.ndarray) -> np.ndarray:
        """One SKU at one warehouse."""
        return keys >> self.day_bits

    def day(self, keys: np.ndarray) -> np.ndarray:
        offset = keys.astype(np.int32) & (2**self.day_bits - 1)
        return np.add(offset, self.eve, out=offset, where=offset > 0)


def build_lots(
    queue: OrderLines, orders: Table, stock: Table, items: Names, sites: Names, scale: Scale
) -> tuple[OrderLines, Lots]:
    """Where lines do not name their lot, each takes the earliest stock at its warehouse, which may cut it in two."""
    arrivals, dated = days(stock, "available_on"), "available_on" in orders.values
    key = Keys.fitting(len(sites.names), arrivals, queue.arrives)
    stock_keys = key.pack(items.codes["stock"], sites.codes["stock"], arrivals)

    def groups() -> tuple[np.ndarray, np.ndarray]:
        line_keys = key.pack(queue.item, queue.site, queue.arrives)
        return (stock_keys, line_keys) if dated else (key.shelf(stock_keys), key.shelf(line_keys))

    counted = count_rows(stock, orders, queue, groups, scale)
    if (leaving := (counted < 0) & (arrivals != NO_DAY)).any():
        counted = _less_outgoing(counted, stock_keys, leaving, key)
        stock.notes.append("units that leave on a later day are taken off the stock that is there before")
    if "expiry" in stock.values:
        counted, bound = without_expired(stock, counted, queue, items.codes["stock"], sites.codes["stock"], scale)
        orders.lock(np.isin(np.arange(len(orders)), queue.record[bound]), "that need a batch which expires soon")
        queue = queue._replace(locked=queue.locked | np.isin(queue.order, queue.order[bound]))
    if not dated and arrivals.any():
        listed, group = distinct(stock_keys.copy())
        due = np.where(queue.ship_by == NO_DAY, days(orders, "deliver_by")[queue.record], queue.ship_by)
        queue = _earliest_first(queue, due, listed, np.maximum(sum_by(group, counted, len(listed)), 0), key)

    placed = queue.site >= 0 if (queue.site < 0).any() else slice(None)  # a slice copies nothing
    keys, lot = distinct(np.concatenate([stock_keys, key.pack(queue.item, queue.site, queue.arrives)[placed]]))
    of_row, of_line = lot[: len(stock)], np.full(len(queue.site), -1, np.int32)
    of_line[placed] = lot[len(stock) :]
    item, site = np.empty((2, len(keys)), np.int32)
    np.divmod(key.shelf(keys), key.sites, out=(item, site), casting="unsafe")
    amount = sum_by(of_row, counted, len(keys))
    reserved = sum_by(of_line[placed], queue.amount[placed], len(keys))
    row = np.full(len(keys), np.iinfo(np.int32).max, np.int32)
    np.minimum.at(row, of_row, stock.rows.astype(np.int32))
    row[row == np.iinfo(np.int32).max] = 0
    if stock.own_names and stock.headers.get("available") in ("available", "free") and "quantity" not in stock.values:
        unlisted = (row == 0) & items.used_by("stock")[item]  # such a file may leave out the lots with nothing free
        amount = amount + reserved * unlisted
        stock.account.record("added: held at lots with no row", stock.account.total.rows, scale.total(amount))
    safety = np.zeros(len(keys), np.int64)
    if "safety_stock" in stock.values:
        np.add.at(safety, of_row, stock.array("safety_stock", ceil, 0))
    return queue, Lots(item, site, key.day(keys), amount, reserved, safety, row, of_line, of_row)


def _less_outgoing(counted: np.ndarray, keys: np.ndarray, leaving: np.ndarray, key: Keys) -> np.ndarray:
    """A negative row with a date is a transfer out. It uses up the shelf's earlier lots, the latest first."""
    rows = np.flatnonzero(np.isin(key.shelf(keys), key.shelf(keys[leaving])))
    lots, first, lot = np.unique(keys[rows], return_index=True, return_inverse=True)
    amounts, earliest = sum_by(lot, counted[rows], len(lots)).tolist(), firsts(key.shelf(lots))
    for at in reversed(np.flatnonzero(~earliest).tolist()):
        if amounts[at] < 0:
            amounts[at - 1], amounts[at] = amounts[at - 1] + amounts[at], 0
    counted = counted.copy()
    counted[rows] = 0
    counted[rows[first]] = amounts
    return counted


def _earliest_first(queue: OrderLines, due: np.ndarray, keys: np.ndarray, supply: np.ndarray, key: Keys) -> OrderLines:
    """Give each shelf's earliest stock to the line that is `due` first, blank dates last.

    Lines and lots are laid end to end on one axis of units, and a line is cut wherever a lot ends inside it.
    """
    shelves = key.shelf(keys[key.day(keys) != NO_DAY])
    line_shelf = key.shelf(key.pack(queue.item, queue.site, queue.arrives))
    lines = np.flatnonzero((queue.site >= 0) & np.isin(line_shelf, shelves))
    if not len(lines):
        return queue
    due = np.where(due[lines] == NO_DAY, np.iinfo(np.int32).max, due[lines])
    lines = lines[np.lexsort((due, line_shelf[lines]))]
    shelves, shelf = np.unique(line_shelf[lines], return_inverse=True)
    demand = sum_by(shelf, queue.amount[lines], len(shelves))
    wanted = np.isin(key.shelf(keys), shelves)
    keys, supply = keys[wanted], supply[wanted]

    line_ends = np.cumsum(queue.amount[lines])
    lot_ends = _lot_ends(np.searchsorted(shelves, key.shelf(keys)), supply, demand)
    cuts = np.union1d(line_ends, lot_ends[lot_ends > 0])
    others = np.delete(np.arange(len(queue.order)), lines)
    source = np.concatenate([others, lines[np.searchsorted(line_ends, cuts)]])
    amount = np.concatenate([queue.amount[others], np.diff(cuts, prepend=0)])
    arrives = np.concatenate([queue.arrives[others], key.day(keys)[np.searchsorted(lot_ends, cuts)]])
    back = np.argsort(source, kind="stable")
    return queue.take(source[back])._replace(amount=amount[back], arrives=arrives[back])


def _lot_ends(shelf: np.ndarray, supply: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """Where each lot ends on the axis. What a shelf lacks falls on its last lot with stock, or else on its first."""
    running = np.cumsum(supply)
    running = running - (running - supply)[firsts(shelf)][shelf]
    exhausted = running == sum_by(shelf, supply, len(demand))[shelf]
    return (np.cumsum(demand) - demand)[shelf] + np.where(exhausted, demand[shelf], np.minimum(running, demand[shelf]))
