"""The verifier catches each kind of fault."""

import random

import polars as pl
import pytest

import planner
from planner.errors import VerificationError
from planner.plan.dependencies.ledger import tabulate
from planner.plan.dependencies.needs import hand_over
from planner.plan.verify.subsets import subset_faults
from planner.rules.book import RuleBook
from tests.plan.making import as_moves, build, chain_plan, line, load, lot, move, plan_of
from tests.plan.naive import World, day, random_options, random_tables


def lanes(east=1, west=1):
    given = {"East": east, "West": west}
    return [
        {"warehouse": name, "zone": "z", "fixed_cost": 5, "transit_days": days} for name, days in given.items() if days
    ]


def joining(pen=None, east=None, west=None, to=(), options=None, **tables):
    """Order A's pen moves from West to join its ink at East, which is valid until an argument spoils it."""
    orders = [line("A", "pen", "West", zone="z") | (pen or {}), line("A", "ink", "East", zone="z")]
    stock = [lot("pen", "East") | (east or {}), lot("pen", "West") | (west or {}), lot("ink", "East")]
    return plan_of(load(orders, stock, **tables), [("A", "pen", "East", *to)], **(options or {}))


LATE = {"pen": {"available_on": day(7)}, "west": {"available_on": day(7)}}
FAULTS = {
    "the order is locked": {"pen": {"locked": True}},
    "fractional line": {"pen": {"quantity": "0.5"}},
    "takes more of SKU pen at East": {"east": {"safety_stock": 1}},
    "takes more of the room at East": {"warehouses": [{"warehouse": "East", "max_units": 1}]},
    "takes no new lines": {"warehouses": [{"warehouse": "East", "status": "no_new"}]},
    "the line is late": LATE,
    "on an oversold lot": {"west": {"quantity": 0}},
    "later still": LATE | {"east": {"available_on": day(8)}, "to": (8,), "options": {"repair": True}},
    "arrives after the ship date": {"east": {"available_on": day(6)}, "to": (6,)},
    "has no lane to": {"lanes": lanes(east=None)},
    "a line with no lane stays": {"lanes": lanes(west=None)},
    "reach the customer late": {"lanes": lanes(east=3), "to": (None, 1, 4), "options": {"today": day(0)}},
    "leave before today": {"lanes": lanes(east=3), "to": (None, 1, 3)},
    "no date takes no slower lane": {"lanes": lanes(east=3), "pen": {"ship_by": None}},
    "may not wait that long": {"pen": {"ship_by_latest": day(7)}, "to": (None, 1, 7)},
    "brought forward": {"to": (None, 1, 4)},
    "more units than its line has": {"east": {"quantity": 2}, "to": (None, 2)},
    "a move of no units": {"to": (None, 0)},
    "for part of a line": {"pen": {"warehouse": None, "quantity": 2}, "to": (None, 1)},
    "saves no shipment": {"skus": [{"sku": "pen", "ships_alone": True}]},
    "saves less than 1.5": {"options": {"min_saving": "1.5"}},
    "cuts no cost": {"lanes": [row | {"fixed_cost": 0} for row in lanes()], "options": {"objective": "cost"}},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_broken_rule_is_named(message):
    with pytest.raises(VerificationError, match=message):
        joining(**FAULTS[message])


def test_the_same_move_passes_where_the_rules_allow_it():
    assert joining().summary.shipments_saved == 1
    assert joining(**LATE, options={"repair": True}).changes.select("kind", "units_repaired").row(0) == ("repair", 1)
    assert joining(lanes=lanes(east=3), to=(None, 1, 3), options={"today": day(0)}).summary.dates_moved == 1
    assert joining({"ship_by_latest": day(7)}, to=(None, 1, 7), options={"use_windows": True}).summary.changes == 1


@pytest.mark.parametrize(
    ("message", "column", "values"),
    [
        ("not numbered", "change_id", [1, 2, 3, 5]),
        ("not numbered", "change_id", [2, 1, 3, 4]),
        ("not in the snapshot", "line", [0, 2, 4, 99]),
        ("lacks its", "to_lot", [None] * 4),
        ("another SKU", "to_lot", [0] * 4),
        ("in two changes", "line", [0, 1, 4, 6]),
    ],
)
def test_malformed_moves(message, column, values):
    plan = chain_plan()
    with pytest.raises(VerificationError, match=message):
        build(plan.snapshot, plan.moves.with_columns(pl.Series(column, values, pl.Int32)))


def test_a_change_cannot_take_what_a_later_one_frees():
    with pytest.raises(VerificationError, match="change 1 takes more of SKU pen at East"):
        plan_of(chain_plan().snapshot, [("B", "pen", "East")], [("A", "pen", "North")])


def test_a_bound_above_the_plan_fails():
    plan = chain_plan()
    with pytest.raises(VerificationError, match="lower bound 6 is above"):
        build(plan.snapshot, plan.moves, most_saved=3)
    plan = joining(lanes=lanes(), options={"objective": "cost"})
    with pytest.raises(VerificationError, match="above the plan's cost"):
        build(plan.snapshot, plan.moves, plan.options, most_saved="4.99")


def test_a_placement_must_be_real_and_be_made():
    stock = [lot("pen", "East"), lot("pen", "West", 0)]
    snapshot = load([line("A", "pen", None)], stock)
    east, west = (move(snapshot, "A", "pen", site) for site in ("East", "West"))
    with pytest.raises(VerificationError, match="more stock or room"):
        build(snapshot, [[east]], placements=as_moves([[west]], 0))
    with pytest.raises(VerificationError, match="in no change"):
        build(snapshot, [], placements=as_moves([[east]], 0))


def test_the_proof_of_subsets_is_not_trusted():
    plan = chain_plan()
    book = RuleBook(plan.snapshot, plan.options)
    needs = plan.changes.select("change_id", giver="needs").explode("giver").drop_nulls()
    honest = hand_over(tabulate(book, plan.moves))

    def faults(needs=needs, handovers=honest):
        return " ".join(subset_faults(book, plan.moves, needs, handovers))

    assert faults() == ""
    assert "change 3 does not need change 2" in faults(needs.head(1))
    assert "not an earlier change" in faults(needs.vstack(needs.head(1).with_columns(giver=pl.col("change_id"))))
    assert "not there for it" in faults(handovers=honest.with_columns(giver=pl.col("giver") * 0))
    assert "not there for it" in faults(handovers=pl.concat([honest, honest]))
    assert "takes more" in faults(handovers=honest.with_columns(kept=pl.col("kept") * 0))


@pytest.mark.parametrize("seed", range(100, 130))
def test_whatever_plain_python_refuses_the_verifier_refuses(seed):
    tables = random_tables(seed)
    world = World(planner.load(tables), random_options(seed, tables))
    refused = world.random_changes(seed)[1]
    for changes in random.Random(seed).sample(refused, min(len(refused), 10)):
        with pytest.raises(VerificationError):
            build(world.snapshot, changes, world.options)
