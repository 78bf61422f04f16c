"""Tiny random snapshots, and their best plan by trying every assignment. Shares nothing with the solver."""

import random
from collections import Counter
from datetime import timedelta
from itertools import combinations_with_replacement, product

from hypothesis import strategies as st

from tests.plan.naive import SITES, day

RULES = (
    "locked", "safety", "status", "capacity", "alone", "lanes", "transit", "cost", "windows", "no_new_splits",
    "dirt", "repair", "unassigned",
)  # fmt: skip


def tiny(chance, rules=()):
    """Tables and options. `chance` is a `random.Random`, or Hypothesis's stand-in for one."""
    dirty, orders, held = "dirt" in rules or "repair" in rules, [], Counter()
    for number in range(chance.randint(2, 4)):
        zone, locked = chance.choice("xy"), "locked" in rules and chance.random() < 0.25
        for _ in range(chance.choice([1, 2, 2, 3]) if len(orders) < 6 else 1):
            sku, site, due = chance.choice("abc"), chance.choice(SITES), chance.choice([2, 2, 2, 4])
            arrives = chance.choice([None, None, None, 1, 3 if due > 3 else None])
            if dirty and chance.random() < 0.2:
                arrives = 6
            quantity = chance.choice([1, 1, 1, 2])
            held[site, sku, arrives] += quantity
            orders.append({
                "order_id": f"o{number}", "sku": sku, "quantity": quantity, "warehouse": site, "ship_by": day(due),
                "available_on": day(arrives), "zone": zone, "locked": locked,
                "ship_by_latest": day(due + 2) if "windows" in rules and chance.random() < 0.6 else None,
            })  # fmt: skip
    stock = held.copy()
    for key in held:
        stock[key] -= dirty and chance.random() < 0.15
    for _ in range(chance.randint(0, 5)):
        stock[chance.choice(SITES), chance.choice("abc"), chance.choice([None, None, 3, 5])] += chance.randint(1, 2)
    everywhere = "unassigned" in rules and chance.random() < 0.2
    for line in orders if "unassigned" in rules else ():
        if everywhere or chance.random() < 0.25:
            line |= {"warehouse": None, "available_on": None}
    tables = {
        "orders": orders,
        "stock": [
            {
                "warehouse": site, "sku": sku, "available_on": day(arrives), "quantity": units,
                "safety_stock": int("safety" in rules and chance.random() < 0.3),
            }
            for (site, sku, arrives), units in stock.items()
        ],
        "skus": [{"sku": sku, "weight": "0.25", "ships_alone": "alone" in rules and sku == "a"} for sku in "abc"],
        "warehouses": [
            {
                "warehouse": site,
                "status": chance.choice(["open", "no_new", "closed"]) if "status" in rules else "open",
                "max_units": max(0, load + chance.randint(-1, 1)) if "capacity" in rules else None,
                "handling_cost": chance.choice(["0", "0.35"]),
            }
            for site in SITES
            for load in [sum(units for key, units in held.items() if key[0] == site)]
        ],
    }  # fmt: skip
    if {"lanes", "transit", "cost"} & set(rules):
        tables["lanes"] = [
            {
                "warehouse": site, "zone": zone, "fixed_cost": chance.choice(["3", "4.1", "9"]),
                "cost_per_weight": chance.choice(["0", "0.7", "3.01"]),
                "transit_days": chance.randint(1, 3) if "transit" in rules else 1,
            }
            for site in SITES for zone in "xy" if site == "East" or "lanes" not in rules or chance.random() < 0.75
        ]  # fmt: skip
    options = {
        "objective": "cost" if "cost" in rules else "shipments",
        "repair": "repair" in rules,
        "use_windows": "windows" in rules,
        "no_new_splits": "no_new_splits" in rules and not {"repair", "unassigned"} & set(rules),
        "today": day(1),
    }
    return tables, options


def snapshots(rules=()):
    return st.integers(0, 2**32).map(lambda seed: tiny(random.Random(seed), rules))


def ways_of(world, number, placed):
    """Every way to serve one line. Waiting as long as is allowed can never add a parcel."""
    line = world.lines[number]
    if line["lot"] is None and number not in placed:
        return [((number, None, None),) * line["quantity"]]
    choices = [] if line["lot"] is None else [(number, line["lot"], None)]
    for index, lot in enumerate(world.lots):
        if lot["sku"] != line["sku"]:
            continue
        for last in filter(None, (line["ship_by_latest"], line["ship_by"])):
            leaves = last - timedelta(world.slower(line, lot))
            choice = (number, index, None if leaves == line["ship_by"] else leaves)
            if world.allows(*choice):
                choices += [choice] * (choice not in choices)
                break
    return list(combinations_with_replacement(choices, line["quantity"]))


def standing(world, state):
    """What the planner minimises: bad units and late days under repair, then shipments or cost."""
    late, short, closed, days = world.harm(state) if world.options.repair else (0, 0, 0, 0)
    return late + short + closed, days, world.total(state)[world.options.objective == "cost"]


def best(world, placed=()):
    """The least standing of any valid assignment, and the fewest orders that must change to reach it.

    Of the lines with no warehouse, those in `placed` get one.
    """
    by_cost, reserved = world.options.objective == "cost", world.reserved(world.start)
    limits = [max(lot["quantity"] - lot["safety_stock"], reserved[n]) for n, lot in enumerate(world.lots)]
    partial = {(): (0, 0, 0, 0, Counter())}  # by the stock used so far: the best way to use it
    for order in range(world.snapshot.order_count):
        numbers = [number for number, line in enumerate(world.lines) if line["order"] == order]
        today = Counter({key: units for key, units in world.start.items() if key[0] in numbers})
        patterns = []
        for ways in product(*(ways_of(world, number, placed) for number in numbers)):
            state = Counter(unit for way in ways for unit in way)
            count = world.count(state, order)
            if not (world.options.no_new_splits and count[0] > world.count(today, order)[0]):
                late, _, closed, days = world.harm(state) if world.options.repair else (0, 0, 0, 0)
                lots = [lot for _, lot, _ in state.elements() if lot is not None]
                patterns.append((lots, (late + closed, days, count[by_cost], state != today, state)))
        grown = {}
        for (used, so_far), (lots, more) in product(partial.items(), patterns):
            key = tuple(sorted([*used, *lots]))
            if all(key.count(lot) <= limits[lot] for lot in lots):
                score = tuple(a + b for a, b in zip(so_far[:4], more[:4], strict=True))
                if key not in grown or score < grown[key][:4]:
                    grown[key] = (*score, so_far[4] + more[4])
        partial = grown
    return min((standing(world, state), changed) for *_, changed, state in partial.values() if world.fits(state))
