"""Where every unit of a simulated shop is: free, reserved for an order, or shipped."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from planner.options import Options
from planner.plan.measure.tally import tally
from planner.rules.book import RuleBook
from planner.schema.snapshot import Snapshot
from planner.simulation.generate import TODAY
from planner.simulation.shop.world import World
from planner.snapshot.load import load

Lot = tuple[int, int, int]  # item, site, and the day of its delivery; 0 once it is on hand
Shelves = dict[tuple[int, int], int]  # an item's units by site and day


class Ledger:
    def __init__(self, world: World) -> None:
        self.world = world
        self.free: list[Shelves] = [defaultdict(int) for _ in world.skus]
        for item, site in np.argwhere(world.network.opening).tolist():
            self.free[item][site, 0] = world.network.opening.item(item, site)
        self.queue: dict[int, Counter[Lot]] = {}  # by order
        self.promises: dict[int, int] = {}  # by order: the day that it was given, which stock may put after its `due`
        self._sooner: dict[tuple[int, int], int] = {}  # by order and item: a date that a plan has brought forward
        self.shipped = Counter[int]()  # by item
        self._sent: list[tuple[int, ...]] = []  # lines, as `snapshot_of` takes them
        self._coming: dict[tuple[int, int], set[int]] = defaultdict(set)  # the items of each delivery

    def order_stock(self, lot: Lot, units: int) -> None:
        self.free[lot[0]][lot[1:]] += units
        self._coming[lot[1:]].add(lot[0])

    def reserve(self, order: int, lot: Lot, units: int) -> None:
        """Negative units are released."""
        held = self.queue.setdefault(order, Counter())
        self.free[lot[0]][lot[1:]] -= units
        held[lot] += units
        if not held[lot]:
            del held[lot]

    def receive(self, today: int) -> None:
        """Each delivery that is due arrives, or is put off and joins that of a later day."""
        slips = [self.world.slip(site, today) for site in range(len(self.world.network.sites))]
        days = [today + slip if slip else 0 for slip in slips]
        for site, day in enumerate(days):
            for item in self._coming.pop((site, today), ()):
                self.order_stock((item, site, day), self.free[item].pop((site, today), 0))
        for held in self.queue.values():
            for item, site, _ in [lot for lot in held if lot[2] == today]:
                held[item, site, days[site]] += held.pop((item, site, today))

    def ship(self, order: int, packed_with: int) -> Counter[Lot]:
        """Orders that are `packed_with` the same one share their parcels."""
        held = self.queue.pop(order)
        for lot, units in held.items():
            self.shipped[lot[0]] += units
            self._sent.append((packed_with, 0, *lot, units))
        return held

    def postage(self) -> float | None:
        """Of all that has shipped, as a plan counts it."""
        if self.world.network.costs is None:
            return None
        sent = snapshot_of(self.world, self._sent, [line[2:] for line in self._sent])
        book = RuleBook(sent, Options.model_validate({}))
        costs = tally(book, book.packer.today().units).cost
        return None if costs is None else float(costs.sum())

    def export(self) -> Snapshot:
        lines = [
            (order, min(self.promises[order], self._sooner.get((order, lot[0]), self.promises[order])), *lot, units)
            for order, own in self.queue.items()
            for lot, units in own.items()
        ]
        items = {line[2] for line in lines}
        lots = [(item, *place, units) for item in items for place, units in self.free[item].items() if units]
        return snapshot_of(self.world, lines, lots + [line[2:] for line in lines])

    def make(self, moves: pl.DataFrame) -> None:
        """Rows of `Applied.moves`. An order leaves whole, so an earlier date of one line holds for all.

        But if another warehouse's stock is not there by then, the line's parcel is taken to go ahead by itself.
        """
        sites = self.world.network.sites
        ends = [
            (pl.col(f"{side}_warehouse").replace_strict(sites, range(len(sites))), _day(f"{side}_available_on"))
            for side in ("from", "to")
        ]
        rows = moves.select(pl.col("order_id", "sku").cast(int), "quantity", *ends[0], *ends[1])
        for order, item, units, source, was, target, day in rows.iter_rows():
            self.reserve(order, (item, source, was), -units)
            self.reserve(order, (item, target, day), units)
        dated = moves.drop_nulls("new_ship_by").select(
            pl.col("order_id", "sku").cast(int), ends[1][0], _day("new_ship_by")
        )
        for order, item, target, day in dated.iter_rows():
            self._sooner[order, item] = min(day, self._sooner.get((order, item), day))
            others = [arrives for _, site, arrives in self.queue[order] if site != target]
            self.promises[order] = min(self.promises[order], max([day, *others]))


def snapshot_of(
    world: World, lines: Sequence[tuple[int, ...]], lots: Sequence[tuple[int, ...]], *, priced: bool = True
) -> Snapshot:
    """A line is its order, its promise, a Lot and units; site -1 is none. A lot is a Lot and units. Ids are numbers."""
    network = world.network

    def table(rows: Sequence[tuple[int, ...]], *names: str) -> pl.DataFrame:
        return pl.DataFrame(
            np.array(rows, np.int64).reshape(-1, len(names) + 4),
            [*names, "sku", "site", "day", "quantity"],
            orient="row",
        )

    def named(rows: pl.DataFrame) -> pl.DataFrame:
        warehouse = network.sites.gather(rows["site"].replace(-1, None))
        return rows.with_columns(warehouse=warehouse, available_on=_date(pl.col("day").replace(0, None))).drop(
            "site", "day"
        )

    orders = named(table(lines, "order_id", "ship_by")).with_columns(_date(pl.col("ship_by")))
    if (world.recipients != np.arange(len(world.orders))).any():
        orders = orders.with_columns(recipient=world.recipients[orders["order_id"].to_numpy()])
    stock = named(table(lots).group_by("sku", "site", "day").sum().sort("sku", "site", "day"))
    if (costs := network.costs) is None or not priced:
        return load({"orders": orders, "stock": stock})
    addresses, items = costs.addresses[[world.orders[line[0]].zone for line in lines]], stock["sku"].unique()
    skus = pl.DataFrame({"sku": items, "weight": costs.weights[items.to_numpy()]})
    return load(
        {"orders": orders.hstack(addresses), "stock": stock, "skus": skus, **costs.tables}, shipping=costs.shipping
    )


def _date(days: pl.Expr) -> pl.Expr:
    return (days + (TODAY - date(1970, 1, 1)).days).cast(pl.Date)


def _day(column: str) -> pl.Expr:
    return ((pl.col(column) - TODAY) / timedelta(1)).fill_null(0).cast(int)
