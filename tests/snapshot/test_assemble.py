"""Lines, lots, rule tables and problems."""

import json
from collections import Counter
from datetime import date
from decimal import Decimal
from itertools import pairwise
from math import ceil, floor
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner import load
from planner.schema import snapshot as contract
from planner.snapshot.grouping import distinct, factorize
from tests.snapshot.helpers import HEADER, kinds, loaded, records, refusal

FIXTURES = sorted((Path(__file__).parents[2] / "fixtures").glob("*/expected.json"))
DATED = HEADER.strip() + ",available_on\n"
ZONED = HEADER.strip() + ",zone\n"
STOCK = "warehouse,sku,quantity,available_on\n"
PENS = STOCK + "East,pen,9,\nWest,pen,9,\n"
LANES = "warehouse,zone,fixed_cost,cost_per_weight,transit_days\n"


def assert_schemas(snapshot):
    for name in ("lines", "lots", "warehouses", "skus", "lanes", "problems"):
        frame = getattr(snapshot, name)
        always = list(getattr(contract, name.upper()).items())  # a rule's own columns come after these
        assert frame is None or list(frame.schema.items())[: len(always)] == always


@pytest.mark.parametrize("case", FIXTURES, ids=lambda path: path.parent.name)
def test_fixtures(case):
    expected = json.loads(case.read_text(encoding="utf-8"))
    if expected.get("exit"):
        assert all(word in refusal(load, case.parent) for word in expected["message"])
    else:
        snapshot = load(case.parent)
        assert_schemas(snapshot)
        assert set(expected.get("problems", [])) <= set(kinds(snapshot))


def test_empty_tables():
    snapshot = load({name: [] for name in ("orders", "stock", "warehouses", "lanes", "skus")})
    assert_schemas(snapshot)
    assert snapshot.order_count == 0


def test_an_orders_lines_come_together_with_their_extras_lock_and_zone():
    orders = (
        f"{ZONED.strip()},locked,line\nB,pen,1,East,,,,1\nA,pen,1,East,,,,2\nB,pen,0,East,,,,3\nB,pen,2,West,,Z,y,4"
    )
    snapshot = loaded(orders, PENS)
    assert snapshot.lines.select("order", "order_id", "zone", "locked", "row").rows() == [
        (0, "B", "Z", True, 1),
        (0, "B", "Z", True, 4),
        (1, "A", None, False, 2),
    ]
    assert snapshot.extras["line"].to_list() == ["1", "4", "2"]
    assert snapshot.notes == ("orders: left out 1 row with nothing to ship.",)


def test_a_blank_ship_by_is_the_day_its_stock_arrives():
    lines = loaded(DATED + "A,pen,1,East,,2026-03-05", STOCK + "East,pen,1,2026-03-05").lines
    assert lines["ship_by"].to_list() == [date(2026, 3, 5)]


def test_stock_rows_add_up_exactly():
    stock = "warehouse,sku,quantity,safety_stock\n" + "East,rope,0.1,\n" * 50 + "East,rope,0.7,0.5\n"
    lots = loaded(HEADER + "A,rope,0.7,East,", stock).lots
    assert lots.select("quantity", "exact", "safety_stock", "free").rows() == [(5, "5.7", 1, 4)]


def test_the_largest_quantities_with_the_finest_fractions_do_not_overflow():
    snapshot = loaded(HEADER + "A,pen,0.000000000000000001,East,", STOCK + "East,pen,1000000000,\n" * 20)
    assert snapshot.lots["free"].to_list() == [20_000_000_000 - 1]


