"""docs/rules.md in plain Python, and random snapshots and changes to try it on. Uses nothing of planner.plan."""

import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from itertools import combinations

import planner

DAY_ONE = date(2026, 3, 1)
SITES = ("East", "North", "West")


def day(number):
    return None if number is None else DAY_ONE + timedelta(number)


def random_tables(seed, rules=True):
    chance = random.Random(seed)
    on = {name for name in ("lanes", "caps", "status", "dirt", "alone") if rules and chance.random() < 0.5}
    orders, held = [], Counter()
    for number in range(chance.randint(6, 12)):
        zone, due, locked = chance.choice("xy"), chance.randint(2, 5), rules and chance.random() < 0.05
        for sku in chance.sample("abcd", chance.randint(1, 3)):
            ship_by = due + (chance.random() < 0.2)
            site, arrives, quantity = (
                chance.choice(SITES),
                chance.choice([None, None, None, 2]),
                chance.choice([1, 1, 2]),
            )
            if "dirt" in on and (roll := chance.random()) < 0.25:
                site, arrives = (None, None) if roll < 0.1 else (site, 7)
            held[site, sku, arrives] += quantity
            orders.append({
                "order_id": f"o{number}", "sku": sku, "quantity": quantity, "warehouse": site, "ship_by": day(ship_by),
                "available_on": day(arrives), "zone": zone, "locked": locked,
                "ship_by_latest": day(ship_by + 2) if rules and chance.random() < 0.4 else None,
            })  # fmt: skip
    stock = []
    for key in [(site, sku, arrives) for site in SITES for sku in "abcd" for arrives in (None, 2, 4, 7)]:
        spare = chance.choice([0, 0, 0, 0, 0, 1, 2]) - ("dirt" in on and held[key] > 0 and chance.random() < 0.1)
        if held[key] + spare or key[2] is None:
            row = {"warehouse": key[0], "sku": key[1], "available_on": day(key[2]), "quantity": held[key] + spare}
            stock.append(row | {"safety_stock": int(rules and chance.random() < 0.1)})
    loads = {site: sum(units for key, units in held.items() if key[0] == site) for site in SITES}
    warehouses = [
        {
            "warehouse": site,
            "status": chance.choice(["open", "open", "open", "no_new", "closed"]) if "status" in on else "open",
            "max_units": max(loads[site] + chance.randint(-1, 2), 0)
            if "caps" in on and chance.random() < 0.7
            else None,
            "handling_cost": chance.choice(["0", "0.35"]),
        }
        for site in SITES
    ]
    skus = [{"sku": sku, "weight": "0.333333", "ships_alone": "alone" in on and sku == "a"} for sku in "abcd"]
    tables = {"orders": orders, "stock": stock, "warehouses": warehouses, "skus": skus}
    if "lanes" in on:
        tables["lanes"] = [
            {
                "warehouse": site, "zone": zone, "fixed_cost": chance.choice(["3", "4.1", "9"]),
                "cost_per_weight": chance.choice(["0", "0.700001"]), "transit_days": chance.choice([1, 1, 2]),
            }
            for site in SITES for zone in "xy" if chance.random() < 0.9
        ]  # fmt: skip
    return tables


def random_options(seed, tables, **values):
    chance = random.Random(f"options {seed}")
    flags = {name: chance.random() < 0.4 for name in ("repair", "use_windows", "no_new_splits")}
    objective = "cost" if "lanes" in tables and chance.random() < 0.5 else "shipments"
    return planner.Options(**flags, objective=objective, min_saving=chance.choice(["0", "0", "0.5"]), **values)


