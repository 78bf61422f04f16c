from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

import planner
from cli.app import app

PAPER = Path(__file__).parents[2] / "fixtures" / "core-paper-1-1"


@pytest.fixture(autouse=True)
def plan(tmp_path, monkeypatch):
    """The paper's example, from six shipments to four, in the default folder."""
    monkeypatch.chdir(tmp_path)
    planner.solve(planner.load(PAPER)).write("plan")


def report(*arguments):
    return CliRunner().invoke(app, ["report", *arguments])


def test_the_page_takes_the_users_assumptions():
    result = report("--saving-per-shipment", "1.1", "--queues-per-year", "250", "--currency", "£")
    assert (result.exit_code, result.stdout) == (0, "Wrote report.html\n")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "2 fewer parcels" in page and "proven best" in page and "About £550" in page


def test_the_suffix_chooses_the_workbook():
    assert report("plan", "--out", "mail/Changes.XLSX").exit_code == 0
    assert dict(openpyxl.load_workbook("mail/Changes.XLSX")["Summary"].values)["Shipments saved"] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "report.pdf"], "must end in .html or .xlsx"),
        (["--out", "plan/summary.json/report.html"], "cannot write the report"),
        (["elsewhere"], "not a plan folder"),
        (["--queues-per-year", "0"], "queues per year"),
        (["--saving-per-shipment", "nan"], "saving per shipment"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    result = report(*arguments)
    assert result.exit_code == 2 and message in result.stderr
