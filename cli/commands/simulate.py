"""planner simulate"""

import json
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from cli.commands.generate import ShapeName
from cli.diagnostics import say, warn
from cli.solve_options import SolveOptions, with_solve_options
from cli.status import Status
from planner.choices import Assign
from planner.durations import seconds_in
from planner.errors import InputError
from planner.text import visible

WORK_LIMIT = 0.1  # for each plan: on a queue of a few thousand orders, more changes the result by less than a seed does


def _shop(text: str, metavar: str | None = None, **limits: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="The shop", **limits)


def _policy(text: str, metavar: str, default: str) -> Any:
    return typer.Option(help=f"{text} May repeat.", metavar=metavar, rich_help_panel="Policies", show_default=default)


@with_solve_options
def simulate(
    days: Annotated[int, _shop("Unless the history has ordered_at.", "N", min=1, max=3650)] = 20,
    orders_per_day: Annotated[int, _shop("Unless there is a history.", "N", min=1)] = 1000,
    shape: Annotated[ShapeName, _shop("As for planner generate.", "NAME")] = ShapeName["day"],
    warehouses: Annotated[int | None, _shop("How many. Default: the shape's.", "N", min=1)] = None,
    history: Annotated[Path | None, _shop("Your own orders: order_id, sku, quantity.", "FILE")] = None,
    stock: Annotated[Path | None, _shop("Your own stock, for the first day.", "FILE")] = None,
    lanes: Annotated[Path | None, _shop("Your own costs by warehouse and zone.", "FILE")] = None,
    skus: Annotated[Path | None, _shop("Your own weights.", "FILE")] = None,
    lead_days: Annotated[int, _shop("Until a sold unit is delivered again.", "N", min=1, max=365)] = 7,
    slip: Annotated[float, _shop("The share of deliveries that are late.", "SHARE", min=0, max=1)] = 0,
    repeats: Annotated[
        float, _shop("The share of orders that follow one to the same recipient within a day.", "SHARE", min=0, max=1)
    ] = 0,
    assign: Annotated[
        list[Assign] | None, _policy("At order time: nearest, fewest-splits or look-ahead.", "RULE", "fewest-splits")
    ] = None,
    every: Annotated[list[str] | None, _policy("Between plans, in whole hours.", "TIME", "24h and 6h")] = None,
    delay: Annotated[list[str] | None, _policy("From a snapshot until its plan is applied.", "TIME", "0h")] = None,
    wait: Annotated[
        list[str] | None, _policy("Until an order is picked, if its promise allows.", "TIME", "a random time")
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, max=100, metavar="N", help="Repeat it all, to see the spread.")] = 1,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write an .html report.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    *,
    solving: SolveOptions,
) -> None:
    """Run a shop for weeks, with and without planning."""
    from cli.table_view import print_table
    from planner.analysis.report.simulation import bound_sentence, describe, render_simulation, tabulate
    from planner.analysis.report.write import replacing
    from planner.options import Options
    from planner.progress import FIRST_RUN
    from planner.simulation.shop.run import Policy
    from planner.simulation.shop.study import study
    from planner.simulation.shop.world import Setting
    from planner.solver.warm_up import is_compiled

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the report's name must end in .html")
    rules = assign or [Assign.FEWEST_SPLITS]
    waits: list[int | None] = [*_hours(wait, "--wait", 1)] if wait else [None]
    times = list(product(_hours(every or ["24h", "6h"], "--every", 1), _hours(delay or ["0h"], "--delay", 0), waits))
    policies = list(dict.fromkeys(Policy(rule, *own) for rule in rules for own in [(None, 0, None), *times]))
    options = solving.over(Options.model_validate({"work_limit": WORK_LIMIT, "seed": 1}))
    setting = Setting(
        days, orders_per_day, shape.value, warehouses, history, stock, lanes, skus, lead_days, slip, repeats
    )
    if not is_compiled():
        say(FIRST_RUN)
    with Status() as status:
        numbers = range(options.seed, options.seed + seeds)
        result = study(setting, policies, options, numbers, lambda done: status.show(f"Simulating: {done:.0%}"))

    for note in result["notes"]:
        warn(note)
    if as_json:
        print(json.dumps(result, indent=2))
    else:
        print(describe(result))
        print_table(tabulate(result), names=2)
        print(bound_sentence(result))
    if out:
        with replacing(out) as file:
            file.write(render_simulation(result).encode())
        say(f"Wrote {visible(str(out))}")


def _hours(texts: list[str], option: str, least: int) -> list[int]:
    hours = [0 if text == "0" else seconds_in(text, option) / 3600 for text in texts]
    if any(own % 1 or own < least for own in hours):
        raise InputError(
            f"the simulated clock counts whole hours, so {option} must be {least}h, {least + 1}h and so on"
        )
    return [int(own) for own in hours]
