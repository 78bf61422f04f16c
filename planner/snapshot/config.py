"""planner.toml, beside the data."""

import tomllib
from pathlib import Path
from typing import Any


def solve_defaults(source: Path) -> dict[str, Any]:
    path = (source if source.is_dir() else source.parent) / "planner.toml"
    return tomllib.loads(path.read_text(encoding="utf-8-sig")).get("solve", {}) if path.is_file() else {}
