"""Among the plans that save the most parcels: the cheapest or nearest, and then the lower `priority`."""

import pytest

import planner
from tests.plan.naive import day
from tests.solver.making import tables_of
from tests.solver.test_look_ahead import BASKETS

# On the equator, a degree apart is 69 miles. Customers live at the longitude in their order's name: "A10" at 10.
SITES = {"West": 0, "Hub": 1, "Shed": 2, "Mid": 20, "East": 40}
SHIPPING = {"weight_unit": "lb", "zone_distances": [500, 2000], "transit_days": [2, 2, 2]}
CARD = [
    {"zone": zone, "up_to_weight": weight, "cost": cost}
    for weight, costs in ((1, (8, 9, 10)), (20, (12, 25, 40)))
    for zone, cost in enumerate(costs, 1)
]


def mapped(orders, free, *, card=False, sites=SITES, priority=None):
    tables = tables_of(orders, free)
    for line in tables["orders"]:
        line |= {"latitude": 0.5, "longitude": int(line["order_id"][1:]), "ship_by": day(9)}
    tables["warehouses"] = [
        {"warehouse": name, "latitude": 0.5, "longitude": at} | ({"priority": priority.get(name)} if priority else {})
        for name, at in sites.items()
    ]
    if card:
        skus = {lot["sku"] for lot in tables["stock"]}
        tables |= {"rates": CARD, "skus": [{"sku": sku, "weight": 10 if sku == "anvil" else 0.2} for sku in skus]}
    return planner.load(tables, shipping=SHIPPING)


def sites_after(snapshot, **options):
    plan = planner.solve(snapshot, today=day(1), work_limit=0.2, **options)
    assert not [note for note in plan.summary.notes if "failed" in note]
    return dict(plan.moves.select("order_id", "to_warehouse").unique().rows())


@pytest.mark.parametrize("card", [False, True])
def test_each_order_is_gathered_near_its_customer_and_no_other_moves(card):
    orders = "A1 mug West; A1 pen East; B39 mug West; B39 pen East; C20 mug West; C20 pen East; D40 mug West"
    free = "; ".join(f"{sku} {site} 5" for sku in ("mug", "pen") for site in ("West", "Mid", "East"))
    assert sites_after(mapped(orders, free, card=card)) == {"A1": "West", "B39": "East", "C20": "Mid"}


@pytest.mark.parametrize("near", range(6))
def test_the_order_that_makes_way_is_the_one_that_loses_least(near):
    singles = [f"{name}{38 if at == near else 2}" for at, name in enumerate("BCDEFG")]
    orders = "A0 mug East; A0 pen West; " + "; ".join(f"{name} mug West" for name in singles)
    assert sites_after(mapped(orders, "")) == {"A0": "West", singles[near]: "East"}


def test_a_parcel_is_never_given_up_for_postage():
    assert sites_after(mapped("A0 anvil West; A0 pen East", "anvil East", card=True)) == {"A0": "East"}


def test_with_a_card_the_heavy_order_gets_the_near_stock():
    """Only one of the two can have Hub's last pen. By distance alone, that would be A."""
    orders, free = "A0 mug Hub; A0 pen Mid; B5 anvil Hub; B5 pen Mid", "pen Hub; mug Mid; anvil Mid"
    assert sites_after(mapped(orders, free, card=True)) == {"A0": "Mid", "B5": "Hub"}
    assert sites_after(mapped(orders, free)) == {"A0": "Hub", "B5": "Mid"}


@pytest.mark.parametrize("objective", ["shipments", "cost"])
@pytest.mark.parametrize("first", ["West", "Hub", "Shed"])
def test_priority_decides_only_between_equal_prices(first, objective):
    free = "; ".join(f"{sku} {site} 5" for sku in ("mug", "pen") for site in SITES)
    priority = {"East": 0, "Mid": 0, "West": 5, "Hub": 5, "Shed": 5} | {first: 2}
    snapshot = mapped("A1 mug West; A1 pen Hub; B1 mug Shed; C1 pen Hub", free, card=True, priority=priority)
    assert sites_after(snapshot, objective=objective) == {"A1": first}


@pytest.mark.parametrize("first", ["East", "West"])
def test_priority_needs_no_places(first):
    tables = tables_of("A mug East; A pen West; B mug -", "mug West 2; mug East 2; pen East")
    tables["warehouses"] = [{"warehouse": site, "priority": 1 + (site != first)} for site in ("East", "West")]
    assert sites_after(planner.load(tables)) == {"A": first, "B": first}


def test_a_new_line_is_placed_near_its_customer():
    free = "mug West 5; mug Mid 5; mug East 5"
    assert sites_after(mapped("A2 mug -; B22 mug -; C37 mug -", free)) == {"A2": "West", "B22": "Mid", "C37": "East"}


@pytest.mark.parametrize("card", [False, True])
@pytest.mark.parametrize(("spare", "moves"), [("Shed", {"S1": "Shed"}), ("East", {})])
def test_looking_ahead_does_not_send_an_order_far_for_a_small_gain(card, spare, moves):
    baskets = BASKETS.replace("mug", "anvil")
    snapshot = mapped(f"S1 anvil Hub; {baskets}", f"anvil {spare}; pen Hub 50; ink Hub 50", card=card)
    assert sites_after(snapshot, look_ahead=True) == moves


def test_looking_ahead_moves_no_order_for_its_postage_alone():
    snapshot = mapped(f"S40 mug Hub; {BASKETS}", "mug East; pen Hub 50; ink Hub 50", card=True)
    assert sites_after(snapshot, look_ahead=True) == {"S40": "East"}
    assert sites_after(snapshot, look_ahead=True, look_ahead_threshold=0.3) == {}
