"""Carriers' days, cut-offs, kits, sizes, borders and recipients in plain Python, on top of naive_limits.py."""

from collections import Counter, defaultdict
from datetime import UTC, date, datetime, timedelta
from math import ceil

from planner.rules.book import RuleBook
from planner.rules.daily import KINDS
from tests.plan.naive import day
from tests.plan.naive_limits import LimitedWorld, weight_of, within

PROMISES = (
    "transit_on", "deliver_by", "ship_after", "cutoff", "holidays", "together", "sizes", "unit_cost", "borders",
    "merge",
)  # fmt: skip
NEEDS = {
    "transit_on": "transit", "deliver_by": "transit", "holidays": "transit", "borders": "transit", "sizes": "rates",
    "unit_cost": "cost",
}  # fmt: skip
HOLIDAY = {"BG": day(2), "GH": day(5)}  # Liberation Day and Independence Day
DIVISOR = 2


def with_needs(rules):
    return [*rules, *(NEEDS[rule] for rule in rules if rule in NEEDS)]


def add_promises(tables, options, chance, rules):
    """Lay some of PROMISES over random tables and options. Returns the `[shipping]` settings."""
    shipping = {}
    if "transit_on" in rules:
        shipping["transit_on"] = chance.choice(["Mon-Fri", "Mon Wed Thu Sat", "Tue Fri-Sun"])
    if "sizes" in rules:
        shipping |= {"dim_divisor": DIVISOR, "length_unit": "in", "weight_unit": "lb"}
        for sku in tables["skus"]:
            sku |= {"length": chance.choice([1, 3, 4, 5, 9]), "width": 1, "height": 1}
    if "cutoff" in rules:
        options["now"] = datetime(2026, 3, 2, 15, tzinfo=UTC)
    options["merge_recipients"] = "merge" in rules
    for site in tables["warehouses"]:
        if "cutoff" in rules:
            site |= {"cutoff": "14:00", "timezone": chance.choice(["Europe/Berlin", "America/New_York"])}
        if "holidays" in rules:
            site["holidays"] = chance.choice([*HOLIDAY, None])
        if "unit_cost" in rules:
            site["unit_cost"] = chance.choice(["0.5", "0", None])
        if "borders" in rules:
            site |= {"country": chance.choice(["FR", "DE", "CH"]), "latitude": 47, "longitude": 7}
    for lot in tables["stock"] if "unit_cost" in rules else ():
        lot["unit_cost"] = chance.choice(["-7", "-1.25", "2", None, None])
    country = {zone: chance.choice(["FR", "CH"]) for zone in "xy"}
    of_order = defaultdict(lambda: (chance.choice("RRRS"), chance.choice("xxxy"), chance.random() < 0.1))
    for line in tables["orders"]:
        if "merge" in rules:
            line |= dict(zip(("recipient", "zone", "no_merge"), of_order[line["order_id"]], strict=True))
        if "cutoff" in rules and chance.random() < 0.3 and not line["available_on"]:
            line["ship_by"] = day(1)
        if "ship_after" in rules:
            line["ship_after"] = chance.choice([None, None, day(2), day(3), line["ship_by"]])
        if "deliver_by" in rules and chance.random() < 0.8 and line["warehouse"]:
            line["deliver_by"] = line["ship_by"] + timedelta(chance.randint(1, 4))
            line["ship_by"] = chance.choice([None, None, line["ship_by"]])
        if "together" in rules:
            line["together"] = chance.choice(["kit", "kit", None])
        if "borders" in rules:
            line |= {"country": country[line["zone"]], "latitude": 48, "longitude": 8}
    return shipping


def area(country):
    return "EU" if country in ("FR", "DE") else country


