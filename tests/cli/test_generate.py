from typer.testing import CliRunner

from cli.app import app
from planner import load
from planner.simulation.generate import generate
from tests.snapshot.helpers import content


def run(*arguments):
    return CliRunner().invoke(app, ["generate", *map(str, arguments)])


def test_the_files_hold_the_generated_tables(tmp_path):
    result = run(tmp_path / "new", "--orders", 300, "--seed", 2, "--shape", "tight", "--costs", "--rules", "--windows")
    assert result.exit_code == 0 and "300 orders" in result.stdout
    written, made = (
        load(tmp_path / "new"),
        load(generate(300, seed=2, shape="tight", costs=True, rules=True, windows=True)),
    )
    assert content(written) == content(made)
    assert all(getattr(written, name).equals(getattr(made, name)) for name in ("warehouses", "lanes", "skus"))


def test_only_force_replaces_a_snapshot_and_then_all_of_it(tmp_path):
    run(tmp_path, "--orders", 10, "--card")
    assert load(tmp_path).shipping["currency"][0] == "USD"
    refused = run(tmp_path, "--orders", 20)
    assert refused.exit_code == 2 and "--force" in refused.stderr
    assert load(tmp_path).order_count == 10
    assert run(tmp_path, "--orders", 20, "--force").exit_code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["orders.csv", "stock.csv"]
    assert load(tmp_path).order_count == 20


def test_baskets_under_other_headers_keep_their_text(tmp_path):
    (baskets := tmp_path / "baskets.csv").write_text("Order No;Item;Qty\n1;=2+3;4\n", encoding="utf-8")
    assert run(tmp_path / "new", "--baskets", baskets).exit_code == 0
    assert "'=2+3" in (tmp_path / "new" / "orders.csv").read_text(encoding="utf-8")
    assert set(load(tmp_path / "new").lines["sku"]) == {"=2+3"}
