from collections import Counter
from datetime import timedelta
from itertools import combinations_with_replacement, product

import pytest

import planner
from planner.analysis.explain.change import why_it_works
from planner.analysis.explain.network import Network
from planner.analysis.explain.orders import Members, count_parcels, read_orders
from planner.analysis.explain.sites import Obstacle
from planner.analysis.explain.split import why_split
from planner.analysis.explain.words import Dates, listed
from tests.plan.making import build, line, load, lot, plan_of, random_plan
from tests.plan.naive import day, moves_of
from tests.tui import showcase


def sentence(plan, change):
    return why_it_works(plan, change, Members(plan.parcels(change=change)), Dates.of(plan))


def explain(plan, order=0):
    return why_split(Network(plan, Dates.of(plan)), next(read_orders(plan.parcels([order]))))


def test_why_each_kind_of_change_works(tmp_path):
    plan = showcase.showcase(tmp_path / "plan")
    one = "and ships in one parcel instead of 2"
    assert [sentence(plan, change) for change in (1, 2, 3, 4, 6, 7)] == [
        f"SO-12 takes the pen that SO-7 frees at East {one}; SO-7 ships from West, still on time.",
        f"SO-20 takes lamp from free stock at North, leaves by Mar 5 for the slower lane {one}.",
        f"SO-21 takes the lamp that change 2 frees at East {one}.",
        f"SO-30 waits until Mar 8 within its window {one}.",
        "SO-50 takes quilt from free stock at West and so has a warehouse for what had none.",
        "SO-60 takes 3 \N{MULTIPLICATION SIGN} scarf from free stock at West and is no longer late.",
    ]
    assert "SO-41 gets 3 SKUs from West and North" in sentence(plan, showcase.SPLITTER)
    assert "in 2 parcels instead of 1" in sentence(plan, showcase.SPLITTER)


def test_stock_that_is_only_partly_freed_and_an_order_that_waits_for_a_delivery():
    orders = [line("A", "007", "West", 2), line("A", "ink", "East"), line("B", "007", "East", ship_by=9)]
    stock = [lot("007", "West", 2), lot("007", "East", 2), lot("007", "East", 1, 8), lot("ink", "East")]
    text = sentence(plan_of(load(orders, stock), [("A", "007", "East"), ("B", "007", "East", 8)]), 1)
    assert "at East (partly freed by B)" in text
    assert text.endswith("B uses stock that arrives by Mar 9 at East, still on time.")


def test_a_change_that_only_cuts_cost_says_how_much():
    lanes = [{"warehouse": site, "zone": "Z", "fixed_cost": cost} for site, cost in (("East", 9), ("West", 4))]
    snapshot = load([line("A", "pen", "East", zone="Z")], [lot("pen", "East"), lot("pen", "West")], lanes=lanes)
    plan = plan_of(snapshot, [("A", "pen", "West")], objective="cost")
    assert sentence(plan, 1) == "To cut the cost by 5.00, A takes pen from free stock at West."


def test_a_repair_of_an_oversold_line_says_what_it_is_for():
    snapshot = load([line("A", "pen", "East")], [lot("pen", "East", 0), lot("pen", "West")])
    plan = plan_of(snapshot, [("A", "pen", "West")], repair=True)
    assert sentence(plan, 1) == "To cover a shortage, A takes pen from free stock at West."


def split_order(ink_at_east=None, *, pen=None, ink=None, others=(), options=None, lanes=None, **tables):
    """A has its pen at East, which West lacks, and its ink at West."""
    orders = [line("A", "pen", "East", zone="Z") | (pen or {}), line("A", "ink", "West", zone="Z") | (ink or {})]
    stock = [{name: row[name] for name in ("sku", "warehouse", "quantity", "available_on")} for row in orders]
    if lanes:
        names = ("warehouse", "fixed_cost", "cost_per_weight", "transit_days")
        tables["lanes"] = [dict(zip(names, lane, strict=True), zone="Z") for lane in lanes]
    snapshot = load([*orders, *others], stock + ([ink_at_east] if ink_at_east else []), **tables)
    split = explain(build(snapshot, [], planner.Options(**options or {})))
    return " ".join([split.sentence, *(f"{verdict.warehouse} {verdict.reason}." for verdict in split.verdicts)])


INK = lot("ink", "East")
HEAVY_INK = [{"sku": "ink", "weight": 10}, {"sku": "pen", "weight": 0}]


