"""Computed lanes against the same lanes, worked out one by one and listed."""

import math
import random
from decimal import Decimal

import polars as pl
import pytest

import planner
from planner.execution.apply import apply_plan
from planner.rules.network import network_of
from planner.simulation.card import SHIPPING
from planner.simulation.generate import generate

TODAY = "2026-03-02"
WEIGHTS = (1, 3, 8, 40)
SERVICES = {
    "Ground": {"zone_distances": [300, 1200], "transit_days": [2, 3, 5], "surcharge_percent": Decimal("12.5")},
    "Air": {"zone_distances": [900], "transit_days": [1, 2], "surcharge": 2},
}


def miles(one, other):
    (north, east), (other_north, other_east) = (map(math.radians, point) for point in (one, other))
    cosine = math.sin(north) * math.sin(other_north)
    return 3958.8 * math.acos(cosine + math.cos(north) * math.cos(other_north) * math.cos(east - other_east))


class Country:
    """A small shop with two services. W1 has a chart for Ground, and Air refuses one SKU."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.tables = generate(60, seed=seed, shape="tight", warehouses=3)
        self.points = {f"{10 + at}000": (rng.uniform(28, 48), rng.uniform(-120, -72)) for at in range(12)}
        self.sites = dict(zip(("W1", "W2", "W3"), self.points, strict=False))
        orders, skus = self.tables["orders"], self.tables["stock"]["sku"].unique().sort()
        self.codes = {order: rng.choice(list(self.points)[3:]) for order in orders["order_id"].unique().sort()}
        self.refused = orders["sku"].mode().min()
        self.tables["skus"] = pl.DataFrame({"sku": skus, "weight": [rng.choice((0.5, 1, 2.5)) for _ in skus]})
        self.cards = {
            (service, zone, weight): Decimal(rng.randrange(100) + 90 * weight * zone + 500 * len(service) % 7) / 100
            for service in SERVICES
            for zone in (1, 2, 3)
            for weight in WEIGHTS
        }

    def computed(self):
        rates = [
            dict(zip(("service", "zone", "up_to_weight"), key, strict=True), cost=cost)
            for key, cost in self.cards.items()
        ]
        chart = {"warehouse": "W1", "service": "Ground", "postal_from": "14", "postal_to": "17", "zone": "3"}
        return planner.load(
            self.tables,
            orders=self.tables["orders"].with_columns(zip=pl.col("order_id").replace_strict(self.codes)),
            warehouses=[{"warehouse": site, "zip": code, "country": "US"} for site, code in self.sites.items()],
            places=[
                {"postal_code": code, "latitude": own[0], "longitude": own[1]} for code, own in self.points.items()
            ],
            rates=rates,
            zones=[chart],
            restrictions=[{"service": "Air", "column": "sku", "value": self.refused, "rule": "never"}],
            shipping={"services": SERVICES, "weight_unit": "lb", "currency": "USD"},
        )

    def listed(self):
        """Each order is a zone of its own."""
        orders = self.tables["orders"]
        grounded = set(orders.filter(sku=self.refused)["order_id"])
        rates = [
            {"warehouse": site, "zone": order, "service": service} | row
            for order, code in self.codes.items()
            for site in self.sites
            for service in SERVICES
            if service != "Air" or order not in grounded
            for row in self._rows(service, site, code)
        ]
        return planner.load(self.tables, orders=orders.with_columns(zone="order_id"), rates=rates)

    def _rows(self, service, site, code):
        terms, far = SERVICES[service], miles(self.points[self.sites[site]], self.points[code])
        zone = 1 + sum(far > end for end in terms["zone_distances"])
        if (service, site) == ("Ground", "W1") and 14 <= int(code[:2]) <= 17:
            zone = 3
        for weight in WEIGHTS:
            cost = self.cards[service, zone, weight] * (100 + terms.get("surcharge_percent", 0)) / 100
            days = terms["transit_days"][zone - 1]
            yield {"up_to_weight": weight, "cost": cost + terms.get("surcharge", 0), "transit_days": days}


def lanes(snapshot):
    """By line and site: the days, and the card."""
    network = network_of(snapshot)
    cards = network.bands.select("card", "service", "up_to_weight", "cost", "slower").rows_by_key("card")
    transit, card = (table[network.destination].ravel().tolist() for table in (network.transit, network.card))
    return [(days, cards[own]) for days, own in zip(transit, card, strict=True)]


@pytest.mark.parametrize("seed", range(4))
def test_computed_lanes_are_the_listed_ones(seed):
    country = Country(seed)
    computed, listed = country.computed(), country.listed()
    assert computed.problems.is_empty() and lanes(computed) == lanes(listed)
    assert len(network_of(computed).served) < len(network_of(listed).served) / 3


def test_a_plan_keeps_its_network_and_apply_writes_it_out(tmp_path):
    snapshot = Country(5).computed()
    plan = planner.solve(snapshot, objective="cost", work_limit=0.1, today=TODAY)
    assert plan.summary.format_version == 3 and plan.summary.cost_after < plan.summary.cost_before
    plan.write(tmp_path / "plan")
    opened = planner.Plan.open(tmp_path / "plan")
    assert lanes(opened.snapshot) == lanes(snapshot)

    apply_plan(opened, approved=plan.changes["change_id"].to_list()).write(tmp_path / "applied")
    again = planner.load(tmp_path / "applied")
    assert again.shipping.equals(snapshot.shipping) and again.problems.is_empty()
    assert planner.solve(again, work_limit=0, today=TODAY).summary.cost_before == plan.summary.cost_after


def test_sixty_sites_share_one_card():
    snapshot = planner.load(generate(3000, shape="stores", card=True), shipping=SHIPPING)
    network = network_of(snapshot)
    assert network.bands.height == snapshot.rates.height == 18 * 8 and snapshot.lanes.is_empty()
    assert network.served[1:].all() and network.served.shape[1] == 60


def test_ship_by_may_be_meant_for_a_slower_service():
    tables = generate(5, warehouses=1)
    tables["orders"] = tables["orders"].with_columns(zone=pl.lit("z"))
    rates = [
        {"zone": "z", "up_to_weight": 9, "cost": 9 - days, "service": f"{days} days", "transit_days": days}
        for days in (1, 4)
    ]
    for usual, slower in ((None, [3, 0]), ("4 days", [0, 0])):
        network = network_of(planner.load(tables, rates=rates, shipping={"usual_service": usual}))
        assert network.bands["slower"].to_list() == slower
