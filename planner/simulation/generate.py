"""Synthetic snapshots, for trying the planner, for tests and for benchmarks."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.schema import limits
from planner.simulation import features
from planner.simulation.card import rate_card
from planner.simulation.demand import Demand, draw_demand, draw_recipients, given_demand
from planner.simulation.limits import ADD
from planner.simulation.network import ZONES, Stock, draw_distances, draw_stock
from planner.simulation.routing import Customers, Reservations, Router
from planner.simulation.shapes import LIMITS, SHAPES, Shape
from planner.simulation.towns import TOWNS, draw_map
from planner.snapshot.load import load_baskets

TODAY = date(2026, 3, 2)
PROMISES = (0, 1, 1, 2, 2, 3, 3, 5)  # days from today, equally likely


def generate(
    orders: int | None,
    *,
    seed: int = 1,
    shape: str = "day",
    warehouses: int | None = None,
    baskets: str | Path | pl.DataFrame | None = None,
    costs: bool = False,
    capacities: bool = False,
    rules: bool = False,
    late: bool = False,
    windows: bool = False,
    limit: Collection[str] = (),
    places: bool = False,
    card: bool = False,
    repeats: float = 0.0,
) -> dict[str, pl.DataFrame]:
    """The tables of a simulated snapshot, as `load` takes them. The same arguments give the same tables.

    `baskets` is a table of real order_id, sku and quantity, of which the first `orders` are used (None: all).
    `rules` includes `capacities`, and `limit` names any of LIMITS.
    `card` includes `places`, and goes with the settings `card.SHIPPING`. `repeats` is the share of the orders that go
    to the `recipient` of an earlier one. These three move the customers, and so alter the assignment. The other
    switches only add to a queue.
    """
    kind = checked_shape(shape, orders, warehouses, seed)
    if unknown := set(limit).difference(LIMITS):
        raise InputError(f"there is no limit {min(unknown)!r}; choose from {', '.join(LIMITS)}")
    places |= card
    if places and (costs or "rates" in limit):
        raise InputError("on a map, costs come from --card, not from --costs or --limit rates")
    rng, *streams, for_map, for_repeats = np.random.default_rng(seed).spawn(8 + len(LIMITS))
    if baskets is not None:
        demand = given_demand(load_baskets(baskets), orders)
    elif orders is not None:
        demand = draw_demand(orders, kind, rng)
    else:
        raise InputError("give the number of orders, or baskets")
    count = len(demand.order_ids)
    customers = Customers(rng.integers(0, ZONES, count), rng.choice(PROMISES, count), rng.random(count) < 0.5)
    stock, distances = draw_stock(demand, kind, rng), draw_distances(kind.warehouses, rng)
    if on_map := places and draw_map(kind.warehouses, for_map):
        customers, distances = customers._replace(zone=for_map.integers(0, TOWNS, count)), on_map.distances
    recipient = draw_recipients(count, repeats, for_repeats)
    customers = customers._replace(zone=customers.zone[recipient])
    reservations = Router(demand, stock, customers, distances).reserve_all()

    sites = pl.Series("warehouse", [f"W{site + 1}" for site in range(kind.warehouses)])
    lines, order = _order_table(demand, stock, customers, reservations, sites)
    tables = {"orders": lines, "stock": _stock_table(demand, stock, sites)}
    tables |= {"warehouses": sites.to_frame(), "skus": demand.skus.to_frame("sku")}
    if repeats:
        tables["orders"] = lines.with_columns(recipient="R-" + pl.Series(recipient[order] + 1).cast(pl.String))
    if card:
        tables["rates"] = rate_card()
    if on_map:
        features.add_places(tables, customers.zone[order], on_map, streams[0])
    elif costs or "rates" in limit or "max-weight" in limit:
        features.add_costs(tables, customers.zone[order], distances, streams[0])
    if capacities or rules:
        features.add_capacities(tables, streams[1])
    if rules:
        features.add_rules(tables, order, streams[2])
    if windows:
        features.add_windows(tables, order, streams[3])
    if late:
        features.add_mishaps(tables, streams[4])
    for name, stream in zip(LIMITS, streams[5:], strict=True):
        if name in limit:
            ADD[name](tables, TODAY, stream)
    if "max-weight" in limit and not costs:
        tables.pop("lanes", None)
    return {name: table for name, table in tables.items() if table.width > 1}


def write_tables(tables: dict[str, pl.DataFrame], folder: Path) -> None:
    """One CSV file each. Ids from real baskets get the apostrophe that keeps a spreadsheet from running them."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.with_columns(pl.col(pl.String).str.replace(r"^('*[=+\-@\t\r])", "'${1}")).write_csv(
            folder / f"{name}.csv"
        )


def checked_shape(name: str, orders: int | None, warehouses: int | None, seed: int) -> Shape:
    if name not in SHAPES:
        raise InputError(f"there is no shape {name!r}; choose from {', '.join(SHAPES)}")
    shape = SHAPES[name] if warehouses is None else replace(SHAPES[name], warehouses=warehouses)
    most = int(limits.ROWS / (1 + (1 - shape.single_share) * shape.more_lines) / 1.2)  # some lines take two lots
    if not 0 <= (orders or 0) <= most:
        raise InputError(f"the shape {name} takes 0 to {most:,} orders")
    if not 1 <= shape.warehouses <= limits.WAREHOUSES:
        raise InputError(f"a snapshot has 1 to {limits.WAREHOUSES:,} warehouses")
    if seed < 0:
        raise InputError("the seed must not be negative")
    return shape


def _order_table(
    demand: Demand, stock: Stock, customers: Customers, reservations: Reservations, sites: pl.Series
) -> tuple[pl.DataFrame, np.ndarray]:
    """Also each row's order. A promise slips to the day that its parcel, or a waiting customer's order, is complete."""
    line, delivery, quantity = reservations
    rows = _added_up(quantity, line=line, site=stock.site[delivery], day=stock.day[delivery])
    order = demand.order[rows["line"].to_numpy()]
    group = np.where(customers.waits[order], -1, rows["site"].to_numpy())
    complete = rows.with_columns(order=order, group=group).select(pl.max("day").over("order", "group")).to_series()
    table = pl.DataFrame({
        "order_id": demand.order_ids.gather(order),
        "sku": demand.skus.gather(demand.item[rows["line"].to_numpy()]),
        "quantity": rows["quantity"],
        "warehouse": sites.gather(rows["site"]),
        "ship_by": _dates(pl.Series(np.maximum(customers.promise[order], complete.to_numpy()))),
        "available_on": _dates(rows["day"].replace(0, None)),
    })  # fmt: skip
    return table, order


def _stock_table(demand: Demand, stock: Stock, sites: pl.Series) -> pl.DataFrame:
    rows = _added_up(stock.quantity, item=stock.item, site=stock.site, day=stock.day)
    return pl.DataFrame({
        "warehouse": sites.gather(rows["site"]),
        "sku": demand.skus.gather(rows["item"]),
        "quantity": rows["quantity"],
        "available_on": _dates(rows["day"].replace(0, None)),
    })  # fmt: skip


def _added_up(quantity: np.ndarray, **keys: np.ndarray) -> pl.DataFrame:
    return pl.DataFrame({**keys, "quantity": quantity}).group_by(*keys).agg(pl.sum("quantity")).sort(*keys)


def _dates(days: pl.Series) -> pl.Series:
    return (days.cast(pl.Int32) + (TODAY - date(1970, 1, 1)).days).cast(pl.Date)
