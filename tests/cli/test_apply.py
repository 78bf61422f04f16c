"""planner apply."""

import json

import pytest
from typer.testing import CliRunner

from cli.app import app
from tests.plan.making import chain_plan, contents, rows


def run(*words):
    return CliRunner().invoke(app, words)


@pytest.fixture(autouse=True)
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return chain_plan(tmp_path / "plan", saving_per_shipment="1.5")


def test_nothing_approved_is_a_warning(tmp_path):
    result = run("apply", "--out", "out")
    assert result.exit_code == 0 and "no change is approved" in result.stderr
    assert rows(tmp_path / "out/changes.csv") == []


def test_apply_and_apply_again(plan, tmp_path):
    plan.decisions.approve()
    assert (
        "Wrote 4 changes to out: 4 orders, saving 4 shipments and 6.00 in cost." in run("apply", "--out", "out").stdout
    )
    result = run("apply", "plan", "--out", "again", "--snapshot", "out", "--json")
    assert json.loads(result.stdout)["skipped"] == {"already_applied": 4}
    result = run("apply", "--out", "again", "--orders", "out/orders.csv", "--stock", "out/stock.csv")
    assert "Skipped 4 changes (4 already applied)" in result.stdout
    assert (tmp_path / "again/orders.csv").read_bytes() == (tmp_path / "out/orders.csv").read_bytes()


def test_the_export_is_not_overwritten(plan, tmp_path):
    (tmp_path / "export").mkdir()
    plan.assignments().write_csv(tmp_path / "export/orders.csv")
    plan.snapshot.lots.select("warehouse", "sku", "quantity").write_csv(tmp_path / "export/stock.csv")
    before = contents(tmp_path / "export")
    result = run("apply", "--snapshot", "export", "--out", "export")
    assert result.exit_code == 2 and "--force" in result.stderr
    assert contents(tmp_path / "export") == before


def test_input_options_need_an_export():
    result = run("apply", "--out", "out", "--date-order", "dmy")
    assert result.exit_code == 2 and "--snapshot" in result.stderr
