"""The simulated snapshots."""

from pathlib import Path

import polars as pl
import pytest

from planner import load
from planner.simulation.card import SHIPPING
from planner.simulation.generate import generate
from planner.simulation.shapes import SHAPES
from tests.snapshot.helpers import content, kinds, refusal


def split_share(orders):
    return (orders.group_by("order_id").agg(pl.n_unique("warehouse"))["warehouse"] > 1).mean()


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_is_sound_and_has_split_orders(shape):
    tables = generate(1000, shape=shape)
    snapshot = load(tables)
    assert (list(tables), snapshot.order_count, kinds(snapshot)) == (["orders", "stock"], 1000, [])
    assert 0.01 < split_share(tables["orders"]) < 0.8


def test_shapes_differ_as_named():
    orders = {shape: generate(2000, shape=shape)["orders"] for shape in SHAPES}
    assert split_share(orders["offpeak"]) < split_share(orders["day"]) < split_share(orders["tight"])
    assert orders["stores"]["warehouse"].n_unique() == 60
    assert 20 < orders["wholesale"].height / 2000 < 28 and orders["wholesale"]["quantity"].mean() > 8


def test_the_seed_decides_everything():
    switches = dict.fromkeys(("costs", "rules", "late", "windows"), True)
    first, again, other = (generate(3000, seed=seed, **switches) for seed in (4, 4, 5))
    assert all(first[name].equals(again[name]) for name in first)
    assert not first["orders"].equals(other["orders"])


@pytest.mark.parametrize("orders", [0, 1, 2])
def test_the_smallest_sizes(orders):
    tables = generate(orders, warehouses=1, costs=True, rules=True, late=True, windows=True)
    assert load(tables).order_count == orders


def test_costs_and_tight_capacities_come_without_other_rules():
    snapshot = load(generate(2000, costs=True, capacities=True))
    assert kinds(snapshot) == [] and snapshot.lanes.height == 7 * 9 and snapshot.skus["weight"].min() > 0
    assert not snapshot.lines["locked"].any() and set(snapshot.warehouses["status"]) == {"open"}
    held = snapshot.lines.group_by("warehouse").agg(pl.sum("quantity")).join(snapshot.warehouses, "warehouse")
    assert ((held["max_units"] - held["quantity"]).abs() <= 1 + held["quantity"] / 100).all()


def test_rules_windows_and_mishaps_add_to_the_same_queue():
    snapshot = load(generate(2000, rules=True, late=True, windows=True))
    assert set(kinds(snapshot)) == {"late", "short", "closed"}
    assert snapshot.lines["locked"].any() and snapshot.skus["ships_alone"].any() and snapshot.lots["safety_stock"].sum()
    assert (snapshot.lines["ship_by_latest"] > snapshot.lines["ship_by"]).any()
    queue = ["order_id", "sku", "quantity", "warehouse", "ship_by"]
    assert snapshot.lines.select(queue).equals(load(generate(2000)).lines.select(queue))


def test_a_map_with_a_card_is_sound_and_repeats_share_an_address():
    tables = generate(1000, shape="stores", card=True, repeats=0.2)
    snapshot = load(tables, shipping=SHIPPING)
    assert kinds(snapshot) == [] and snapshot.rates.height == 18 * 8 and snapshot.places["latitude"].count() > 500
    recipients = tables["orders"].group_by("recipient").agg(pl.n_unique("postal_code"))
    assert 760 < recipients.height < 840 and recipients["postal_code"].max() == 1
    assert "--card" in refusal(generate, 5, places=True, costs=True)


def test_real_baskets_are_kept():
    baskets = pl.DataFrame({"order_id": list("babac"), "sku": ["01", "1x", "01", "01", "z"], "quantity": 3})
    orders = generate(2, baskets=baskets)["orders"]
    totals = orders.group_by("order_id", "sku", maintain_order=True).agg(pl.sum("quantity")).rows()
    assert totals == [("b", "01", 6), ("a", "01", 3), ("a", "1x", 3)]


def test_bad_arguments():
    assert "choose from day" in refusal(generate, 5, shape="night")
    assert "takes 0 to" in refusal(generate, 10**9)
    assert "1 to 10,000 warehouses" in refusal(generate, 5, warehouses=0)


def test_the_sample_is_a_sound_snapshot():
    snapshot = load(Path(__file__).parents[2] / "fixtures" / "sample", strict=True)
    assert snapshot.order_count == 2000
    assert snapshot.rates is not None and snapshot.problems.is_empty()
    lines, lots = content(load(orders=snapshot.lines.drop("place"), stock=snapshot.lots))
    assert (lines, lots) == (snapshot.lines.drop("row", "place").rows(), snapshot.lots.rows())
