"""Wires the commands together."""

import gc
import io
import sys
from importlib import import_module

import typer

from cli.diagnostics import reporting_errors

COMMANDS = (
    "solve",
    "review",
    "approve",
    "reject",
    "apply",
    "check",
    "stats",
    "report",
    "generate",
    "watch",
    "demo",
    "pull",
    "push",
    "sync",
)

app = typer.Typer(
    help="Re-plan unpicked orders to ship fewer parcels. Start with: planner demo",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for name in COMMANDS:
    app.command(name)(reporting_errors(getattr(import_module(f"cli.commands.{name}"), name)))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # users' text must not crash an ASCII terminal
    # The libraries load a million objects that never die. Looking for cycles among them costs half a second a run.
    gc.set_threshold(100_000)
    try:
        app(prog_name="planner")
    finally:
        gc.freeze()
