"""How many units of each stock row the queue may plan with: the free ones, and those reserved for the queue itself."""

from collections.abc import Callable
from datetime import date

import numpy as np

from planner.snapshot.assemble.arrays import NO_DAY, Scale, days
from planner.snapshot.assemble.queue import OrderLines
from planner.snapshot.faults import quoted
from planner.snapshot.grouping import distinct
from planner.snapshot.table import Table
from planner.vectors import sum_before, sum_by

NEVER = np.iinfo(np.int32).max


def count_rows(
    stock: Table, orders: Table, queue: OrderLines, groups: Callable[[], tuple[np.ndarray, np.ndarray]], scale: Scale
) -> np.ndarray:
    """`groups` gives a key for each row and each line. A line's reservation lies in the rows with its key."""
    on_hand = scale.read(stock, "quantity")
    if not stock.values.keys() & {"available", "reserved", "locked"}:
        return on_hand * ~stock.flag("unusable") if "unusable" in stock.values else on_hand
    claims = queue.amount * (queue.site >= 0)
    if "reserved" in orders.values:
        claims = np.minimum(claims, scale.read(orders, "reserved")[queue.record])
    row_group, line_group = groups()
    keys, group = distinct(np.concatenate([row_group, np.maximum(line_group, 0)]))
    claimed = sum_by(group[len(stock) :], claims, len(keys))[group[: len(stock)]]
    free, reserved = _free_and_reserved(stock, on_hand, claimed, scale)

    by_group = np.lexsort((-_expiry(stock), days(stock, "available_on"), row_group))
    ours = np.empty_like(reserved)
    ours[by_group] = _first_come(row_group[by_group], reserved[by_group], claimed[by_group])
    counted = free + ours
    if "quantity" in stock.values:
        counted = np.maximum(counted, np.minimum(on_hand, 0) * ~stock.flag("unusable"))
        _record(stock, "reserved for something else, or not available", counted, scale)
    else:
        stock.notes.append(
            f"{quoted(stock.headers['available'])} counts unreserved units; those the orders hold are added"
        )
        _record(stock, "added: reserved for this queue", counted, scale)
    return counted


def _free_and_reserved(stock: Table, on_hand: np.ndarray, claimed: np.ndarray, scale: Scale) -> tuple[np.ndarray, ...]:
    """`reserved` is the most that can be reserved for this queue. If no count shows it, that is all it claims."""
    reserved = np.maximum(scale.read(stock, "reserved"), 0)
    stated = stock.array("available", lambda _: True, False, bool)
    free = np.where(stated, scale.read(stock, "available"), on_hand - reserved)
    if "reserved" not in stock.values:
        reserved = claimed * stated  # "not stocked" holds nothing
    if "quantity" in stock.values:
        most = np.where(days(stock, "available_on") == NO_DAY, on_hand, np.maximum(on_hand, free))
        free = np.minimum(free, most)
        reserved = np.minimum(reserved, most - free)
    locked, usable = np.maximum(free, 0) * stock.flag("locked"), ~stock.flag("unusable")
    return (free - locked) * usable, (reserved + locked) * usable


def _first_come(groups: np.ndarray, sizes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """What each row gives, when the sorted rows of a group give in turn until the group has what is `wanted`."""
    return np.minimum(sizes, np.maximum(wanted - sum_before(groups, sizes), 0))


def _expiry(stock: Table) -> np.ndarray:
    return stock.array("expiry", date.toordinal, NEVER, np.int32)


def without_expired(
    stock: Table, counted: np.ndarray, queue: OrderLines, row_item: np.ndarray, row_site: np.ndarray, scale: Scale
) -> tuple[np.ndarray, np.ndarray]:
    """A lot's units are interchangeable, so a batch counts only if it outlasts every line of its SKU.

    Of a batch that does not, the units count which lines at its warehouse need and ship in time. Returns the counts,
    and those lines, which must then stay where they are.
    """
    expiry, ship_by = _expiry(stock), np.maximum(queue.ship_by, queue.arrives)
    today = int(ship_by[ship_by != NO_DAY].min(initial=NEVER))
    ship_by = np.maximum(ship_by, today := date.today().toordinal() if today == NEVER else today)
    last = np.full(int(max(row_item.max(initial=0), queue.item.max(initial=0))) + 1, today, np.int32)
    np.maximum.at(last, queue.item, np.maximum(ship_by, queue.latest))
    short_dated = (expiry <= last[row_item]) & (counted > 0)

    shelves = [
        item.astype(np.int64) << 32 | site + 1 for item, site in ((row_item, row_site), (queue.item, queue.site))
    ]
    names, shelf = np.unique(np.concatenate(shelves), return_inverse=True)
    of_row, of_line = shelf[: len(stock)], shelf[len(stock) :]
    lacking = sum_by(of_line, queue.amount, len(names)) - sum_by(of_row, counted * ~short_dated, len(names))
    usable = short_dated & (expiry > today)
    first_expiry = np.full(len(names), NEVER, np.int32)
    np.minimum.at(first_expiry, of_row[usable], expiry[usable])
    in_time = (ship_by < first_expiry[of_line]) & (first_expiry[of_line] < NEVER) & (lacking[of_line] > 0)
    wanted = np.minimum(sum_by(of_line, queue.amount * in_time, len(names)), lacking)
    rows = np.flatnonzero(usable)[np.argsort(of_row[usable], kind="stable")]
    kept = counted * ~short_dated
    kept[rows] = _first_come(of_row[rows], counted[rows], wanted[of_row[rows]])
    if short_dated.any():
        reason = f"{quoted(stock.headers['expiry'])} is on or before the last ship date of their SKU"
        stock.notes.append(f"left out units whose {reason}")
        _record(stock, f"left out, as {reason}", kept, scale)
    return kept, in_time


def _record(stock: Table, reason: str, counted: np.ndarray, scale: Scale) -> None:
    stock.account.record(reason, stock.account.total.rows, scale.total(counted))
