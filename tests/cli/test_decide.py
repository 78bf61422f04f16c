"""planner approve and planner reject."""

import pytest
from typer.testing import CliRunner

from cli.app import app
from planner import Plan
from tests.plan.making import chain_plan


def run(*words):
    return CliRunner().invoke(app, words)


@pytest.fixture(autouse=True)
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return chain_plan(tmp_path / "plan")


def test_approving_says_what_else_it_took_in_and_records_who(plan):
    result = run("approve", "--change", "3", "--by", "test")
    assert result.stdout.splitlines() == [
        "Approved 3 changes.",
        "  2 needed by those you named: 1, 2",
        "The plan has 3 approved, 0 rejected, 1 pending.",
    ]
    assert Plan.open("plan").decisions.table()["reviewer"].to_list() == ["test", "test", "test", None]


def test_lists_ranges_and_a_dry_run(plan):
    assert "Would approve 4 changes" in run("approve", "plan", "--change", "1-2,4", "--change", "3", "--dry-run").stdout
    assert plan.decisions.approved() == []


def test_approve_all_leaves_rejections_unless_it_overrules(plan):
    assert "Rejected 2 changes" in run("reject", "--change", "2").stdout
    assert "--overrule" in run("approve", "--all").stderr
    assert plan.decisions.approved() == [1, 4]
    run("approve", "--all", "--overrule")
    assert plan.decisions.approved() == [1, 2, 3, 4]
    assert "4 approved until now" in run("reject", "--all").stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "either --all or --change"),
        (("--all", "--change", "1"), "either --all or --change"),
        (("--change", "1,9"), "there is no change 9"),
        (("--change", "0"), "there is no change 0"),
        (("--change", "3-1"), "not a change id"),
        (("--change", "one"), "not a change id"),
        (("--change", "1,4"), "kept out"),
        (("nowhere", "--all"), "not a plan folder"),
    ],
)
def test_bad_input_decides_nothing(plan, words, message):
    plan.decisions.keep_out("D")
    result = run("approve", *words)
    assert (result.exit_code, plan.decisions.approved()) == (2, [])
    assert message in result.stderr