class World:
    """An assignment is a Counter of units by (line, lot, new date), and a move is (line, quantity, lot, new date)."""

    def __init__(self, snapshot, options):
        self.snapshot, self.options = snapshot, options
        self.lines, self.lots = snapshot.lines.to_dicts(), snapshot.lots.to_dicts()
        for line in self.lines if options.today else ():
            line["ship_by"] = max(line["ship_by"] or date.min, options.today)  # overdue is due today
        self.sites = {row["warehouse"]: row for row in snapshot.warehouses.to_dicts()}
        self.skus = {row["sku"]: row for row in snapshot.skus.to_dicts()}
        lanes = snapshot.lanes
        self.lanes = None if lanes is None else {(row["warehouse"], row["zone"]): row for row in lanes.to_dicts()}
        self.start = Counter({(n, line["lot"], None): line["quantity"] for n, line in enumerate(self.lines)})
        self.today = options.today or min(line["ship_by"] for line in self.lines)

    def after(self, moves):
        state = self.start.copy()
        for line, quantity, lot, new_date in moves:
            state[line, self.lines[line]["lot"], None] -= quantity
            state[line, lot, new_date] += quantity
        assert min(state.values()) >= 0
        return +state

    def reserved(self, state):
        total = Counter()
        for (_, lot, _), units in state.items():
            if lot is not None:
                total[lot] += units
                total[self.lots[lot]["warehouse"]] += units
        return total

    def fits(self, state):
        was, now = self.reserved(self.start), self.reserved(state)
        limits = {n: lot["quantity"] - lot["safety_stock"] for n, lot in enumerate(self.lots)}
        limits |= {name: site["max_units"] for name, site in self.sites.items() if site["max_units"] is not None}
        return all(now[key] <= max(limit, was[key]) for key, limit in limits.items())

    def slower(self, line, lot):
        if self.lanes is None or line["warehouse"] is None:
            return 0
        new, old = (self.lanes.get((site, line["zone"])) for site in (lot["warehouse"], line["warehouse"]))
        return max(new["transit_days"] - old["transit_days"], 0) if new and old else 0

    def allows(self, number, to_lot, new_date):
        line, lot, repair = self.lines[number], self.lots[to_lot], self.options.repair
        if to_lot == line["lot"] and new_date is None:
            return True
        late = (line["available_on"] or date.min) > line["ship_by"]
        troubled = late or (line["lot"] is not None and self.lots[line["lot"]]["short"] > 0)
        status, stays = self.sites[lot["warehouse"]]["status"], lot["warehouse"] == line["warehouse"]
        if line["locked"] or lot["sku"] != line["sku"] or (troubled and not repair) or (status != "open" and not stays):
            return False
        if to_lot != line["lot"] and (lot["short"] or (repair and status == "closed")):
            return False
        used = {lot["warehouse"], line["warehouse"]} - {None}
        if self.lanes is not None and any((site, line["zone"]) not in self.lanes for site in used):
            return False
        slower, leaves, arrives = self.slower(line, lot), new_date or line["ship_by"], lot["available_on"] or date.min
        window = line["ship_by_latest"] if self.options.use_windows and not troubled else None
        window = window and max(window, line["ship_by"])
        if (
            not (self.today if slower > 0 else line["ship_by"])
            <= leaves
            <= (window or line["ship_by"]) - timedelta(slower)
        ):
            return False
        return arrives <= leaves or (late and slower <= 0 and arrives <= line["available_on"])

    def valid(self, state):
        return self.fits(state) and all(lot is None or self.allows(line, lot, new) for line, lot, new in state)

    def replay(self, steps):
        """Every prefix is valid. Returns the assignment at the end."""
        state = self.start.copy()
        for step in steps.partition_by("step", maintain_order=True):
            assert len({self.lines[number]["order"] for number in step["line"]}) == 1
            for row in step.iter_rows(named=True):
                holdings = [
                    key for key in state if key[:2] == (row["line"], row["from_lot"]) and state[key] >= row["quantity"]
                ]
                state[holdings[0]] -= row["quantity"]
                state[row["line"], row["to_lot"], row["new_ship_by"]] += row["quantity"]
            assert self.valid(+state)
        return +state

    def count(self, state, order):
        """Shipments and cost, by trying every set of leaving days."""
        shipments, cost = 0, Decimal(0)
        mine = [
            (self.lines[n], lot, new, units)
            for (n, lot, new), units in state.items()
            if self.lines[n]["order"] == order
        ]
        for name, site in self.sites.items():
            windows, parcels, weight, zone = [], 0, 0, None
            for line, lot, new_date, units in mine:
                if lot is None or self.lots[lot]["warehouse"] != name:
                    continue
                arrives, zone = self.lots[lot]["available_on"] or date.min, line["zone"]
                weight += units * Decimal(self.skus[line["sku"]]["weight"]) / 10**6
                if self.skus[line["sku"]]["ships_alone"]:
                    parcels += units
                else:
                    windows.append((arrives, max(arrives, new_date or line["ship_by"])))
            parcels += next(
                size
                for size in range(len(windows) + 1)
                for days in combinations({last for _, last in windows}, size)
                if all(any(first <= leave <= last for leave in days) for first, last in windows)
            )
            lane = (self.lanes or {}).get((name, zone), {"fixed_cost": 0, "cost_per_weight": 0})
            shipments += parcels
            cost += (
                parcels * (lane["fixed_cost"] + site["handling_cost"]) + weight * lane["cost_per_weight"]
            ) / Decimal(10**6)
        return shipments, cost

    def total(self, state):
        counts = [self.count(state, order) for order in range(self.snapshot.order_count)]
        return sum(shipments for shipments, _ in counts), sum(cost for _, cost in counts)

    def harm(self, state):
        """Late, short and closed-site units, and late days."""
        late = closed = late_days = 0
        for (line, lot, new_date), units in state.items():
            if lot is not None:
                days = ((self.lots[lot]["available_on"] or date.min) - (new_date or self.lines[line]["ship_by"])).days
                late, late_days = late + units * (days > 0), late_days + units * max(days, 0)
                closed += units * (self.sites[self.lots[lot]["warehouse"]]["status"] == "closed")
        reserved = self.reserved(state)
        short = sum(max(reserved[n] - max(lot["quantity"], 0), 0) for n, lot in enumerate(self.lots) if lot["short"])
        return late, short, closed, late_days

    def gains(self, moves):
        first = [(line, units, lot, None) for line, units, lot, _ in moves if self.lines[line]["lot"] is None]
        before, after = self.after(first), self.after(moves)
        if self.options.repair and self.harm(after) != self.harm(before):
            return True
        orders = {self.lines[move[0]]["order"] for move in moves}
        counts = [(self.count(before, order), self.count(after, order)) for order in orders]
        if self.options.no_new_splits and any(new[0] > old[0] for old, new in counts):
            return False
        gain = sum(old[self.options.objective == "cost"] - new[self.options.objective == "cost"] for old, new in counts)
        return bool(first) or (gain > 0 and gain >= self.options.min_saving * len(orders))

    def propose(self, chance, orders):
        """Moves that gather each order at one warehouse. Most obey the rules."""
        moves = []
        for order in orders:
            site = chance.choice(SITES)
            for number, line in enumerate(self.lines):
                if line["order"] != order or chance.random() < 0.1:
                    continue
                lots = [n for n, lot in enumerate(self.lots) if (lot["sku"], lot["warehouse"]) == (line["sku"], site)]
                to_lot = lots[0] if chance.random() < 0.7 else chance.choice(lots)
                waits = self.options.use_windows and chance.random() < 0.3 and line["ship_by_latest"]
                leaves = (waits or line["ship_by"]) - timedelta(self.slower(line, self.lots[to_lot]))
                new_date = None if leaves == line["ship_by"] else leaves
                part = line["lot"] is not None and chance.random() < 0.1
                if (to_lot, new_date) != (line["lot"], None) and (
                    self.allows(number, to_lot, new_date) or chance.random() < 0.1
                ):
                    moves.append((number, 1 if part else line["quantity"], to_lot, new_date))
        return moves

    def random_changes(self, seed, tries=150):
        """Changes that are valid one after another, and proposals that would not be valid as the next one."""
        chance, changes, refused = random.Random(seed), [], []
        free = list(range(self.snapshot.order_count))
        for _ in range(tries):
            if not (moves := self.propose(chance, chance.sample(free, min(len(free), chance.choice([1, 2, 2, 3]))))):
                continue
            if self.valid(self.after([move for change in [*changes, moves] for move in change])) and self.gains(moves):
                changes.append(moves)
                free = [order for order in free if all(self.lines[move[0]]["order"] != order for move in moves)]
            else:
                refused.append([*changes, moves])
        return changes, refused


def moves_of(table):
    return table.select("line", "quantity", "to_lot", "new_ship_by").rows()
