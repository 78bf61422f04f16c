import csv
import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cli.app import app
from planner.simulation.generate import generate, write_tables

FIXTURES = Path(__file__).parents[2] / "fixtures"
PAPER = FIXTURES / "core-paper-1-1"
CASES = sorted(path.parent for path in FIXTURES.glob("*-*/expected.json") if (path.parent / "orders.csv").exists())


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_each_fixture_gives_its_known_answer(case, tmp_path):
    expected = json.loads((case / "expected.json").read_text(encoding="utf-8"))
    result = run("solve", case, "--out", tmp_path, "--work-limit", 1, "--json", *expected.get("args", []))
    assert result.exit_code == expected.get("exit", 0)
    assert all(word in result.stderr for word in expected.get("message", []))
    if result.exit_code == 0:
        assert json.loads(result.stdout).items() >= expected.get("summary", {}).items()
        with (tmp_path / "problems.csv").open(encoding="utf-8-sig") as file:
            assert {row["kind"] for row in csv.DictReader(file)} >= set(expected.get("problems", []))
        assert run("check", case, "--plan", tmp_path).exit_code == 0
    if "apply" in expected:
        run("approve", tmp_path, "--all")
        fresh = ["--snapshot", case / "fresh"] if (case / "fresh").exists() else []
        applied = run("apply", tmp_path, "--out", tmp_path / "out", "--json", *fresh, *expected.get("apply_args", []))
        assert json.loads(applied.stdout).items() >= expected["apply"].items()


def test_the_summary_reads_at_a_glance_and_progress_stays_off_standard_output(tmp_path):
    result = run("solve", PAPER, "--out", tmp_path)
    assert result.stdout.startswith("Saves 2 shipments (33.3%) by changing 4 of 4 orders.")
    assert "optimal: no plan does better" in result.stdout and "planner review" in result.stdout
    assert "reading" in result.stderr and "\x1b" not in result.stderr


def test_no_time_at_all_still_gives_a_valid_plan_and_says_so(tmp_path):
    result = run("solve", PAPER, "--out", tmp_path, "--time-limit", 0, "--json")
    summary = json.loads(result.stdout)
    assert (summary["stopped_by"], summary["shipments_after"], summary["lower_bound"]) == ("time_limit", 6, 4)
    assert "too little time" in result.stderr
    assert run("check", PAPER, "--plan", tmp_path).exit_code == 0


def test_a_plan_with_decisions_needs_force_or_previous(tmp_path):
    run("solve", PAPER, "--out", tmp_path)
    run("approve", tmp_path, "--all")
    refused = run("solve", PAPER, "--out", tmp_path)
    assert refused.exit_code == 2 and "--force" in refused.stderr
    assert json.loads(run("solve", PAPER, "--out", tmp_path, "--previous", tmp_path, "--json").stdout)[
        "changes_carried"
    ]
    assert run("solve", PAPER, "--out", tmp_path, "--force").exit_code == 0


def test_planner_toml_holds_defaults_that_flags_override(tmp_path):
    data = shutil.copytree(PAPER, tmp_path / "data")
    (data / "planner.toml").write_text('[solve]\nmethod = "swap"\nseed = 7\n')
    options = json.loads(run("solve", data, "--out", tmp_path / "plan", "--seed", 0, "--json").stdout)["options"]
    assert (options["method"], options["seed"]) == ("swap", 0)
    (data / "planner.toml").write_text("[solve]\nsead = 7\n")
    result = run("solve", data, "--out", tmp_path / "plan")
    assert result.exit_code == 2 and "planner.toml" in result.stderr and "sead" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "word"),
    [(["--objective", "cost"], "lanes.csv"), (["--today", "soon"], "today"), (["--time-limit", "nan"], "time_limit")],
)
def test_bad_usage_is_named(arguments, word, tmp_path):
    result = run("solve", PAPER, "--out", tmp_path / "plan", *arguments)
    assert result.exit_code == 2 and word in result.stderr and not (tmp_path / "plan").exists()


def test_strict_makes_a_problem_an_error(tmp_path):
    assert run("solve", FIXTURES / "files-double-booked", "--out", tmp_path, "--strict").exit_code == 2


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="a child process cannot be sent these signals")
@pytest.mark.parametrize(("number", "after"), [(signal.SIGINT, "reading"), (signal.SIGTERM, "of at most")])
def test_a_signal_writes_the_best_plan_so_far(number, after, tmp_path):
    write_tables(generate(20_000, shape="tight"), tmp_path / "data")
    command = [sys.executable, "-c", "from cli.app import main; main()", "solve", tmp_path / "data", "--json"]
    command += ["--out", tmp_path / "plan", "--time-limit", "600"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if after in line)
        process.send_signal(number)
        summary = json.loads(process.communicate()[0])
    assert (process.returncode, summary["stopped_by"]) == (130, "interrupt")
    assert summary["shipments_saved"] > 0 or after == "reading"
    assert run("check", tmp_path / "data", "--plan", tmp_path / "plan").exit_code == 0


def test_help_loads_nothing_heavy():
    script = (
        "import sys, cli.app; print(*{'polars', 'numpy', 'numba', 'pydantic', 'textual', 'ortools'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"


def test_help_leads_with_the_few_options_that_most_people_need():
    shown = CliRunner().invoke(app, ["solve", "--help"], env={"COLUMNS": "80"}).stdout
    first = shown[shown.index("Most used") : shown.index("What a plan may do")]
    assert [word for word in first.split() if word.startswith("--")][:3] == ["--out", "--time-limit", "--objective"]
    assert first.count(" --") <= 6 and shown[: shown.index("Most used")].count(" --") == 1  # --help


def test_the_summary_says_what_steps_cost(tmp_path):
    """A would be whole with B's pen, and C with D's cap. Only the caps have a spare unit to park on."""
    orders = ["A,pen,West", "A,ink,East", "B,pen,East", "C,cap,West", "C,mug,East", "D,cap,East"]
    stock = [row.split(",", 1)[1] for row in orders] + ["cap,North"]
    header = "order_id,sku,warehouse,quantity,ship_by\n"
    (tmp_path / "orders.csv").write_text(header + "".join(f"{row},1,2026-03-05\n" for row in orders))
    (tmp_path / "stock.csv").write_text("sku,warehouse,quantity\n" + "".join(f"{row},1\n" for row in stock))
    said = run("solve", tmp_path, "--out", tmp_path / "plan", "--work-limit", 1, "--one-at-a-time").stdout
    assert "optimal: no plan with steps does better" in said
    assert re.search("2 calls to the order system, none of|3 calls to the order system, 1 of", said)
    assert "1 shipment, in swaps that need spare stock of pen\n" in said
    said = run("solve", tmp_path, "--out", tmp_path / "two", "--work-limit", 1, "--one-at-a-time", "--repair").stdout
    assert "no plan with steps that repairs as much does better" in " ".join(said.split())
