import json

from typer.testing import CliRunner

import planner
from cli.app import app
from tests.solver.making import snapshot_of


def test_what_if_a_site_takes_no_new_lines(tmp_path):
    base = snapshot_of("A mug East; A pen [b]West; B cap East", "pen East")
    tables = {"orders": base.lines.select("order_id", "sku", "quantity", "warehouse", "ship_by")}
    tables["stock"] = base.lots.select("warehouse", "sku", "quantity")
    shut = planner.load(tables | {"warehouses": [{"warehouse": "East", "status": "no_new"}]})
    planner.solve(base, work_limit=1).write(tmp_path / "open")
    planner.solve(shut, work_limit=1, no_new_splits=True).write(tmp_path / "shut")
    command = ["compare", str(tmp_path / "open"), str(tmp_path / "shut")]

    result = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert result["figures"]["shipments_after"] == {"first": 2, "second": 3, "difference": 1}
    assert (result["options"], result["tables_that_differ"]) == ({"no_new_splits": [False, True]}, ["warehouses"])
    assert result["proven_difference"] == {"of": "shipments", "least": 1, "most": 1}
    assert result["orders"] == {
        "in_both": 2,
        "at_other_warehouses": 1,
        "with_more_shipments": 1,
        "with_fewer_shipments": 0,
    }
    assert "Units at [b]West" in CliRunner().invoke(app, command).stdout
    assert CliRunner().invoke(app, [*command[:2], str(tmp_path / "none")]).exit_code == 2
