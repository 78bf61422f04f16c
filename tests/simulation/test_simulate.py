"""A shop that runs for days."""

import json
from collections import Counter
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cli.app import app
from planner import InputError, Options
from planner.choices import Assign
from planner.progress import QUICK_PLAN
from planner.simulation.demo import quick_plan, write_sample
from planner.simulation.shop.run import Policy, Shop, fewest_parcels
from planner.simulation.shop.world import Setting, make_world

OPTIONS = Options(work_limit=0.02)
SMALL = Setting(days=5, orders_per_day=150, shape="tight", lead_days=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "options"),
    [
        (Policy(Assign.NEAREST, 24), {"objective": "cost"}),
        (Policy(Assign.FEWEST_SPLITS, 24, 5), {"look_ahead": True}),
        (Policy(Assign.LOOK_AHEAD, 24), {"repair": True}),
    ],
)
def test_every_unit_is_accounted_for(policy, options):
    world = make_world(Setting(**vars(SMALL) | {"slip": 0.4}), 1)
    shop = Shop(world, policy, OPTIONS.replace(**options))
    ledger, days = shop.ledger, []

    def audit(day):
        placed = sum((Counter(world.orders[number].lines) for number in ledger.promises), Counter())
        held = Counter()
        for number, lots in ledger.queue.items():
            own = Counter()
            for (item, _, arrives), units in lots.items():
                assert units > 0 and (arrives == 0 or arrives > day)
                own[item] += units
            assert own == world.orders[number].lines
            held += own
        assert held + ledger.shipped == placed
        for item, shelves in enumerate(ledger.free):  # each unit that is sold is delivered again
            assert min(shelves.values()) >= 0 and sum(shelves.values()) == world.network.opening[item].sum()
        days.append(day)

    outcome = shop.run(audit)
    audit(0)
    assert len(days) > 6 and not ledger.queue and len(outcome.ship_days) == 750 and outcome.orders_moved > 0


def test_better_rules_and_planning_save_parcels_within_the_bound():
    world = make_world(SMALL, 2)
    policies = [
        Policy(Assign.NEAREST),
        Policy(Assign.FEWEST_SPLITS),
        Policy(Assign.FEWEST_SPLITS, 12),
        Policy(Assign.LOOK_AHEAD),
    ]
    nearest, fewest, planned, ahead = (Shop(world, policy, OPTIONS).run() for policy in policies)
    assert nearest.parcels > fewest.parcels > max(planned.parcels, ahead.parcels)
    assert 750 < fewest_parcels(world, fewest.ship_days) < min(planned.parcels, ahead.parcels)


