"""What went wrong on Windows. Most of it can be tried on any system."""

import os
import shutil
import string
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import planner
from cli.app import app
from planner.plan.storage.write import check_writable

PAPER = Path(__file__).parents[1] / "fixtures" / "core-paper-1-1"
PLANNER = [sys.executable, "-m", "planner"]
only_on_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


@only_on_windows
def test_brackets_in_a_name_are_no_pattern(tmp_path):
    shutil.copytree(PAPER, tmp_path / "export [1]")
    (tmp_path / "export 1").mkdir()
    assert subprocess.run([*PLANNER, "check", "export [1]"], cwd=tmp_path, capture_output=True).returncode == 0


@only_on_windows
def test_a_drive_that_does_not_exist_is_named():
    drive = next(f"{letter}:\\" for letter in string.ascii_uppercase[3:] if not Path(f"{letter}:\\").exists())
    with pytest.raises(planner.InputError, match="there is no drive"):
        check_writable(Path(drive, "plan"))


@pytest.mark.parametrize("option", ["--version", "--help"])
def test_a_closed_pipe_ends_the_command_quietly(option):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as pipe:
        ended = subprocess.run([*PLANNER, option], stdout=pipe, stderr=subprocess.PIPE)
    assert (ended.returncode, ended.stderr) == (1, b"")


@pytest.mark.parametrize(("setting", "start"), [("", b"change_id"), ("1", b"\xef\xbb\xbfchange_id")])
def test_csv_files_have_a_byte_order_mark_on_request(tmp_path, monkeypatch, setting, start):
    monkeypatch.setenv("PLANNER_CSV_BOM", setting)
    plan = planner.solve(planner.load(PAPER), work_limit=0.1)
    plan.write(tmp_path / "plan")
    plan.decisions.approve()
    plan.apply(tmp_path / "applied")
    assert all((tmp_path / name / "changes.csv").read_bytes().startswith(start) for name in ("plan", "applied"))
    assert CliRunner().invoke(app, ["check", str(PAPER), "--plan", str(tmp_path / "plan")]).exit_code == 0
    assert planner.load(tmp_path / "applied").order_count == 4
