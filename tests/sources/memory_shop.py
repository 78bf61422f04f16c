"""A shop in memory, written as a user would write a source of their own.

`MemoryShop` is as it was written for release 1.1.0, and must stay so: it stands for the plug-ins of that release.
"""

import random
from collections import Counter
from datetime import UTC, datetime

from planner.sources import Level, Line, Location, Queue, Shop


class World:
    """Nothing checks the stock when a line moves. `before` and `after` hear of each move."""

    def __init__(self, orders, free):
        self.orders = {order: Counter(lines) for order, lines in orders.items()}  # units by SKU and site
        self.stock = sum(self.orders.values(), Counter(free))
        self.before = self.after = lambda order: None
        self.moves, self.tags, self.down, self.barred = [], {}, None, ()

    @classmethod
    def random(cls, seed, orders=30, skus=14):
        rng = random.Random(seed)
        baskets = {
            f"o{n}": {(f"s{sku}", rng.choice("ABC")): rng.choice((1, 1, 2)) for sku in rng.sample(range(skus), size)}
            for n, size in enumerate(rng.choices((1, 2, 3), k=orders))
        }
        return cls(baskets, {(f"s{sku}", rng.choice("ABC")): 1 for sku in range(skus)})

    def free(self, place):
        return self.stock[place] - sum(lines[place] for lines in self.orders.values())

    def oversold(self):
        return [place for lines in self.orders.values() for place in lines if self.free(place) < 0]

    def parcels(self):
        return {order: len({site for _, site in lines}) for order, lines in self.orders.items()}


class MemoryShop(Shop):
    world = None

    def read(self):
        world = self.world
        lines = [line for order in world.orders for line in self.read_order(order)]
        levels = [Level(sku, sku, site, world.free((sku, site))) for sku, site in world.stock]
        return Queue(lines, levels, {site: Location(site) for site in "ABC"}, world.barred)

    def read_order(self, order):
        if self.world.down:
            raise self.world.down
        common = {"placed_at": datetime.now(UTC), "tags": self.world.tags.get(order, ()), "country": "us"}
        lines = self.world.orders.get(order, {})
        return [
            Line(order, order, f"{order}/{sku}", sku, sku, units, site, channel="web", **common)
            for (sku, site), units in lines.items()
        ]

    def available(self, item, location):
        return self.world.free((item, location))

    def move(self, lines, location):
        world, order = self.world, lines[0][0].order
        world.before(order)
        for line, units in lines if order in world.orders else ():
            assert world.orders[order][line.item, line.location] >= units
            world.orders[order] += {(line.item, location): units, (line.item, line.location): -units}
        world.moves.append(order)
        world.after(order)