def test_planning_by_cost_saves_postage_and_keeps_the_dates_that_it_brings_forward():
    world, options = make_world(SMALL, 3), OPTIONS.replace(objective="cost")
    plain, planned = (Shop(world, Policy(Assign.FEWEST_SPLITS, every), options).run() for every in (None, 24))
    assert 6 * plain.parcels < planned.cost < plain.cost  # the card starts above 6
    assert planned.late_orders <= plain.late_orders
    sooner = [number for number, day in planned.ship_days.items() if day < plain.ship_days[number]]
    assert any(planned.ship_days[number] < world.orders[number].picked // 24 for number in sooner)


def test_the_longer_orders_wait_the_more_of_a_recipients_share_a_parcel():
    world = make_world(Setting(days=2, orders_per_day=120, shape="tight", repeats=0.3), 1)
    merging = OPTIONS.replace(merge_recipients=True)
    apart, hasty, patient = (
        Shop(world, Policy(Assign.FEWEST_SPLITS, 24, wait=wait), options).run()
        for wait, options in ((48, OPTIONS), (4, merging), (48, merging))
    )
    assert apart.parcels_merged_away == 0 < hasty.parcels_merged_away < patient.parcels_merged_away
    assert fewest_parcels(world, apart.ship_days, merging=True) <= patient.parcels < apart.parcels
    assert patient.cost < apart.cost and patient.late_orders == apart.late_orders


def test_a_history_names_its_recipients(tmp_path):
    rows = ["a,mug,1,Ann,2025-01-02", "b,mug,1,,2025-01-01", "c,pen,1,Ann,2025-01-01", "d,pen,1,,2025-01-03"]
    (tmp_path / "history.csv").write_text("\n".join(["order_id,sku,quantity,recipient,ordered_at", *rows]))
    assert make_world(Setting(history=tmp_path / "history.csv"), 1).recipients.tolist() == [0, 1, 1, 3]


def test_slipping_deliveries_make_orders_late():
    late = [
        Shop(make_world(Setting(**vars(SMALL) | {"slip": slip}), 1), Policy(Assign.NEAREST), OPTIONS).run().late_orders
        for slip in (0, 0.8)
    ]
    assert late[0] < late[1]


@pytest.fixture
def own(tmp_path, monkeypatch):
    """Each day a single order takes the mug at Hub, and then a basket needs one."""
    monkeypatch.chdir(tmp_path)
    rows = [("a", "mug", "09:00"), ("b", "mug", "10:00"), ("b", "pen", "10:00")]
    lines = "".join(
        f"{order}{day},{sku}{day},1,<Z>,2025-01-{day:02}T{time},Shipped\n"
        for day in range(1, 9)
        for order, sku, time in rows
    )
    Path("history.csv").write_text("order_id,sku,quantity,zone,ordered_at,status\n" + lines)
    Path("stock.csv").write_text(
        "warehouse,sku,quantity\n" + "".join(f"Hub,mug{n},1\nHub,pen{n},1\nShed,mug{n},1\n" for n in range(1, 9))
    )
    Path("lanes.csv").write_text("warehouse,zone,fixed_cost\nHub,<Z>,4\nShed,<Z>,5\n")
    return ["--history", "history.csv", "--stock", "stock.csv", "--lanes", "lanes.csv"]


def swaps_at_three(orders):
    """The plan at 15:00 saves a parcel on each day on which neither order has been picked by then."""
    pairs = zip(orders[::2], orders[1::2], strict=True)
    return sum(min(single.picked, basket.picked) > 24 * day + 15 for day, (single, basket) in enumerate(pairs))


@pytest.mark.slow
def test_the_command_runs_the_users_own_history(own):
    result = CliRunner().invoke(
        app, ["simulate", *own, "--every", "6h", "--seeds", "2", "--json", "--out", "page.html"]
    )
    figures = json.loads(result.stdout)
    never, planned = figures["policies"]
    assert (figures["days"], figures["orders"], figures["hindsight"]["most_parcels_saved"]) == (8, 16, 8)
    assert (never["parcels_by_seed"], never["cost"]) == ([24, 24], 8 * (4 + 4 + 5))
    setting = Setting(history=Path("history.csv"), stock=Path("stock.csv"), lanes=Path("lanes.csv"))
    swappable = [swaps_at_three(make_world(setting, seed).orders) for seed in (1, 2)]
    assert planned["parcels_saved_by_seed"] == swappable and 0 < sum(swappable) < 16
    assert planned["cost_saved"] == 4 * planned["parcels_saved"]
    assert "<polyline" in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("was", "now", "words"),
    [
        ("2025-01-02T09:00", "Tuesday", "history.csv, row 5: ordered_at"),
        ("a2,mug2,1,<Z>", "a2,mug2,1,Y", "row 5: no lane"),
    ],
)
def test_a_bad_history_is_named(own, was, now, words):
    Path("history.csv").write_text(Path("history.csv").read_text().replace(was, now))
    with pytest.raises(InputError, match=words):
        make_world(Setting(history=Path("history.csv"), stock=Path("stock.csv"), lanes=Path("lanes.csv")), 1)


@pytest.mark.parametrize(
    "options", ["--every 90m", "--every 0h", "--stock x.csv", "--out x.pdf", "--days 1 --merge-recipients"]
)
def test_bad_options_are_refused(options):
    assert CliRunner().invoke(app, ["simulate", *options.split()]).exit_code == 2


def test_the_demo_has_a_verified_plan_before_the_solver_is_compiled(tmp_path):
    summary = quick_plan(write_sample(tmp_path), Options()).summary
    assert summary.shipments_saved >= summary.changes > 15 and summary.notes == [QUICK_PLAN]
    assert summary.cost_after < summary.cost_before
