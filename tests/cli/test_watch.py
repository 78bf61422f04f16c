import json
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cli.app import app

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGTERM to a process")
def test_a_line_per_export_until_sigterm(tmp_path):
    exports = tmp_path / "exports"

    def export(case, **broken):
        shutil.copytree(FIXTURES / case, exports, dirs_exist_ok=True)
        for name, text in broken.items():
            (exports / f"{name}.csv").write_text(text)
        (exports / "READY").touch()
        return json.loads(process.stdout.readline())

    exports.mkdir()
    command = [sys.executable, "-c", "from cli.app import main; main()", "watch", exports, "--out", tmp_path / "plan"]
    command += ["--ready-file", exports / "READY", "--method", "heuristic"]
    with subprocess.Popen(command, cwd=FIXTURES.parent, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        failsafe = threading.Timer(600, process.kill)
        failsafe.start()
        try:
            runs = [export("core-paper-1-1"), export("core-paper-1-1", stock="sku\nx\n"), export("core-paper-4-2")]
            process.send_signal(signal.SIGTERM)
            rest, messages = process.communicate()
        finally:
            failsafe.cancel()
            process.kill()
    assert [(run["outcome"], run.get("shipments_before")) for run in runs] == [
        ("planned", 6),
        ("failed", None),
        ("planned", 5),
    ]
    assert runs[2]["options"]["method"] == "heuristic"
    assert (process.returncode, rest) == (0, b"")
    assert b"run 2 left the plan as it was: stock.csv" in messages and b"Traceback" not in messages
    assert json.loads((tmp_path / "plan" / "summary.json").read_text())["shipments_after"] == 3


@pytest.mark.parametrize(
    ("option", "message"),
    [("--settle=-1", "0 seconds or more"), ("--keep=-1", "0 or more"), ("--time-limit=-1", "time_limit")],
)
def test_bad_options_end_it_at_once(option, message, tmp_path):
    result = CliRunner().invoke(app, ["watch", str(tmp_path), "--out", str(tmp_path / "plan"), option])
    assert result.exit_code == 2 and message in result.stderr
