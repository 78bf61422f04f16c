"""Wires the commands together."""

import gc
import os
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from cli.diagnostics import reporting_errors
from cli.streams import tolerant_streams
from planner.errors import PlannerWarning

COMMANDS = {
    "The main path": ("demo", "init", "solve", "review", "apply"),
    "With your order system": ("pull", "push", "sync"),
    "In scripts": ("approve", "reject", "check", "watch", "compile"),
    "Find out more": ("stats", "report", "compare", "simulate", "generate"),
}


class _PlainFlags:
    """Some versions of Typer print `<bool>` beside a flag, as if it took a value."""

    def get_params(self, ctx: Any) -> list[Any]:
        params: list[Any] = super().get_params(ctx)  # type: ignore[misc]
        for flag in (param for param in params if getattr(param, "is_flag", False)):
            flag.metavar = ""
        return params


class _Command(_PlainFlags, TyperCommand):
    pass


class _Group(_PlainFlags, TyperGroup):
    pass


app = typer.Typer(
    cls=_Group,
    help="Re-plan unpicked orders to ship fewer parcels. Start with: planner demo",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"planner {version('fulfillment-planner')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version, and stop.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


for group, names in COMMANDS.items():
    for name in names:
        command = getattr(import_module(f"cli.commands.{name}"), name)
        app.command(name, cls=_Command, rich_help_panel=group)(reporting_errors(command))


def main() -> None:
    os.environ.setdefault("POLARS_THP", "1")  # huge pages: a tenth less time to read and write a large queue
    # The libraries load a million objects that never die. Looking for cycles among them costs half a second a run.
    gc.set_threshold(100_000)
    warnings.simplefilter("ignore", PlannerWarning)  # the commands print them, as notes
    try:
        with tolerant_streams():
            app(prog_name="planner", windows_expand_args=False)  # or "export [1]" would be taken for a pattern
    finally:
        gc.freeze()
