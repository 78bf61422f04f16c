"""Lists what a program can rely on. `python -m tests.released.interface` prints it, to be kept at a release."""

import csv
import dataclasses
import inspect
import json
import shutil
import tempfile
from pathlib import Path

import polars as pl
import typer
from pydantic import BaseModel
from typer.testing import CliRunner

import planner
from cli.app import app

RULES = Path(__file__).parents[2] / "fixtures" / "plan-format-1-rules"


def _parameters(function):
    """Positional ones have their place, so a new one cannot get in front of them."""
    return {
        name: [place if own.kind is own.POSITIONAL_OR_KEYWORD else own.kind.name, repr(own.default)]
        for place, (name, own) in enumerate(inspect.signature(function).parameters.items())
    }


def _members(kind):
    if issubclass(kind, Exception):
        return dict.fromkeys(base.__name__ for base in kind.__mro__)
    found = {}
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_") and not hasattr(BaseModel, name):
            found[name] = _parameters(member) if callable(member) else None
    if issubclass(kind, BaseModel):
        return found | {name: repr(field.default) for name, field in kind.model_fields.items()}
    if dataclasses.is_dataclass(kind):
        found |= dict.fromkeys(field.name for field in dataclasses.fields(kind))
    return found | ({"()": _parameters(kind)} if kind.__name__ in planner.__all__ else {})


def _keys(value):
    if isinstance(value, list):
        return _keys(value[0]) if value else None
    return {key: _keys(own) for key, own in value.items()} if isinstance(value, dict) else None


def _run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.stderr
    return result.stdout


def interface(scratch):
    options = ("--repair", "--use-windows", "--objective", "cost", "--work-limit", 0.5, "--today", "2026-03-02")
    summary = _run("solve", RULES / "snapshot", "--out", scratch / "solved", "--json", *options)
    folder = shutil.copytree(RULES / "plan", scratch / "plan")
    counts = _run("apply", folder, "--out", scratch / "applied", "--json")
    plan = planner.Plan.open(folder)
    applied = plan.apply()
    results = [plan.summary, plan.decisions, applied, plan.decisions.approve(preview=True)]
    frames = {name: getattr(plan, name) for name in ("changes", "moves", "orders", "prices", "problems")}
    frames |= {"assignments": plan.assignments(), "parcels": plan.parcels()}
    frames |= {"decisions": plan.decisions.table(), "log": plan.decisions.log()}
    for owner in (applied, planner.load(RULES / "snapshot")):
        own = {name: value for name, value in vars(owner).items() if isinstance(value, pl.DataFrame)}
        frames |= {f"{type(owner).__name__}.{name}": frame for name, frame in own.items()}
    public = [getattr(planner, name) for name in planner.__all__] + list(map(type, results))
    return {
        "python": {own.__name__: _members(own) if inspect.isclass(own) else _parameters(own) for own in public},
        "frames": {name: {column: str(kind) for column, kind in own.schema.items()} for name, own in frames.items()},
        "commands": {
            name: {flag: str(own.default) for own in command.params for flag in own.opts}
            for name, command in typer.main.get_command(app).commands.items()
        },
        "files": {
            f"{path.parent.name}/{path.name}": dict.fromkeys(next(csv.reader(path.read_text("utf-8").splitlines())))
            for path in sorted([*scratch.glob("solved/*.csv"), *scratch.glob("applied/*.csv")])
        },
        "json": {
            "solve": _keys(json.loads(summary)),
            "apply": _keys(json.loads(counts)),
            "stats": _keys(json.loads(_run("stats", RULES / "snapshot", "--json"))),
        },
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(json.dumps(interface(Path(name)), indent=1))
