"""A shop's own database, with its own staff and an audit. Nothing here uses the planner."""

import random
import sqlite3
from collections import Counter, defaultdict
from contextlib import closing, suppress

import psycopg

TABLES = """
drop table if exists open_lines; drop table if exists levels; drop table if exists outbox;
create table open_lines (
    id integer primary key, order_id text, sku text, quantity integer, warehouse text, ship_by date, available_on date
);
create table levels (
    warehouse text, sku text, quantity integer, free integer {check}, available_on date
);
create table outbox (line integer, target text, note text)
"""
ORDERS = "select id as line_key, order_id, sku, quantity, warehouse, ship_by from open_lines"
MOVE = "update open_lines set warehouse = :to_warehouse where id = :line_key and warehouse = :from_warehouse"
PLAIN = {"orders": ORDERS, "stock": "select warehouse, sku, quantity from levels", "move": [MOVE]}
COUNTERS = PLAIN | {
    "stock": "select warehouse, sku, free as available from levels",
    "move": [
        MOVE,
        "update levels set free = free + :quantity where sku = :sku and warehouse = :from_warehouse",
        "update levels set free = free - :quantity where sku = :sku and warehouse = :to_warehouse",
    ],
}
HELD = "select coalesce(sum(quantity), 0) from open_lines where sku = %s and warehouse = %s"
AT = "where sku = %s and warehouse = %s"


class Store:
    """One connection."""

    def __init__(self, url):
        self.url, self.is_sqlite = url, url.startswith("sqlite")
        if self.is_sqlite:
            self.db = sqlite3.connect(url.removeprefix("sqlite:///"), isolation_level=None, check_same_thread=False)
        else:
            self.db = psycopg.connect(url, autocommit=True)

    def __call__(self, text, *values):
        cursor = self.db.execute(text.replace("%s", "?"), values) if self.is_sqlite else self.db.execute(text, values)
        return cursor.fetchall() if cursor.description else None

    def close(self):
        self.db.close()

    def fill(self, world, counters=False):
        """With `counters`, the column `free` is kept up, and may not fall below 0."""
        self("begin")
        for statement in TABLES.format(check="check (free >= 0)" * counters).split(";"):
            self(statement)
        lines = [(order, *line) for order, own in world.orders.items() for line in own.items()]
        for key, (order, (sku, site), units) in enumerate(lines, 1):
            self("insert into open_lines values (%s, %s, %s, %s, %s, '2026-03-04', null)", key, order, sku, units, site)
        for (sku, site), units in world.stock.items():
            self("insert into levels values (%s, %s, %s, %s, null)", site, sku, units, world.free((sku, site)))
        self("commit")

    def orders(self):
        found = defaultdict(Counter)
        for order, sku, site, units in self("select order_id, sku, warehouse, quantity from open_lines"):
            found[order][sku, site] += units
        return dict(found)

    def audit(self, counters=False):
        """Nothing is oversold. Returns the parcels of each order."""
        orders, levels = self.orders(), self("select sku, warehouse, quantity, free from levels")
        held = sum(orders.values(), Counter())
        assert held <= Counter({(sku, site): units for sku, site, units, _ in levels})
        assert not counters or all(free == units - held[sku, site] for sku, site, units, free in levels)
        return {order: len({site for _, site in lines}) for order, lines in orders.items()}

    def buy(self, key, sku, site):
        """Under a lock on the level, as a careful shop does."""
        ((units,),) = self(f"select quantity from levels {AT} {self._for_update}", sku, site)
        if units > self(HELD, sku, site)[0][0]:
            self("insert into open_lines values (%s, %s, %s, 1, %s, '2026-03-04', null)", key, f"new{key}", sku, site)
            self(f"update levels set free = free - 1 {AT}", sku, site)

    def remove(self, order, picked):
        """Returns the lines that it had."""
        lines = self("delete from open_lines where order_id = %s returning sku, warehouse, quantity", order)
        for sku, site, units in lines:
            change = "quantity = quantity - %s" if picked else "free = free + %s"
            self(f"update levels set {change} {AT}", units, sku, site)
        return Counter({(sku, site): units for sku, site, units in lines})

    def begin(self):
        self("begin immediate" if self.is_sqlite else "begin")

    @property
    def _for_update(self):
        return "" if self.is_sqlite else "for update"


def trade(url, world, seed, stop, done):
    """Picks, cancels and buys until `stop`, and outlives deadlocks and restarts. `done` counts each."""
    rng, orders, places, key = random.Random(seed), sorted(world.orders), sorted(world.stock), seed * 10**6
    while not stop.wait(0.01):
        with suppress(psycopg.OperationalError, sqlite3.OperationalError), closing(Store(url)) as store:
            while not stop.wait(0.03):
                store.begin()
                leaving = done["pick"] + done["cancel"] < len(orders) / 10  # however slow the machine is
                if (action := rng.choice(["buy", "buy", *["pick", "cancel"] * leaving])) == "buy":
                    store.buy(key := key + 1, *rng.choice(places))
                else:
                    store.remove(rng.choice(orders), action == "pick")
                store("commit")
                done[action] += 1
