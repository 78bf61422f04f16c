"""A stored plan of format 3 opens whole. It is simulated, has the rules of that format, and is never remade."""

import json
import shutil
from pathlib import Path

from typer.testing import CliRunner

import planner
from cli.app import app

FIXTURE = Path(__file__).parents[2] / "fixtures/plan-format-3"


def test_a_stored_plan_with_places_a_card_promises_and_merges_opens_whole(tmp_path):
    folder = shutil.copytree(FIXTURE / "plan", tmp_path / "plan")
    plan, known = planner.Plan.open(folder), json.loads((FIXTURE / "known.json").read_text(encoding="utf-8"))
    assert plan.summary.format_version == 3 and plan.merges.height and plan.summary.currency == "USD"
    assert plan.decisions.table()["decision"].to_list() == known["decisions"]
    assert {"deliver_by", "ship_after", "pinned", "together", "recipient"} <= set(plan.snapshot.lines.columns)
    assert {"cutoff", "holidays", "unit_cost", "priority"} <= set(plan.snapshot.warehouses.columns)
    assert json.loads(plan.apply(tmp_path / "applied").to_json()) == known["applied"]
    for name in ("changes.csv", "merges.csv"):
        assert (tmp_path / "applied" / name).read_text("utf-8") == (FIXTURE / f"applied-{name}").read_text("utf-8")
    assert CliRunner().invoke(app, ["check", str(FIXTURE / "snapshot"), "--plan", str(folder)]).exit_code == 0
