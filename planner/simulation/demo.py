"""The demo's sample, and a first plan for it that needs no compiled solver."""

from collections import defaultdict
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from planner.options import Options
from planner.pipeline.build import build_plan
from planner.pipeline.plan import Plan
from planner.pipeline.solve import UNKNOWN
from planner.plan.model.result import MOVES, SearchResult
from planner.progress import QUICK_PLAN
from planner.rules.book import RuleBook, banned
from planner.schema.snapshot import Snapshot
from planner.simulation.card import write_shipping
from planner.simulation.generate import generate, write_tables
from planner.simulation.towns import HUBS
from planner.snapshot.load import load

Move = tuple[int, int, int, int | None]  # the line, its units, its new lot, and any new ship date

ORDERS = 2_000
_GOODS = "mug pen lamp scarf kettle towel tote bowl apron vase clock rug cap jug quilt tray stool flask mat sock"
_COLOURS = "red blue sage sand navy plum teal grey rose gold mint rust"


def write_sample(folder: Path) -> Snapshot:
    """The generator's queue, with names that are easier to follow than its numbers."""
    tables = generate(ORDERS, seed=1, warehouses=len(HUBS), card=True)
    goods, colours = _GOODS.split(), _COLOURS.split()
    skus = {}
    for place, sku in enumerate(tables["skus"]["sku"]):
        size, kind = divmod(place, len(goods) * len(colours))
        skus[sku] = f"{goods[kind % len(goods)]}-{colours[kind // len(goods)]}" + (f"-{size + 1}" if size else "")
    names = {"sku": skus, "warehouse": dict(zip(tables["warehouses"]["warehouse"], HUBS, strict=True))}
    for name, table in tables.items():
        tables[name] = table.with_columns(pl.col(key).replace(names[key]) for key in names if key in table.columns)
    write_tables(tables, folder)
    write_shipping(folder)
    return load(folder)


def quick_plan(sample: Snapshot, options: Options) -> Plan:
    """Gathers split orders from free units on hand, or by swaps with one-unit orders. It is for the sample only."""
    book = RuleBook(sample, options)
    shelves = _Shelves(book)
    on_hand = sample.lines.with_row_index().filter(pl.col("available_on").is_null().all().over("order"))
    split = (pl.col("warehouse").n_unique() > 1) & (pl.col("item").n_unique() == pl.len())
    changes = []
    for order in on_hand.filter(split.over("order")).partition_by("order"):
        lines = order["index"].to_numpy()
        nearest = np.argsort(book.network.distances[book.network.destination[lines[0]]]).tolist()
        if moves := next(filter(None, (shelves.gather(lines, site) for site in nearest)), None):
            changes.append(moves)
    rows = [(change, *move) for change, moves in enumerate(changes, 1) for move in moves]
    return build_plan(
        book, SearchResult(pl.DataFrame(rows, MOVES, orient="row"), UNKNOWN, "finished", notes=[QUICK_PLAN])
    )


class _Shelves:
    """The units on hand, and the one-unit orders that hold them."""

    def __init__(self, book: RuleBook) -> None:
        self._book, self._free = book, book.lot_free.tolist()
        on_hand = book.snapshot.lots.with_row_index().filter(pl.col("available_on").is_null())
        self._lot = {(item, site): lot for lot, item, site in on_hand.select("index", "item", "site").iter_rows()}
        alone = (np.bincount(book.order)[book.order] == 1) & (book.quantity == 1)
        self._singles = defaultdict[int, list[int]](list)  # by lot: the lines of one-unit orders
        for line in np.flatnonzero(alone).tolist():
            self._singles[book.lot.item(line)].append(line)

    def _move(self, line: int, lot: int) -> Move | None:
        """None if a rule is against it. On a slower lane the line leaves sooner."""
        book, lines, lots = self._book, np.array([line]), np.array([lot])
        day = book.ship_by[lines] - book.days_earlier(lines, book.lot_site[lots])
        if banned(book.bans(lines, lots, day)).any():
            return None
        return line, book.quantity.item(line), lot, day.item() if day < book.ship_by[line] else None

    def gather(self, lines: np.ndarray, site: int) -> list[Move]:
        """Brings the lines to the site if it can."""
        book, wanted = self._book, []
        for line in lines[book.home_of(lines) != site].tolist():
            source, units = book.lot.item(line), book.quantity.item(line)
            if (target := self._lot.get((book.item.item(line), site))) is None or not (
                move := self._move(line, target)
            ):
                return []
            lacking = max(units - self._free[target], 0)
            swaps = list(islice(filter(None, (self._move(other, source) for other in self._singles[target])), lacking))
            if len(swaps) < lacking:
                return []
            wanted.append((move, swaps, source, target, units - lacking))
        moves = []
        for move, swaps, source, target, from_shelf in wanted:
            self._free[target] -= from_shelf
            self._free[source] += from_shelf
            for swap in swaps:
                self._singles[target].remove(swap[0])
            moves += [move, *swaps]
        return moves
