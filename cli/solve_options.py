"""The options that every command which solves takes. One that is not given falls back on planner.toml."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from cli.input_options import InputOptions
from cli.option_groups import option_group
from planner.choices import Method, Objective
from planner.errors import InputError

if TYPE_CHECKING:
    from planner.options import Options


def _search(text: str, metavar: str | None = None, default: str | bool = False) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Search", show_default=default)


def _rule(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Rules and costs", show_default=False)


class Settings(NamedTuple):
    options: "Options"
    inputs: InputOptions  # with `strict` from planner.toml
    raw_csv: bool


@dataclass(frozen=True)
class SolveOptions:
    """Each field but `raw_csv` is a field of `planner.Options`."""

    time_limit: Annotated[float | None, _search("For the whole command.", "SECONDS", "60")] = None
    work_limit: Annotated[float | None, _search("Replaces the time limit; the plan is repeatable.", "UNITS")] = None
    method: Annotated[Method | None, _search("swap, exchange, heuristic (both) or cpsat.", "NAME", "cpsat")] = None
    seed: Annotated[int | None, _search("For the search's random choices.", "N", "0")] = None
    workers: Annotated[int | None, _search("Threads.", "N", "the cores, at most 4")] = None
    gap: Annotated[float | None, _search("Stop once proven within this share of the most.", "SHARE")] = None
    objective: Annotated[Objective | None, _rule("Minimise shipments or cost.", metavar="NAME")] = None
    repair: Annotated[bool, _rule("First mend late, short and closed-site lines.", "--repair")] = False
    today: Annotated[str | None, _rule("Nothing leaves earlier: YYYY-MM-DD.", metavar="DATE")] = None
    use_windows: Annotated[bool, _rule("Let lines wait until ship_by_latest.", "--use-windows")] = False
    no_new_splits: Annotated[bool, _rule("Give no order more parcels than today.", "--no-new-splits")] = False
    one_at_a_time: Annotated[bool, _rule("Only changes with single-order steps.", "--one-at-a-time")] = False
    min_saving: Annotated[str | None, _rule("The least saving per changed order.", metavar="AMOUNT")] = None
    max_change_size: Annotated[int | None, _rule("The most orders in one change.", metavar="N")] = None
    max_parcels: Annotated[int | None, _rule("For orders with no max_parcels of their own.", metavar="N")] = None
    whole_lines: Annotated[bool, _rule("Divide no line over more warehouses.", "--whole-lines")] = False
    for_push: Annotated[bool, _rule("Move no date, and no order outside a change.", "--for-push")] = False
    look_ahead: Annotated[bool, _rule("Also spare stock that later orders will need.", "--look-ahead")] = False
    look_ahead_threshold: Annotated[float | None, _rule("The least expected gain of that.", metavar="PARCELS")] = None
    saving_per_shipment: Annotated[str | None, _rule("Money per shipment, without lanes.", metavar="AMOUNT")] = None
    raw_csv: Annotated[bool, typer.Option("--raw-csv", help="No apostrophe before text like =1+2.")] = False

    def settings(self, source: Path, inputs: InputOptions) -> Settings:
        from planner.options import Options

        defaults = dict(inputs.solve_defaults(source))
        switches = {name: defaults.pop(name, False) for name in ("strict", "raw_csv")}
        try:
            options = Options.model_validate({}).replace(**defaults)
            for name, value in switches.items():
                if not isinstance(value, bool):
                    raise InputError(f"option {name} = {value!r}: use true or false")
        except InputError as error:
            raise InputError(f"planner.toml, [solve]: {error}") from None
        inputs = replace(inputs, strict=inputs.strict or switches["strict"])
        return Settings(self.over(options), inputs, self.raw_csv or switches["raw_csv"])

    def over(self, defaults: "Options") -> "Options":
        given = {name: value for name, value in vars(self).items() if value is not None and value is not False}
        given.pop("raw_csv", None)
        if "time_limit" in given:
            given.setdefault("work_limit", None)
        return defaults.replace(**given)


with_solve_options = option_group("solving", SolveOptions)
