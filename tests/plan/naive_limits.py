"""The rules on days, weights, rates, addresses and restrictions in plain Python, on top of naive.py."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from tests.plan.naive import SITES, World, day

LIMITS = (
    "calendar", "daily_units", "daily_parcels", "max_parcels", "ship_to", "whole_lines", "restrictions", "max_weight",
    "rates",
)  # fmt: skip
HORIZON = [day(number) for number in range(20)]


def add_limits(tables, options, chance, rules):
    """Lay some of LIMITS over random tables and options. Day 1 is a Monday."""
    for site in tables["warehouses"]:
        if "calendar" in rules:
            site["open_days"] = chance.choice(["Mon Wed Sat", "Tue-Fri", "Thu-Mon", "Mon-Sun"])
        for name in ("daily_units", "daily_parcels"):
            if name in rules:
                site[name] = chance.choice([1, 1, 2])
        if "max_weight" in rules:
            site["max_weight"] = chance.choice([2, 3, 5])
    if "calendar" in rules:
        tables["calendar"] = [{"warehouse": chance.choice(SITES), "date": day(2), "units": chance.choice([0, 0, 2])}]
    for sku in tables["skus"]:
        sku["hazmat"] = chance.choice(["yes", "no"])
        if {"max_weight", "rates"} & set(rules):
            sku["weight"] = chance.choice(["0", "1", "1.5", "2", "4"])
    most = defaultdict(lambda: chance.choice([1, 1, 2, None]))
    for line in tables["orders"]:
        if "max_parcels" in rules:
            line["max_parcels"] = most[line["order_id"]]
        if "ship_to" in rules:
            line["ship_to"] = chance.choice(["home", "home", "office"])
    if "restrictions" in rules:
        choices = [("hazmat", "yes", "never"), ("zone", "x", "only"), ("order_id", "o1", "never")]
        tables["restrictions"] = [
            {"warehouse": site, **dict(zip(("column", "value", "rule"), chance.choice(choices), strict=True))}
            for site in chance.sample(SITES, 2)
        ]
    if "rates" in rules:
        days = {(lane["warehouse"], lane["zone"]): lane["transit_days"] for lane in tables.pop("lanes", ())}
        tables["rates"] = [
            {
                "warehouse": site, "zone": zone, "up_to_weight": weight, "service": service,
                "cost": chance.choice(costs), "transit_days": days.get((site, zone), 1) + slower,
            }
            for site in SITES for zone in "xy"
            for weight, service, costs, slower in
            [(2, "air", ["3", "4.1"], 0), (chance.choice([3, 6]), "air", ["5", "11"], 0), (5, "road", ["2.5", "6"], 2)]
        ]  # fmt: skip
        options["objective"] = chance.choice(["cost", "cost", "shipments"])
    options["whole_lines"] = "whole_lines" in rules


def rows(table):
    return [] if table is None else table.to_dicts()


def weight_of(units):
    return sum(unit.weight for unit in units)


def within(loads, name, kind, first, last):
    return sum(n for key, n in loads.items() if key[:2] == (name, kind) and first <= key[2] and key[3] <= last)


class Unit(NamedTuple):
    ready: date
    weight: int
    volume: int
    line: int
    lot: int


class LimitedWorld(World):
    def __init__(self, snapshot, options):
        super().__init__(snapshot, options)
        self.exceptions = {(row["warehouse"], row["date"]): row for row in rows(snapshot.calendar)}
        self.rates, self.restrictions = rows(snapshot.rates), rows(snapshot.restrictions)
        self.ruled = {name for name, _ in self.exceptions} | {
            name
            for name, site in self.sites.items()
            if any(site.get(key) is not None for key in ("open_days", "holidays", "daily_units", "daily_parcels"))
        }
        self.loads_today = self.loads(self.start)

    def is_open(self, name, when):
        if row := self.exceptions.get((name, when)):
            return 0 not in (row["units"], row["parcels"])
        return f"{when:%a}" in (self.sites[name].get("open_days") or f"{when:%a}")

    def capacity(self, name, when, kind):
        given = (self.exceptions.get((name, when), {}).get(kind), self.sites[name].get(f"daily_{kind}"), 10**9)
        return next(value for value in given if value is not None) * self.is_open(name, when)

    def open_days(self, name, arrives):
        return [when for when in HORIZON if when >= max(self.today, arrives) and self.is_open(name, when)]

    def last_day(self, name, arrives, due):
        if name not in self.ruled:
            return max(arrives, due)
        days = self.open_days(name, arrives)
        return max((when for when in days if when <= due), default=days[0])

    def barred(self, line, name):
        own = [rule for rule in self.restrictions if rule["warehouse"] == name]
        cells = self.skus[line["sku"]] | line
        return any((cells[rule["column"]] == rule["value"]) == (rule["rule"] == "never") for rule in own)

    def card(self, name, zone, slack):
        """Each row with the days by which it is slower than the fastest, if those are not too many."""
        own = [row for row in self.rates if (row["warehouse"], row["zone"]) == (name, zone)]
        timed = [(row, row["transit_days"] - min(other["transit_days"] for other in own)) for row in own]
        return sorted((pair for pair in timed if pair[1] <= slack), key=lambda pair: (pair[0]["cost"], pair[1]))

    def unit(self, number, lot):
        return Unit(
            self.lots[lot]["available_on"] or date.min, self.skus[self.lines[number]["sku"]]["weight"], 0, number, lot
        )

    def carries(self, row, units):
        return weight_of(units) <= row["up_to_weight"]

    def works(self, name, when):
        """Whether the warehouse's carrier does."""
        return True

    def workdays(self, name, first, last):
        return [when for when in HORIZON if first <= when <= last and self.works(name, when)]

    def allows(self, number, to_lot, new_date):
        line, lot = self.lines[number], self.lots[to_lot]
        name, due = lot["warehouse"], new_date or line["ship_by"]
        if (to_lot, new_date) == (line["lot"], None):
            return True
        card = self.card(name, line["zone"], 0)
        heavy = card and not any(self.carries(row, [self.unit(number, to_lot)]) for row, _ in card)
        if name != line["warehouse"] and (heavy or self.barred(line, name)):
            return False
        allowed = max(due, self.today)
        if line["lot"] is not None and due >= line["ship_by"]:
            allowed = max(
                allowed, self.last_day(line["warehouse"], self.unit(number, line["lot"]).ready, line["ship_by"])
            )
        shut = name in self.ruled and self.last_day(name, self.unit(number, to_lot).ready, due) > allowed
        return not shut and super().allows(number, to_lot, new_date)

    def consignments(self, state, order=None, merged=False):
        """What leaves together: its warehouse, zone, ship date, last day and units."""
        origins = defaultdict(list)
        for serial, (number, lot, new_date) in enumerate(state.elements()):
            line = self.lines[number]
            if lot is not None and order in (None, line["order"]):
                name, unit, due = self.lots[lot]["warehouse"], self.unit(number, lot), new_date or line["ship_by"]
                alone = serial if self.skus[line["sku"]]["ships_alone"] else None
                key = merged or line["order"], line.get("ship_to"), alone, name, line["zone"]
                origins[key].append((self.last_day(name, unit.ready, due), due, unit))
        for (*_, name, zone), left in origins.items():
            while left:
                leaves = min(left)[0]
                going = [(due, unit) for _, due, unit in left if unit.ready <= leaves]
                yield name, zone, min(going)[0], leaves, [unit for _, unit in going]
                left = [entry for entry in left if entry[2].ready > leaves]

    def boxed(self, name, zone, due, leaves, units):
        """The postage of each parcel, its units, and the last day with the services chosen."""
        ready = max(units).ready
        days = self.workdays(name, self.open_days(name, ready)[0], due)
        card, boxes, postage, sooner = self.card(name, zone, max(len(days) - 1, 0)), [], [], 0
        top = max((row for row, _ in card), key=lambda row: row["up_to_weight"], default=None)

        def fits(box):
            return weight_of(box) <= (self.sites[name].get("max_weight") or 10**18) and (
                not top or self.carries(top, box)
            )

        for unit in sorted(units, key=lambda unit: (-unit.weight, -unit.volume, unit.ready)):
            box = next((box for box in boxes if fits([*box, unit])), None)
            boxes.append([unit]) if box is None else box.append(unit)
        for box in boxes if card else ():
            every = [(row, 0) for row, _ in self.card(name, zone, 99)]
            fitting = [pair for pair in card + every if self.carries(pair[0], box)]
            row, slower = fitting[0] if fitting else max(every, key=lambda pair: pair[0]["up_to_weight"])
            postage, sooner = [*postage, row["cost"]], max(sooner, slower)
        leaves = self.last_day(name, ready, days[-1 - sooner]) if sooner else leaves
        return postage or [0] * len(boxes), boxes, leaves

    def count(self, state, order, merged=False):
        shipments, cost = 0, Decimal(0)
        for name, zone, due, leaves, units in self.consignments(state, order, merged):
            postage, *_ = self.boxed(name, zone, due, leaves, units)
            lane = (self.lanes or {}).get((name, zone), {"fixed_cost": 0, "cost_per_weight": 0})
            shipments += len(postage)
            cost += sum(postage) + len(postage) * (lane["fixed_cost"] + self.sites[name]["handling_cost"])
            cost += Decimal(weight_of(units) * lane["cost_per_weight"]) / 10**6
            cost += sum(
                (own.get("unit_cost") or 0) for unit in units for own in (self.lots[unit.lot], self.sites[name])
            )
        return shipments, cost / 10**6

    def loads(self, state, merged=False):
        """Each parcel has its own first day."""
        found = Counter()
        for name, zone, due, last, units in self.consignments(state, None, merged):
            if name in self.ruled:
                _, boxes, leaves = self.boxed(name, zone, due, last, units)
                found.update((name, "parcels", max(self.today, max(box).ready), leaves) for box in boxes)
                found.update((name, "units", max(self.today, unit.ready), leaves) for unit in units)
        return found

    def parties(self):
        """The orders that are counted together."""
        return [[order] for order in range(self.snapshot.order_count)]

    def count_party(self, state, orders):
        return self.count(state, orders[0])

    def packs(self, state, order):
        """Whether the order is within max_parcels, and its lines are whole."""
        lines = [line for line in self.lines if line["order"] == order]
        most = lines[0].get("max_parcels") or self.options.max_parcels
        if most and self.count(state, order)[0] > max(most, self.count(self.start, order)[0]):
            return False
        places = defaultdict(set)
        for number, lot, _ in state if self.options.whole_lines else ():
            if (line := self.lines[number])["order"] == order and lot is not None:
                key = line["sku"], line["ship_by"], line.get("ship_to"), line["warehouse"] or number
                places[key].add(self.lots[lot]["warehouse"])
        return all(len(sites) == 1 for sites in places.values())

    def fits(self, state):
        return self.has_room(state) and all(self.packs(state, order) for order in range(self.snapshot.order_count))

    def has_room(self, state):
        """In the lots, the warehouses and their days. What lacks room lacks it with more orders too."""
        loads = self.loads(state)
        for name, kind in {key[:2] for key in loads}:
            keys = [key for key in (*loads, *self.loads_today) if key[:2] == (name, kind)]
            for first, last in product({self.today, *(key[2] for key in keys)}, {key[3] for key in keys}):
                room = sum(self.capacity(name, when, kind) for when in HORIZON if first <= when <= last)
                span = name, kind, first, last
                if within(loads, *span) > max(room, within(self.loads_today, *span)):
                    return False
        return super().fits(state)

    def harm(self, state):
        late, short, closed, days = super().harm(state)
        for (number, lot, _), units in state.items():
            if lot is not None and self.sites[name := self.lots[lot]["warehouse"]]["status"] != "closed":
                closed += units * self.barred(self.lines[number], name)
        return late, short, closed, days
