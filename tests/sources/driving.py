import json
from pathlib import Path

import pytest
import tomli_w
from typer.testing import CliRunner

from cli.app import app
from planner import Plan
from planner.sources.push.push import Push
from planner.sources.registry import open_source


class Killed(BaseException):
    pass


def register(monkeypatch, name, module="tests.sources.memory_shop"):
    """Installs a class as the source `memory`."""
    (info := Path("site/own-1.dist-info").resolve()).mkdir(parents=True)
    (info / "METADATA").write_text("Name: own\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[planner.sources]\nmemory = {module}:{name}\n")
    monkeypatch.syspath_prepend(info.parent)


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


def push_after(action, pull=1):
    """`action` runs after the push's own pull of that number, so only the last check before a move can notice it."""

    def confirm(result):
        if len(result.rounds) == pull:
            action()
        return True

    with open_source(Path("planner.toml")) as source:
        return Push(source, Plan.open("plan"), Path("planner.toml"), confirm).run()


def killed_push():
    with pytest.raises(Killed), open_source(Path("planner.toml")) as source:
        Push(source, Plan.open("plan"), Path("planner.toml")).run()


def sync(*options, status=0):
    lines = run("sync", "--every", "0s", "--work-limit", 1, *options, status=status).stdout.splitlines()
    return [json.loads(line) for line in lines]
