"""A small plan on the map, under a card whose prices are easy to add up."""

import polars as pl

import planner
from tests.plan.making import line, lot, plan_of
from tests.plan.naive import day

NEAR, TRADE, MERGE, GATHER = range(1, 5)
SITES = {"Newark": "07102", "Reno": "89501"}
NEW_YORK, SAN_FRANCISCO = "10001", "94103"  # zones 1 and 8 from Newark; zones 8 and 3 from Reno
SETTINGS = """[shipping]
currency = "EUR"
zone_distances = [50, 150, 300, 600, 1000, 1400, 1800]
transit_days = [1, 1, 1, 1, 1, 1, 1, 3]
"""


def _to(name, code):
    return {"postal_code": code, "Ship To Name": name, "Ship To Street": "1 <b>Elm [/b]St"}


def mapped_snapshot(folder, sites=SITES):
    """A parcel costs 4 more than its zone."""
    east, west = sites
    orders = [
        line("near", "pen", west, **_to("Ann Lee", NEW_YORK)),
        line("near", "ink", east, **_to("Ann Lee", NEW_YORK)),
        *(line("far", sku, site, **_to("Bo Ray", SAN_FRANCISCO)) for sku, site in (("cap", west), ("hat", east))),
        line("giver", "cap", east, **_to("Cy Orr", NEW_YORK)),
        *(line(order, sku, east, **_to("Di Fox", NEW_YORK)) for order, sku in (("one", "mug"), ("two", "jug"))),
        line("stays", "rug", east, **_to("Ed Roe", NEW_YORK)),
        line("comes", "mat", west, **_to("ED ROE", NEW_YORK)),
    ]
    stock = [lot(row["sku"], row["warehouse"]) for row in orders] + [lot("pen", east), lot("mat", east)]
    folder.mkdir(parents=True)
    (folder / "planner.toml").write_text(SETTINGS)
    tables = {
        "orders": orders,
        "stock": stock,
        "warehouses": [{"warehouse": name, "postal_code": code} for name, code in sites.items()],
        "rates": [{"zone": zone, "max_weight": 50, "cost": 4 + zone} for zone in range(1, 9)],
        "skus": [{"sku": sku, "weight": 1} for sku in dict.fromkeys(row["sku"] for row in orders)],
    }
    for name, rows in tables.items():
        pl.DataFrame(rows).write_csv(folder / f"{name}.csv")
    return planner.load(folder)


def mapped_plan(folder, sites=SITES):
    """NEAR saves 12. TRADE saves a parcel too: 7 + 12 + 5 become 12 + 12. MERGE saves 5, and GATHER 7 + 5."""
    east, west = sites
    changes = (
        [("near", "pen", east)],
        [("far", "cap", east, None, None, 3), ("giver", "cap", west, None, None, 3)],
        [("one", "mug", east), ("two", "jug", east)],
        [("stays", "rug", east), ("comes", "mat", east)],
    )
    plan_of(mapped_snapshot(folder / "export", sites), *changes, merge_recipients=True, today=day(1)).write(
        folder / "plan"
    )
    return planner.Plan.open(folder / "plan")
