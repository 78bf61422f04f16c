"""The options that every command which reads a snapshot takes.

@with_input_options
def stats(snapshot: SnapshotArgument = Path(), *, inputs: InputOptions) -> None:
    loaded = inputs.load(snapshot)
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from cli.diagnostics import warn
from cli.option_groups import option_group
from planner.text import counted

if TYPE_CHECKING:
    from planner.schema.snapshot import Snapshot

SnapshotArgument = Annotated[
    Path, typer.Argument(help="A folder with orders and stock files, a workbook or a JSON file.", metavar="[SNAPSHOT]")
]


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Input", show_default=False)


@dataclass(frozen=True)
class InputOptions:
    """Each field is an option, and a keyword of `planner.load`."""

    orders: Annotated[Path | None, _option("The orders file, under any name.", metavar="FILE")] = None
    stock: Annotated[Path | None, _option("The stock file, under any name.", metavar="FILE")] = None
    warehouses: Annotated[Path | None, _option("Warehouse rules.", metavar="FILE")] = None
    lanes: Annotated[Path | None, _option("Costs by warehouse and zone.", metavar="FILE")] = None
    skus: Annotated[Path | None, _option("SKU weights and rules.", metavar="FILE")] = None
    calendar: Annotated[Path | None, _option("Days that are shut, or have another capacity.", metavar="FILE")] = None
    restrictions: Annotated[Path | None, _option("What a warehouse may not ship.", metavar="FILE")] = None
    rates: Annotated[Path | None, _option("Costs by weight band and service.", metavar="FILE")] = None
    zones: Annotated[Path | None, _option("A carrier's zones by postal code.", metavar="FILE")] = None
    places: Annotated[Path | None, _option("Where postal codes are, as from GeoNames.", metavar="FILE")] = None
    strict: Annotated[bool, _option("Treat data problems as errors.", "--strict")] = False
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _option("How to read 03/04/26.")] = None
    decimal: Annotated[Literal["dot", "comma"] | None, _option("The decimal mark.")] = None
    encoding: Annotated[str | None, _option("Of text files that are not Unicode: cp1252...", metavar="NAME")] = None
    orders_sheet: Annotated[str | None, _option("The workbook's sheet of orders.", metavar="NAME")] = None
    stock_sheet: Annotated[str | None, _option("The workbook's sheet of stock.", metavar="NAME")] = None

    def keywords(self) -> dict[str, Any]:
        """The options that were given."""
        return {name: value for name, value in vars(self).items() if value}

    def load(self, source: Path, *, quiet: bool = False) -> "Snapshot":
        """Read the snapshot and, unless `quiet`, warn of what was assumed and count its problems."""
        from planner.snapshot.load import load

        snapshot = load(source, **self.keywords())
        if not quiet:
            warn_of_problems(snapshot)
        return snapshot

    def files(self, source: Path) -> list[Path]:
        """The files that `load` would read."""
        from planner.snapshot.load import snapshot_files

        return snapshot_files(source, **self.keywords())

    def solve_defaults(self, source: Path) -> dict[str, Any]:
        """The [solve] table of the planner.toml that `load` would read."""
        from planner.snapshot.config import solve_defaults

        return solve_defaults(source, self.orders)


def warn_of_problems(snapshot: "Snapshot") -> None:
    from planner.schema.snapshot import assumed

    if snapshot.problems.height:
        for assumption in assumed(snapshot.problems):
            warn(assumption)
        warn(f"{problem_counts(snapshot)}; `planner check` and a plan's problems.csv list them")


def problem_counts(snapshot: "Snapshot") -> str:
    kinds = snapshot.problems.group_by("kind", maintain_order=True).len().iter_rows()
    return f"{counted(snapshot.problems.height, 'data problem')} ({', '.join(f'{n:,} {kind}' for kind, n in kinds)})"


with_input_options = option_group("inputs", InputOptions)