class PromisedWorld(LimitedWorld):
    def __init__(self, snapshot, options, shipping):
        self._transit_on = snapshot.shipping["transit_on"][0] if "transit_on" in shipping else None
        self._by_week = bool(shipping) or snapshot.places is not None
        self._by_week |= "holidays" in snapshot.warehouses or "deliver_by" in snapshot.lines
        self._spans = RuleBook(snapshot, options).daily.spans.tolist() if options.merge_recipients else ()
        super().__init__(snapshot, options)
        for line, given in zip(self.lines, snapshot.lines["ship_by"], strict=True):
            line["given"], due = given, given
            if line.get("deliver_by"):
                due = min(given or date.max, self.leaves_for(line, line["warehouse"], line["deliver_by"]))
            line["ship_by"] = max(due or date.min, line.get("ship_after") or date.min, self.today)
        self.loads_today = self.loads(self.start)

    def is_holiday(self, name, when):
        return HOLIDAY.get(self.sites[name].get("holidays")) == when

    def is_open(self, name, when):
        return super().is_open(name, when) and ((name, when) in self.exceptions or not self.is_holiday(name, when))

    def works(self, name, when):
        week = self._transit_on or self.sites[name].get("open_days") or f"{when:%a}"
        return not self._by_week or (f"{when:%a}" in week and not self.is_holiday(name, when))

    def step(self, name, when, count):
        """So many working days on from the last one until then."""
        while not self.works(name, when):
            when -= timedelta(1)
        for _ in range(abs(count)):
            when += timedelta(1 if count > 0 else -1)
            while not self.works(name, when):
                when += timedelta(1 if count > 0 else -1)
        return when

    def transit(self, line, name):
        return (self.lanes or {}).get((name, line["zone"]), {}).get("transit_days") or 0

    def leaves_for(self, line, name, arrival):
        return self.step(name, arrival, -self.transit(line, name))

    def slower(self, line, lot):
        name, home, due = lot["warehouse"], line["warehouse"], line["ship_by"]
        if home in (None, name) or any((site, line["zone"]) not in (self.lanes or {}) for site in (name, home)):
            return 0
        if line.get("deliver_by") and (line["available_on"] or date.min) <= due:
            later = min(line["given"] or date.max, self.leaves_for(line, name, line["deliver_by"]))
            if later > due:
                return (due - later).days
        promise = max(self.step(home, due, self.transit(line, home)), line.get("deliver_by") or date.min)
        last = self.leaves_for(line, name, promise)
        return 0 if last >= self.step(name, due, 0) else (due - last).days

    def unit(self, number, lot):
        unit, line, site = super().unit(number, lot), self.lines[number], self.sites[self.lots[lot]["warehouse"]]
        missed = site.get("timezone") == "Europe/Berlin" and site["warehouse"] != line["warehouse"]
        ready = max(unit.ready, line.get("ship_after") or date.min, day(2) if missed else date.min)
        return unit._replace(ready=ready, volume=self.skus[line["sku"]].get("length") or 0)

    def carries(self, row, units):
        return super().carries(row, units) and sum(unit.volume for unit in units) <= row["up_to_weight"] * DIVISOR

    def allows(self, number, to_lot, new_date):
        line, lot = self.lines[number], self.lots[to_lot]
        if (to_lot, new_date) == (line["lot"], None):
            return True
        ready = self.unit(number, to_lot).ready
        if ready > (lot["available_on"] or date.min) and ready > (new_date or line["ship_by"]):
            return False
        if self.snapshot.places is not None:
            homes = {
                area(self.snapshot.places["country"][line["place"]]),
                area(self.sites.get(line["warehouse"], {}).get("country")),
            }
            if area(self.sites[lot["warehouse"]]["country"]) not in homes:
                return False
        return super().allows(number, to_lot, new_date)

    def kit_parcels(self, state, order):
        parcels = 0
        for name, zone, _, _, units in self.consignments(state, order):
            lines = [(unit, self.lines[unit.line]) for unit in units]
            if kit := [
                unit for unit, line in lines if line.get("together") and not self.skus[line["sku"]]["ships_alone"]
            ]:
                top = max((row["up_to_weight"] for row, _ in self.card(name, zone, 0)), default=10**18)
                parcels += max(1, ceil(weight_of(kit) / min(top, self.sites[name].get("max_weight") or top)))
        return parcels

    def packs(self, state, order):
        within = self.kit_parcels(state, order) <= max(1, self.kit_parcels(self.start, order))
        return within and super().packs(state, order)

    def parties(self):
        found = defaultdict(list)
        for order in range(self.snapshot.order_count):
            lines = [line for line in self.lines if line["order"] == order]
            keys = {(line.get("recipient"), line["zone"], line.get("ship_to")) for line in lines}
            apart = any(line.get("no_merge") or line["locked"] or line["lot"] is None for line in lines)
            found[order if apart or len(keys) > 1 or not self.options.merge_recipients else min(keys)].append(order)
        return list(found.values())

    def count_party(self, state, orders):
        state = Counter({key: units for key, units in state.items() if self.lines[key[0]]["order"] in orders})
        apart, joint = (self.count(state, None, merged) for merged in (False, True))
        by_cost = self.options.objective == "cost"
        merges = joint[by_cost] < apart[by_cost] and not (self.spreads(state) or self.overloads(state))
        return joint if merges else apart

    def total(self, state):
        counts = [self.count_party(state, orders) for orders in self.parties()]
        return sum(shipments for shipments, _ in counts), sum(cost for _, cost in counts)

    def is_guarded(self, order):
        lines = [line for line in self.lines if line["order"] == order]
        kit = any(line.get("together") and not self.skus[line["sku"]]["ships_alone"] for line in lines)
        return kit or lines[0].get("max_parcels") or self.options.no_new_splits

    def spreads(self, state):
        merged = [(Counter(found[-1]), len(self.boxed(*found)[0])) for found in self.consignments(state, None, True)]
        for found in self.consignments(state):
            own, parcels = Counter(found[-1]), len(self.boxed(*found)[0])
            kept = any(own <= units and shared <= parcels for units, shared in merged)
            if self.is_guarded(self.lines[found[-1][0].line]["order"]) and not kept:
                return True
        return False

    def overloads(self, state):
        """Whether merging adds to a daily limit. Which of those the stock could reach is taken from the planner."""
        apart, joint = self.loads(state), self.loads(state, True)
        for site, first, last, parcels, _ in self._spans:
            span = (
                list(self.sites)[site],
                KINDS[parcels],
                *(date(1970, 1, 1) + timedelta(max(0, n)) for n in (first, last)),
            )
            if within(joint, *span) > within(apart, *span):
                return True
        return False
