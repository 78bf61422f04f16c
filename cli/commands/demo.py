"""planner demo"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli.diagnostics import INTERRUPTED
from cli.interrupts import stop_on_signals
from cli.reviewing import ThemeName, ThemeOption, has_terminal, print_next_steps, run_review
from planner.errors import InputError
from planner.text import counted, visible

if TYPE_CHECKING:
    from planner.pipeline.plan import Plan
    from planner.snapshot.snapshot import Snapshot
    from tui.model.job import Job

_ORDERS = 2_000
_TAG = "simulated data"
_CITIES = ("Reno", "Dallas", "Atlanta", "Newark", "Chicago", "Denver", "Seattle")
_GOODS = "mug pen lamp scarf kettle towel tote bowl apron vase clock rug cap jug quilt tray stool flask mat sock"
_COLOURS = "red blue sage sand navy plum teal grey rose gold mint rust"


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the sample and its plan go.")] = Path("planner-demo"),
    theme: ThemeOption = ThemeName.DARK,
    force: Annotated[bool, typer.Option("--force", help="Start afresh, although DIR has a plan.")] = False,
) -> None:
    """Solve a simulated sample and open the review."""
    from planner.options import Options
    from planner.pipeline.plan import Plan
    from planner.plan.storage.layout import SUMMARY
    from planner.plan.storage.write import check_writable
    from tui.model.job import Job

    sample, folder, applied = out / "snapshot", out / "plan", out / "applied"
    earlier = Plan.open(folder) if (folder / SUMMARY).exists() and not force else None
    if earlier and earlier.summary.changes:  # a run that was stopped at once has none
        start: Plan | Job = earlier
    else:
        if not (force or earlier) and any(sample.glob("*.csv")):
            raise InputError(f"{sample} already has files. Choose another folder with --out, or use --force")
        check_writable(folder, force)
        options = Options.model_validate({"time_limit": 5})
        start = Job(f"Planning {_ORDERS:,} simulated orders", lambda: _sample(sample), options, folder, force)

    if has_terminal():
        run_review(start, folder, applied, theme, None, _TAG)
    else:
        summary = (_solve_unattended(start) if isinstance(start, Job) else start).summary
        print(
            f"{counted(summary.changes, 'change')} in {visible(str(folder))}:"
            f" {summary.shipments_before:,} shipments become {summary.shipments_after:,}."
        )
        print_next_steps(folder, applied)
    print(f"The orders and stock in {visible(str(sample))} are simulated.")


def _solve_unattended(job: "Job") -> "Plan":
    from cli.progress_view import showing_progress

    with stop_on_signals() as stop, showing_progress(money=False) as show:
        plan = job.run(show, stop)
    if stop.is_set():
        raise typer.Exit(INTERRUPTED)
    return plan


def _sample(folder: Path) -> "Snapshot":
    """The generator's queue, with names that are easier to follow than its numbers."""
    import polars as pl

    from planner.simulation.generate import generate, write_tables
    from planner.snapshot.load import load

    tables = generate(_ORDERS, seed=1, warehouses=len(_CITIES), costs=True)
    tables["lanes"] = tables["lanes"].drop("transit_days")  # or most changes would also move a date
    goods, colours = _GOODS.split(), _COLOURS.split()
    skus = {}
    for place, sku in enumerate(tables["skus"]["sku"]):
        size, kind = divmod(place, len(goods) * len(colours))
        skus[sku] = f"{goods[kind % len(goods)]}-{colours[kind // len(goods)]}" + (f"-{size + 1}" if size else "")
    names = {"sku": skus, "warehouse": dict(zip(tables["warehouses"]["warehouse"], _CITIES, strict=True))}
    for name, table in tables.items():
        tables[name] = table.with_columns(pl.col(key).replace(names[key]) for key in names if key in table.columns)
    write_tables(tables, folder)
    return load(folder)
