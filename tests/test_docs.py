"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import planner
from cli.app import app
from planner.simulation.generate import generate, write_tables

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
ENDLESS = (
    "watch",
    "review",
    "pull",
    "push",
    "sync",
    "simulate",
)  # their own tests drive them; here only their flags are checked


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("planner "))
    return [shlex.split(line.split(">")[0], comments=True)[1:] for line in lines]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the files that the examples name."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "fixtures/sample", "fixtures/sample")
    tables = generate(2000)
    for name in ("export", "exports", "fresh", "FOLDER", "snapshot", "."):
        write_tables(tables, Path(name))
    planner.solve(planner.load(tables), work_limit=1).write("plan")
    Path("shop").mkdir()
    for name, text in zip(("orders", "stock"), blocks(ROOT / "docs/index.md", "csv"), strict=True):
        Path("shop", f"{name}.csv").write_text(text, encoding="utf-8")
    return {}


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_shell_examples_run(page, desk):
    for arguments in commands(page):
        result = CliRunner().invoke(app, [*arguments, "--help"] if arguments[0] in ENDLESS else arguments)
        assert result.exit_code == 0, (arguments, result.stderr)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run_and_show_a_result(page, desk, capsys):
    for block in blocks(page, "python"):
        exec(block, desk)
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_tutorial_prints_what_it_says(desk):
    page = ROOT / "docs/index.md"
    assert CliRunner().invoke(app, commands(page)[0]).stdout.startswith(blocks(page, "text")[0])


def test_ci_runs_the_readmes_test_command():
    command = next(block for block in blocks(ROOT / "README.md", "sh") if "pytest" in block)
    assert command.strip() in (ROOT / ".ci/run").read_text(encoding="utf-8")


def test_the_public_api_is_the_documented_one():
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert all(getattr(planner, name) and f"::: planner.{name}\n" in page for name in planner.__all__)
