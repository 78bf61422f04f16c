import json
import tomllib
from pathlib import Path

import polars as pl
from typer.testing import CliRunner

from cli.app import app
from planner.simulation.generate import write_tables
from tests.plan.making import chain_plan, chain_tables
from tests.snapshot.helpers import HEADER, write

FIXTURES = Path(__file__).parents[2] / "fixtures"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_the_version_is_that_of_the_package():
    project = tomllib.loads((FIXTURES.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    result = run("--version")
    assert (result.exit_code, result.stdout) == (0, f"planner {project['version']}\n")


def test_it_shows_how_each_column_was_understood():
    result = run("check", FIXTURES / "files-erp-headers")
    assert result.exit_code == 0
    for words in ("Order Number  -> order_id", "Note          -> not read", "counts unreserved units"):
        assert words in result.stdout
    assert result.stdout.endswith("1 order, 2 lines, 2 SKUs, 3 lots, 2 warehouses.\nNo problems.\n")


def test_problems_are_listed_and_fail_only_when_strict(tmp_path):
    write(tmp_path, orders=HEADER + "A,ink,1,East,\n" * 8)
    result = run("check", tmp_path)
    assert result.exit_code == 0
    assert 'missing_sku: orders.csv, row 2: order "A" SKU "ink"' in result.stdout and "3 more" in result.stdout
    assert "row 9" in run("check", tmp_path, "--all").stdout
    strict = run("check", tmp_path, "--strict")
    assert strict.exit_code == 2 and "orders.csv, row 2: missing_sku" in strict.stderr


def test_an_option_settles_what_the_message_asks(tmp_path):
    write(tmp_path, open_txt=HEADER + "A,pen,1,East,03/04/2026")
    files = ("--orders", tmp_path / "open.txt", "--stock", tmp_path / "stock.csv")
    refused = run("check", *files)
    assert refused.exit_code == 2 and "--date-order dmy" in refused.stderr
    assert run("check", *files, "--date-order", "dmy").exit_code == 0


def test_users_text_cannot_drive_the_terminal(tmp_path):
    write(tmp_path, orders=f"{HEADER.strip()},\x1b[2J\n[/x],\x1b[31mink,1,East,,x")
    shown = run("check", tmp_path).stdout
    assert "\x1b" not in shown and "\\x1b[2J" in shown and "[/x]" in shown


def test_the_schema_needs_no_snapshot():
    assert json.loads(run("check", "--schema").stdout)["required"] == ["orders", "stock"]


def test_text_that_the_output_cannot_encode_is_spelled_out(tmp_path):
    write(tmp_path, orders=HEADER + "A,墨,1,East,")
    assert "\\u58a8" in CliRunner(charset="ascii").invoke(app, ["check", str(tmp_path)]).stdout


def test_a_plan_is_verified_against_the_snapshot(tmp_path):
    chain_plan(tmp_path / "plan")
    tables = {name: pl.DataFrame(rows) for name, rows in chain_tables().items()}
    write_tables(tables, tmp_path)
    held = run("check", tmp_path, "--plan", tmp_path / "plan")
    assert held.exit_code == 0 and "The plan holds" in held.stdout
    write_tables({"stock": tables["stock"].with_columns(quantity=0)}, tmp_path)
    assert run("check", tmp_path, "--plan", tmp_path / "plan").exit_code == 1
    assert run("check", tmp_path, "--plan", tmp_path / "absent").exit_code == 2


def test_it_names_the_profile_and_accounts_for_rows_and_units():
    shown = " ".join(run("check", FIXTURES / "profile-erpnext").stdout.split())
    assert "orders.csv (profile: erpnext)" in shown
    assert '3 8 read -1 -4 left out, where "Status" is "Closed" -2 less "Delivered Qty" +1 converted' in shown
    assert "2 3 planned" in shown


def test_what_was_assumed_shows_in_solve_and_in_the_report(tmp_path):
    write(tmp_path, orders=f"{HEADER.strip()},Status\nA,0777,1,East,,<Z9>")
    assert '[meaning.orders] "Status" = { keep = ["<Z9>"] }' in run("solve", tmp_path, "--out", tmp_path / "p").stderr
    run("report", tmp_path / "p", "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Check this first" in page and "&lt;Z9&gt;" in page
