"""The options that every command which solves takes. One that is not given falls back on planner.toml."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from cli.input_options import InputOptions
from cli.option_groups import option_group
from planner.choices import Method, Objective

if TYPE_CHECKING:
    from planner.options import Options


def _panel(name: str) -> Callable[..., Any]:
    def option(text: str, *names: str, metavar: str | None = None, default: str | bool = False) -> Any:
        return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=name, show_default=default)

    return option


MOST_USED, AHEAD, OUTPUT = "Most used", "Looking ahead", "Output"
_usual, _rule, _output = _panel(MOST_USED), _panel("What a plan may do"), _panel(OUTPUT)
_push, _ahead, _search = _panel("Making it fit your order system"), _panel(AHEAD), _panel("Search")


class Settings(NamedTuple):
    options: "Options"
    inputs: InputOptions  # with `strict` from planner.toml
    raw_csv: bool


@dataclass(frozen=True)
class SolveOptions:
    """Each field but `raw_csv` is a field of `planner.Options`."""

    time_limit: Annotated[float | None, _usual("For the whole command.", metavar="SECONDS", default="60")] = None
    objective: Annotated[Objective | None, _usual("Save the most shipments (default), or cost.", metavar="NAME")] = None
    today: Annotated[str | None, _usual("Nothing leaves earlier: YYYY-MM-DD.", metavar="DATE")] = None
    min_saving: Annotated[str | None, _usual("The least saving per changed order.", metavar="AMOUNT")] = None
    repair: Annotated[bool, _usual("First mend late, short and closed-site lines.", "--repair")] = False

    merge_recipients: Annotated[bool, _rule("Let one recipient's orders share a parcel.", "--merge-recipients")] = False
    use_windows: Annotated[bool, _rule("Let lines wait until ship_by_latest.", "--use-windows")] = False
    cross_borders: Annotated[bool, _rule("Let lines cross a customs border.", "--cross-borders")] = False
    now: Annotated[str | None, _rule("For cut-offs, as 2026-03-02T20:30:00Z.", metavar="TIME")] = None
    no_new_splits: Annotated[bool, _rule("Give no order more parcels than today.", "--no-new-splits")] = False
    max_parcels: Annotated[int | None, _rule("For orders with no max_parcels of their own.", metavar="N")] = None
    max_change_size: Annotated[int | None, _rule("The most orders in one change.", metavar="N")] = None
    saving_per_shipment: Annotated[str | None, _rule("Money per shipment, without lanes.", metavar="AMOUNT")] = None

    one_at_a_time: Annotated[bool, _push("Only changes with single-order steps.", "--one-at-a-time")] = False
    whole_lines: Annotated[bool, _push("Divide no line over more warehouses.", "--whole-lines")] = False
    for_push: Annotated[bool, _push("Move no date, and no order outside a change.", "--for-push")] = False
    push_sets_dates: Annotated[bool, _push("Let a push move ship dates after all.", "--push-sets-dates")] = False

    look_ahead: Annotated[bool, _ahead("Also spare stock that later orders will need.", "--look-ahead")] = False
    look_ahead_threshold: Annotated[float | None, _ahead("The least expected gain of that.", metavar="PARCELS")] = None

    work_limit: Annotated[
        float | None, _search("Replaces the time limit; the plan is repeatable.", metavar="UNITS")
    ] = None
    method: Annotated[
        Method | None, _search("swap, exchange, heuristic (both) or cpsat.", metavar="NAME", default="cpsat")
    ] = None
    seed: Annotated[int | None, _search("For the search's random choices.", metavar="N", default="0")] = None
    workers: Annotated[int | None, _search("Threads.", metavar="N", default="the cores, at most 4")] = None
    gap: Annotated[float | None, _search("Stop once proven within this share of the most.", metavar="SHARE")] = None
    raw_csv: Annotated[bool, _output("No apostrophe before text like =1+2.", "--raw-csv")] = False

    def settings(self, source: Path, inputs: InputOptions) -> Settings:
        from planner.options import Options

        table = inputs.solve_defaults(source)
        options = self.over(Options.from_table(table))
        inputs = replace(inputs, strict=inputs.strict or table.get("strict", False))
        return Settings(options, inputs, self.raw_csv or table.get("raw_csv", False))

    def over(self, defaults: "Options") -> "Options":
        given = {name: value for name, value in vars(self).items() if value is not None and value is not False}
        given.pop("raw_csv", None)
        if "time_limit" in given:
            given.setdefault("work_limit", None)
        return defaults.replace(**given)


with_solve_options = option_group("solving", SolveOptions)
