import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_each_example_runs_and_saves(example, tmp_path):
    command = [sys.executable, example, ROOT / "fixtures" / "core-paper-1-1"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=True).stdout
    assert int(output.rpartition("Shipments saved: ")[2]) > 0
