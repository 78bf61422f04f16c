"""Warehouses and customer zones on a map, and the stock on the shelves."""

from typing import NamedTuple

import numpy as np

from planner.simulation.demand import Demand
from planner.simulation.shapes import Shape
from planner.vectors import sum_by

ZONES = 9
LAST_DELIVERY = 12  # days from today
BLOCK = 2_000_000  # shelves drawn at once


class Stock(NamedTuple):
    """Deliveries, sorted by item, site and day. Each SKU has enough for all its orders."""

    item: np.ndarray
    site: np.ndarray
    day: np.ndarray  # 0: on hand
    known_from: np.ndarray  # the share of the orders that came in before the order system saw it
    quantity: np.ndarray


def draw_distances(warehouses: int, rng: np.random.Generator) -> np.ndarray:
    """By zone and site, on a unit square."""
    zones, sites = rng.random((ZONES, 1, 2)), rng.random((1, warehouses, 2))
    return np.linalg.norm(zones - sites, axis=2)


def draw_stock(demand: Demand, shape: Shape, rng: np.random.Generator) -> Stock:
    units = sum_by(demand.item, demand.quantity, len(demand.skus))
    lines = np.bincount(demand.item, minlength=len(units))
    size = np.arange(1, shape.warehouses + 1) ** -shape.falloff
    item, site = _draw_shelves(lines, shape.reach * size, rng)
    weight = size[site] * rng.uniform(0.2, 1.8, len(item))
    target = units * np.maximum(shape.cover * rng.uniform(0.6, 1.4, len(units)), 1)
    extra = rng.poisson(shape.shelf_extra * size[site]) * (units // lines)[item]
    quantity = np.ceil(weight * (target / np.bincount(item, weight))[item]).astype(np.int64) + extra

    chance = rng.random(len(item))
    later = np.flatnonzero(chance < shape.inbound_share + shape.restock_share)
    inbound = chance[later] < shape.inbound_share
    delivered = rng.integers((quantity[later] + 1) // 2, quantity[later], endpoint=True)
    quantity[later] -= delivered
    columns = (
        (item, item[later]),
        (site, site[later]),
        (np.zeros(len(item), np.int8), inbound * rng.integers(1, LAST_DELIVERY + 1, len(later))),
        (np.zeros(len(item), np.float32), ~inbound * rng.random(len(later))),
        (quantity, delivered),
    )
    stock = Stock(*(np.insert(shelved, later + 1, coming) for shelved, coming in columns))
    return Stock(*(column[stock.quantity > 0] for column in stock))


def _draw_shelves(lines: np.ndarray, reach: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Which warehouses carry each SKU: more of them the better it sells, and always one."""
    items, sites = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
    step = max(BLOCK // len(reach), 1)
    for first in range(0, len(lines), step):
        appeal = reach * lines[first : first + step, None] ** 0.3
        luck = rng.random(appeal.shape) / appeal
        item, site = np.nonzero(luck <= np.maximum(luck.min(axis=1, keepdims=True), 1))
        items.append((item + first).astype(np.int32))
        sites.append(site.astype(np.int32))
    return np.concatenate(items), np.concatenate(sites)