@pytest.mark.parametrize(
    ("expected", "case"),
    [
        ("No warehouse can send it all in one parcel: East, for one, has no ink.", {}),
        ("East has no ink. West has no pen.", {}),
        (
            "East can spare only 1 of the 2 units of ink: the rest is safety stock",
            {"ink_at_east": lot("ink", "East", 2, safety_stock=1), "ink": {"quantity": 2}},
        ),
        ("East has only 1 of the 3 units of ink", {"ink_at_east": INK, "ink": {"quantity": 3}}),
        ("East gets ink only on Mar 9, and the parcel must leave by Mar 6", {"ink_at_east": lot("ink", "East", 1, 8)}),
        ("East has ink, but it is safety stock", {"ink_at_east": INK | {"safety_stock": 1}}),
        (
            "it is reserved for B. The search found no trade that pays; one may exist.",
            {"ink_at_east": INK, "others": [line("B", "ink", "East", zone="Z")]},
        ),
        ("East has oversold its ink", {"ink_at_east": INK, "others": [line("B", "ink", "East", 2, zone="Z")]}),
        ("The order is locked", {"ink_at_east": INK, "pen": {"locked": True}}),
        ("Each unit of ink ships alone.", {"ink_at_east": INK, "skus": [{"sku": "ink", "ships_alone": True}]}),
        ("East takes no new lines", {"ink_at_east": INK, "warehouses": [{"warehouse": "East", "status": "no_new"}]}),
        (
            "East has the stock, but is full",
            {"ink_at_east": INK, "warehouses": [{"warehouse": "East", "max_units": 1}]},
        ),
        ("ink is already late and stays at West", {"ink_at_east": INK, "ink": {"available_on": day(9)}}),
        ("keep it apart", {"pen": {"quantity": 0.5}, "ink": {"available_on": day(9)}}),
        ("East is 2 days slower", {"ink_at_east": INK, "lanes": [("East", 1, 0, 3), ("West", 1, 0, 1)]}),
        (
            "that would cost 6.00 more",
            {
                "ink_at_east": INK,
                "lanes": [("East", 4, 1, 1), ("West", 4, 0, 1)],
                "skus": HEAVY_INK,
                "options": {"objective": "cost"},
            },
        ),
        (
            "would save only 4.00, less than the minimum of 5.00",
            {
                "ink_at_east": INK,
                "lanes": [("East", 4, 0, 1), ("West", 4, 0, 1)],
                "options": {"objective": "cost", "min_saving": 5},
            },
        ),
        (
            "East could send it all in one parcel from free stock. The search did not find that with the swap method.",
            {"ink_at_east": INK, "options": {"method": "swap"}},
        ),
    ],
)
def test_what_prevents_one_parcel(expected, case):
    assert expected in split_order(**case)


def one_parcel_states(world, rest, order, site):
    """Every way to send the order's placed lines, but those that ship alone, in one parcel from the site."""
    held = {key: units for key, units in rest.items() if world.lines[key[0]]["order"] == order and key[1] is not None}
    numbers = sorted({key[0] for key in held if not world.skus[world.lines[key[0]]["sku"]]["ships_alone"]})
    others = Counter({key: units for key, units in rest.items() if key[0] not in numbers})
    choices = []
    for number in numbers:
        row, spots = world.lines[number], []
        for place, stock in enumerate(world.lots):
            if (stock["sku"], stock["warehouse"]) == (row["sku"], site):
                dates = [row["ship_by"] + timedelta(days) for days in (2, 1, 0, -1)]  # the latest is the best
                allowed = [new for new in dates if world.allows(number, place, None if new == row["ship_by"] else new)]
                spots += [(number, place, None if new == row["ship_by"] else new) for new in allowed[:1]]
        choices.append(combinations_with_replacement(spots, row["quantity"]))
    for choice in product(*choices):
        own = Counter(key for units in choice for key in units)
        if world.count(own, order)[0] == 1:
            yield own, others


@pytest.mark.slow
def test_verdicts_agree_with_trying_every_parcel():
    """Under random rules: what is called possible is, and what is called impossible is, wherever the others go."""
    seen = Counter()
    for seed in range(60):
        world, plan = random_plan(seed)
        state, network = world.after(moves_of(plan.moves)), Network(plan, Dates.of(plan))
        for order in read_orders(plan.parcels(range(world.snapshot.order_count))):
            assert count_parcels(order.after) == plan.orders["shipments_after"][order.order]
            split = why_split(network, order)
            assert (split is None) == (count_parcels(order.after) < 2)
            for verdict in split.verdicts if split else ():
                seen[verdict.obstacle] += 1
                ways = list(one_parcel_states(world, state, order.order, verdict.warehouse))
                if verdict.obstacle is not Obstacle.REPAIR:
                    fits = any(world.fits(own + others) for own, others in ways)
                    assert fits == (verdict.obstacle is Obstacle.NOTHING), (seed, order.order_id, verdict)
                if verdict.obstacle > Obstacle.REPAIR:
                    for own, others in ways:
                        fixed = Counter({key: units for key, units in others.items() if world.lines[key[0]]["locked"]})
                        assert not world.fits(own + fixed), (seed, order.order_id, verdict)
    assert set(seen) == set(Obstacle)


@pytest.mark.slow
def test_sentences_hold_on_random_plans():
    for seed in range(40):
        world, plan = random_plan(seed)
        for change in plan.changes.iter_rows(named=True):
            text = sentence(plan, change["change_id"])
            moves = plan.moves.filter(change_id=change["change_id"])
            assert change["orders"] > 3 or all(name in text for name in change["order_ids"])
            if "from free stock" in text:
                lead = next(word for word in text.split() if word in change["order_ids"])
                taken = moves.filter(moves["to_lot"].ne_missing(moves["from_lot"]), order_id=lead)
                assert all(world.lots[to]["free"] >= units for to, units in taken.select("to_lot", "quantity").rows())


def test_words():
    assert [listed("abcde"[:count]) for count in range(6)][::2] == ["", "a and b", "a, b and 2 more"]
    assert [Dates(2026)(date) for date in (day(0), day(365), None)] == ["Mar 1", "Mar 1 2027", "at once"]
