import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_each_example_runs_and_saves(example, tmp_path):
    command = [sys.executable, example, ROOT / "fixtures" / "core-paper-1-1"]
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}  # as Windows writes into a file
    output = subprocess.check_output(command, cwd=tmp_path, env=narrow, encoding="cp1252")
    assert int(output.rpartition("Shipments saved: ")[2]) > 0