AMOUNTS = st.sampled_from([1, 1, 2, 3, 7, Decimal("0.5"), Decimal("1.25")])
DAYS = st.sampled_from([None, date(2026, 3, 3), date(2026, 3, 5), date(2026, 3, 9)])
SHELVES = {"sku": st.sampled_from("ab"), "warehouse": st.sampled_from("EW")}


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.fixed_dictionaries(SHELVES | {"quantity": AMOUNTS, "ship_by": DAYS}), max_size=7),
    st.lists(st.fixed_dictionaries(SHELVES | {"quantity": AMOUNTS | st.integers(-2, 0), "available_on": DAYS})),
)
def test_undated_lines_take_the_earliest_stock_as_a_clerk_would(lines, stock):
    supply = Counter()
    for lot in sorted(stock, key=lambda lot: lot["available_on"] or date.min):
        supply[lot["sku"], lot["warehouse"], lot["available_on"]] += lot["quantity"]
    for shelf in {lot[:2] for lot in supply}:  # units that leave on a date are taken from the lots before it
        for later, earlier in pairwise(reversed([lot for lot in supply if lot[:2] == shelf])):
            if supply[later] < 0:
                supply[earlier], supply[later] = supply[earlier] + supply[later], 0
    left, expected = supply.copy(), Counter()
    for row, line in sorted(enumerate(lines, 1), key=lambda entry: entry[1]["ship_by"] or date.max):
        shelf = [lot for lot in supply if lot[:2] == (line["sku"], line["warehouse"])]
        usable = [lot for lot in shelf if supply[lot] > 0] or shelf[:1] or [(line["sku"], line["warehouse"], None)]
        need = line["quantity"]
        for lot in usable:
            taken = need if lot == usable[-1] else min(need, left[lot])
            need, left[lot] = need - taken, left[lot] - taken
            expected[row, lot[2]] += taken

    snapshot = load(orders=[line | {"order_id": str(row % 3)} for row, line in enumerate(lines)], stock=stock)
    assert_schemas(snapshot)
    got = snapshot.lines.select("row", "available_on", "quantity", "exact").rows()
    assert {(row, day): Decimal(exact or whole) for row, day, whole, exact in got} == +expected
    assert snapshot.lines["order"].is_sorted()
    key = ["sku", "warehouse", "available_on"]
    assert snapshot.lots[snapshot.lines["lot"]].select(key).equals(snapshot.lines.select(key))
    assert snapshot.lots.sort("item", "site", "available_on").equals(snapshot.lots)
    for *lot, free, short in snapshot.lots.select(*key, "free", "short").rows():
        rest, total = left[tuple(lot)], supply[tuple(lot)]
        assert (free, short) == (max(floor(rest), 0), max(ceil(total - rest - max(total, 0)), 0))


@pytest.mark.parametrize(
    ("orders", "tables", "kind", "words"),
    [
        (HEADER + "A,pen,10,East,", {}, "short", "orders hold 10, and the stock is 9"),
        (HEADER + "A,pen,1,North,", {}, "short", "orders hold 1, and the stock is 0"),
        (DATED + "A,pen,1,East,,", {"stock": STOCK + "East,pen,1,2026-03-05"}, "short", "with another date"),
        (HEADER + "A,pen,1,East,2026-03-03", {"stock": STOCK + "East,pen,1,2026-03-05"}, "late", "on 2026-03-05"),
        (HEADER, {"stock": STOCK + "East,pen,-4,"}, "negative_stock", "is -4"),
        (HEADER + "A,pen,0.5,East,", {}, "fractional", "0.5 is not whole"),
        (HEADER + "A,ink,1,East,", {}, "missing_sku", "does not list"),
        (HEADER + "A,pen,1,East,", {"warehouses": "warehouse,status\nEast,closed"}, "closed", "closed"),
        (HEADER + "A,pen,1,,", {}, "unassigned", "no warehouse"),
        (ZONED + "A,pen,1,East,,Z", {"lanes": LANES + "West,Z,5,0,"}, "no_lane", "to zone Z"),
        (ZONED + "A,pen,1,East,,", {"lanes": LANES + "East,Z,5,0,"}, "no_lane", "no zone"),
        (ZONED + "A,pen,1,East,,Z\nB,pen,1,East,,Z", {"lanes": LANES + "East,Z,5,1,"}, "no_weight", "no weight"),
        (f"{HEADER.strip()},ship_by_latest\nA,pen,1,East,2026-03-03,2026-03-02", {}, "bad_window", "not used"),
    ],
)
def test_each_problem_is_reported_once_and_is_an_error_when_strict(orders, tables, kind, words):
    texts = {"orders": orders, "stock": PENS} | tables
    snapshot = loaded(**texts)
    assert_schemas(snapshot)
    assert snapshot.problems.select("kind", "row").rows() == [(kind, 1)]
    assert words in snapshot.problems["message"][0]
    source = {name: records(text) for name, text in texts.items()}
    if kind in ("closed", "unassigned"):
        assert kinds(load(source, strict=True)) == [kind]
    else:
        assert f"row 1: {kind}: " in refusal(load, source, strict=True)


