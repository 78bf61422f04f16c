import json
from pathlib import Path

import tomli_w
from typer.testing import CliRunner

from cli.app import app


def configure(others=None, **source):
    Path("planner.toml").write_text(tomli_w.dumps({"source": source} | (others or {})))


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code in (status if isinstance(status, tuple) else [status]), result.output
    return result


def plan(*options):
    """Pull, solve and approve. Returns the summary."""
    run("pull")
    summary = json.loads(run("solve", "snapshot", "--work-limit", 1, "--force", "--json", *options).stdout)
    run("approve", "--all")
    return summary


def push(*options, status=0):
    return json.loads(run("push", "--yes", "--json", *options, status=status).stdout)
