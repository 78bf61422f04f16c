"""planner review and planner demo. The app runs without a terminal, and `keys` are pressed in it."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import planner
from cli.app import app
from planner import Plan
from tests.plan.making import chain_plan
from tests.tui.driving import Reviewer
from tui.app import ReviewApp

PAPER = Path(__file__).parents[2] / "fixtures" / "core-paper-1-1"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def compiled():
    """A first solve compiles for longer than a test waits for the screen."""
    planner.solve(planner.load(PAPER), method="swap")


@pytest.fixture
def run(monkeypatch):
    def invoke(*words, keys=None):
        async def use(pilot):
            user = Reviewer(pilot)
            await user.wait_until(lambda: "1 Changes" in user.text or pilot.app.failure)
            await user.settle()
            for key in keys:
                if isinstance(key, signal.Signals):
                    signal.raise_signal(key)
                else:
                    await user.type(key)
            await user.wait_until(lambda: pilot.app.return_code is not None)  # fail, where the keys leave it open

        with monkeypatch.context() as patch:
            if keys is not None:
                for command in ("review", "demo"):
                    patch.setattr(f"cli.commands.{command}.has_terminal", lambda: True)
                start = ReviewApp.run
                patch.setattr(ReviewApp, "run", lambda self: start(self, headless=True, size=(80, 24), auto_pilot=use))
            return CliRunner().invoke(app, [str(word) for word in words])

    return invoke


def test_review_stores_who_decided_and_says_how_to_go_on(run):
    plan = chain_plan("my plan")
    result = run("review", "my plan", "--by", "test", "--theme", "light", keys="aq")
    assert result.exit_code == 0
    assert "1 approved, 0 rejected, 3 undecided" in result.stdout
    assert 'planner apply "my plan" --out applied' in result.stdout
    assert plan.decisions.table()["reviewer"].to_list() == ["test", None, None, None]


def test_a_plan_for_a_shop_points_to_push(run):
    planner.solve(planner.load(PAPER), work_limit=1, for_push=True).write("live")
    said = run("review", "live", keys="aq").stdout
    assert "planner push live" in said
    assert "planner apply" not in said


@pytest.mark.parametrize("command", [(), ("apply",)])
def test_help_shows_no_value_beside_a_flag(run, command):
    said = run(*command, "--help").stdout
    assert "--help" in said
    assert "bool" not in said.lower()


def test_sigterm_closes_the_review_in_good_order(run):
    chain_plan("plan")
    assert "1 approved" in run("review", keys=["a", signal.SIGTERM]).stdout


def test_a_snapshot_is_solved_first_but_never_over_decisions(run, compiled):
    assert run("review", PAPER, "--time-limit", "20", keys="Ayq").exit_code == 0
    plan = Plan.open("plan")
    assert (plan.summary.shipments_after, plan.options.time_limit) == (4, 20)
    assert plan.decisions.approved()

    refused = run("review", PAPER, keys="q")
    assert refused.exit_code == 2
    assert "--force" in refused.stderr


def test_a_bad_snapshot_ends_with_its_cause(run):
    shutil.copytree(PAPER.parent / "files-missing-column", "export")
    result = run("review", "export", keys="")
    assert result.exit_code == 2
    assert "orders.csv" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["plan"], "needs a terminal"),
        (["missing"], "is not a plan folder"),
        (["."], "neither a plan nor a snapshot"),
        (["plan", "--repair"], "is a plan already"),
    ],
)
def test_misuse_gets_a_message(run, words, message):
    chain_plan("plan")
    result = run("review", *words)
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_demo_goes_from_nothing_to_applied_changes_and_keeps_decisions(run):
    unattended = run("demo")
    assert unattended.exit_code == 0
    assert "simulated" in unattended.stdout
    assert "USD" in unattended.stdout
    run("demo", keys="ayq")  # y, since the change that is worth most may need others
    approved = len(Plan.open("planner-demo/plan").decisions.approved())

    advice = run("demo", keys="q").stdout
    assert approved and f" {approved} approved" in advice
    assert (
        f"Wrote {approved} change" in run(*advice[advice.index("planner apply") :].splitlines()[0].split()[1:]).stdout
    )


def test_the_demo_leaves_other_files_alone(run):
    shutil.copytree(PAPER, "snapshot")
    assert "already has files" in run("demo", "--out", ".").stderr


def test_reviewing_loads_no_solver():
    code = "import sys, cli.app, tui.app; print({'numba', 'ortools', 'scipy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=PAPER.parents[1], text=True).strip() == "set()"
