"""Programs and plans of a release keep working. These tests use the public API alone, and pass on release 1.0.0."""

import json
import shutil
import threading
import time
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from typer.testing import CliRunner

import planner
from cli.app import app
from tests.released.interface import RULES, interface


def lost(released, now, path=""):
    if not isinstance(released, dict):
        return [] if released == now else [f"{path} was {released}, and is {now}"]
    return [
        fault
        for key, own in released.items()
        for fault in (lost(own, now[key], f"{path}/{key}") if key in (now or ()) else [f"{path}/{key} is gone"])
    ]


def test_no_released_name_argument_flag_column_or_key_is_lost(tmp_path):
    now = interface(tmp_path)
    for release in Path(__file__).parent.glob("*.json"):
        assert lost(json.loads(release.read_text(encoding="utf-8")), now) == []
    assert lost({"python": {"gone": None}}, now) == ["/python/gone is gone"]


def test_a_stored_plan_with_rules_costs_repairs_and_decisions_opens_whole(tmp_path):
    folder = shutil.copytree(RULES / "plan", tmp_path / "plan")
    plan, known = planner.Plan.open(folder), json.loads((RULES / "known.json").read_text(encoding="utf-8"))
    assert (
        plan.summary.repairs and plan.summary.lines_assigned and plan.summary.dates_moved and plan.summary.cost_before
    )
    assert plan.decisions.table().select("decision", "direct", "reviewer").rows() == list(
        map(tuple, known["decisions"])
    )
    assert plan.decisions.held() == known["held"] and plan.decisions.log().height == known["log"]
    assert plan.snapshot.lines.equals(planner.load(RULES / "snapshot").lines)
    plan.apply(tmp_path / "applied")
    for name in ("changes.csv", "steps.csv"):
        assert (tmp_path / "applied" / name).read_text("utf-8") == (RULES / f"applied-{name}").read_text("utf-8")
    assert CliRunner().invoke(app, ["check", str(RULES / "snapshot"), "--plan", str(folder)]).exit_code == 0
    later = planner.solve(planner.load(RULES / "snapshot"), plan.options, previous=plan)
    later.write(folder)
    assert len(later.decisions.approved()) == [row[0] for row in known["decisions"]].count("approved")


def test_a_program_that_uses_the_whole_api(tmp_path):
    line = {"order_id": "A", "quantity": 1, "ship_by": date(2026, 3, 3), "zone": "Z"}
    instance = planner.Instance(
        orders=[line | {"sku": "mug", "warehouse": "East"}, line | {"sku": "pen", "warehouse": "West"}],
        stock=[
            {"warehouse": w, "sku": s, "quantity": 1} for w, s in [("East", "mug"), ("East", "pen"), ("West", "pen")]
        ],
    )
    lanes = [{"warehouse": site, "zone": "Z", "fixed_cost": "4.5"} for site in ("East", "West")]
    snapshot = planner.load(
        instance, orders=None, stock=None, warehouses=[{"warehouse": "East", "max_units": 5}], lanes=lanes,
        skus=[{"sku": "pen", "weight": 1}], strict=True, date_order="dmy", decimal="dot", encoding="cp1252",
        orders_sheet=None, stock_sheet=None, columns={"orders": {"sku": "sku"}},
    )  # fmt: skip
    assert isinstance(snapshot, planner.Snapshot) and snapshot.order_count == 1
    options = planner.Options(
        time_limit=30, work_limit=1, method="cpsat", seed=1, workers=1, objective="cost", repair=True,
        today=date(2026, 3, 2), use_windows=True, no_new_splits=True, one_at_a_time=True, min_saving="0.5",
        saving_per_shipment=None,
    ).replace(seed=2)  # fmt: skip
    heard = []
    plan = planner.solve(
        snapshot,
        options,
        previous=None,
        on_progress=heard.append,
        stop=threading.Event(),
        started=time.monotonic(),
        seed=3,
    )
    assert isinstance(plan, planner.Plan) and isinstance(heard[0], planner.Progress)
    assert (plan.summary.money_saved, plan.options.seed, plan.folder) == (Decimal("4.5"), 3, None)
    assert plan.assignments()["warehouse"].to_list() == ["East", "East"]
    assert plan.parcels([0]).equals(plan.parcels(change=1)) and plan.table("moves").equals(plan.moves)

    plan = plan.with_summary(notes=["mine"])
    plan.write(tmp_path / "plan", force=False, raw_csv=True)
    opened = planner.Plan.open(tmp_path / "plan")
    assert isinstance(opened, planner.Plan) and opened.summary.notes == ["mine"]
    decisions = opened.decisions
    assert decisions.keep_out("A").changed == [1] and decisions.kept_out() == ["A"]
    assert decisions.let_in("A").changed == decisions.reject([1], preview=False).changed == decisions.undo().changed
    assert decisions.approve([1], overrule=True).changed == decisions.approved() == [1]
    applied = opened.apply(tmp_path / "out", snapshot, today=date(2026, 3, 2), force=True, raw_csv=False)
    assert applied.shipments_saved == applied.counts()["changes"] == json.loads(applied.to_json())["steps"] == 1
    applied.write(tmp_path / "again", force=False, raw_csv=False)
    assert planner.load(tmp_path / "again").lines["warehouse"].to_list() == ["East", "East"]
    with pytest.raises(planner.InputError):
        planner.load(tmp_path / "absent")


def test_exit_statuses(tmp_path):
    shutil.copytree(RULES / "snapshot", tmp_path, dirs_exist_ok=True)
    (tmp_path / "stock.csv").write_text("warehouse,sku,quantity\n", encoding="utf-8")
    plan = shutil.copytree(RULES / "plan", tmp_path / "plan")
    calls = (
        ["check", tmp_path],
        ["check", tmp_path, "--plan", plan],
        ["check", tmp_path / "absent"],
        ["solve", "--no"],
    )
    assert [CliRunner().invoke(app, list(map(str, call))).exit_code for call in calls] == [0, 1, 2, 2]