def test_a_missing_sku_is_short_even_when_stock_counts_unreserved_units():
    snapshot = loaded(HEADER + "A,ink,1,East,\nA,pen,2,East,", "warehouse,sku,free\nWest,pen,1")
    assert snapshot.lots.select("sku", "quantity", "short").rows() == [("ink", 0, 1), ("pen", 2, 0), ("pen", 1, 0)]


@pytest.mark.parametrize("other", ["777", "777.0", "'0777", "07 77"])
def test_similar_ids_are_reported_and_kept_apart(other):
    snapshot = loaded(HEADER + "a1,0777,1,East,\nA1,0777,1,EAST,", STOCK + f"East,{other},5,")
    assert (snapshot.order_count, snapshot.skus.height, snapshot.warehouses.height) == (2, 2, 2)
    similar = snapshot.problems.filter(kind="similar_id")
    assert similar.height == 6
    assert similar.filter(sku=other).select("file", "row").row(0) == ("stock", 1)


def test_rule_tables_cover_every_name_with_defaults():
    snapshot = loaded(
        HEADER + "A,pen,1,East,",
        PENS,
        warehouses="warehouse,max_units,handling_cost\nWest,5,0.25\nWest,5,0.25\nNew,,",
        skus="sku,weight,ships_alone\nsofa,40.5,true",
    )
    assert snapshot.warehouses.rows() == [
        ("East", "open", None, 0),
        ("New", "open", None, 0),
        ("West", "open", 5, 250_000),
    ]
    assert snapshot.skus.rows() == [("pen", 0, False), ("sofa", 40_500_000, True)]


@pytest.mark.parametrize(
    ("orders", "tables", "words"),
    [
        (ZONED + "A,pen,1,East,,Y\nA,pen,1,West,,Z", {}, 'row 2, column "zone": order "A" goes to "Z" here'),
        (HEADER, {"lanes": LANES + "East,Z,5,0,2\nWest,Z,5,0,"}, 'row 2, column "transit_days"'),
        (HEADER, {"lanes": LANES + "East,Z,5,0,\nEast,Z,6,0,"}, "also in row 1, with other values"),
        (HEADER, {"skus": "sku,weight\npen,1\npen,2"}, "also in row 1, with other values"),
        (HEADER + "A,pen,1,East,", {"lanes": LANES + "East,Z,5,0,"}, "the column zone is missing"),
        (HEADER, {"warehouses": "warehouse,max_units\nEast,2.5"}, "should be a valid integer"),
    ],
)
def test_contradictions_are_errors(orders, tables, words):
    assert words in refusal(loaded, orders, PENS, **tables)


def test_texts_whose_hashes_collide_stay_apart(monkeypatch):
    cells = pl.Series(np.random.default_rng(0).integers(0, 9000, 20_000)).cast(pl.String)
    monkeypatch.setattr(pl.Series, "hash", lambda texts: texts.cast(pl.UInt64) % 3000 * 2**40)
    codes, names = factorize(cells, sort=True)
    assert names.equals(cells.unique().sort())
    assert names.gather(codes).equals(cells)


@pytest.mark.parametrize("step", [1, 2**56])
def test_keys_are_numbered_with_or_without_spare_bits(step):
    keys = np.random.default_rng(0).integers(0, 100, 1000) * step
    for ours, numpys in zip(distinct(keys.copy()), np.unique(keys, return_inverse=True), strict=True):
        assert np.array_equal(ours, numpys)
