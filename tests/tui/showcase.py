"""A hand-made plan with one change of each kind."""

import planner
from tests.plan.making import build, line, load, lot, move
from tests.plan.naive import day

SWAP, GIVER, TAKER, WINDOW, SPLITTER, FIRST, REPAIR = range(1, 8)


def snapshot():
    orders = [
        *(line("SO-12", "pen", "West"), line("SO-12", "notebook", "East", 2), line("SO-7", "pen", "East")),
        *(line("SO-20", "lamp", "East"), line("SO-20", "bulb", "North", 4)),
        *(line("SO-21", "lamp", "West", ship_by=6), line("SO-21", "shade", "East", ship_by=6, available_on=4)),
        line("SO-30", "mug", "East", ship_by=3, ship_by_latest=day(9)),
        line("SO-30", "kettle", "East", ship_by=8, available_on=7),
        *(line("SO-40", "rug", "East"), line("SO-40", "vase", "West"), line("SO-40", "clock", "North")),
        *(line("SO-41", "vase", "East"), line("SO-41", "clock", "East"), line("SO-41", "tray", "East")),
        *(line("SO-42", "tray", "North"), line("SO-42", "bowl", "East")),
        line("SO-50", "quilt", None),
        line("SO-60", "scarf", "East", 3, ship_by=2, available_on=9),
        *(line("SO-70", "jug", "East"), line("SO-70", "stool", "West"), line("SO-71", "stool", "East", locked=True)),
    ]
    stock = [
        lot(row["sku"], row["warehouse"], row["quantity"]) | {"available_on": row["available_on"]} for row in orders
    ]
    stock = [row for row in stock if row["warehouse"]]
    stock += [lot("lamp", "North"), lot("quilt", "West"), lot("scarf", "West", 3)]
    costs = {"East": ("4.20", 1), "West": ("4.90", 1), "North": ("5.10", 2)}
    lanes = [
        {"warehouse": site, "zone": "Z1", "fixed_cost": cost, "cost_per_weight": "0", "transit_days": days}
        for site, (cost, days) in costs.items()
    ]
    return load([row | {"zone": "Z1"} for row in orders], stock, lanes=lanes)


def showcase(folder):
    queue = snapshot()
    changes = [
        [("SO-12", "pen", "East"), ("SO-7", "pen", "West")],
        [("SO-20", "lamp", "North", None, None, 4)],
        [("SO-21", "lamp", "East")],
        [("SO-30", "mug", "East", None, None, 7)],
        [
            *(("SO-40", "vase", "East"), ("SO-40", "clock", "East"), ("SO-42", "tray", "East")),
            *(("SO-41", "vase", "West"), *(("SO-41", sku, "North", None, None, 4) for sku in ("clock", "tray"))),
        ],
        [("SO-50", "quilt", "West")],
        [("SO-60", "scarf", "West")],
    ]
    moves = [[move(queue, *row) for row in change] for change in changes]
    plan = build(queue, moves, planner.Options(repair=True, use_windows=True), most_saved=7)
    plan.write(folder)
    return planner.Plan.open(folder)
