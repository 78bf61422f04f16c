"""A solve's progress on standard error: one live line on a terminal, plain lines in a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from planner.analysis.wording import money, plainly
from planner.progress import COMPILING, FIRST_RUN, Progress

QUIET_SECONDS = 5  # between plain lines about stages that have been named already


def _figures(progress: Progress, by_cost: bool) -> str:
    def amount(value: float) -> str:
        return plainly(money(Decimal(value), progress.currency)) if by_cost else f"{value:,.0f}"

    most = "" if progress.most_saved is None else f" of at most {amount(progress.most_saved)}"
    left = "" if progress.seconds_left is None else f", {progress.seconds_left:.0f} s left"
    return f"{'cost' if by_cost else 'shipments'} saved {amount(progress.saved)}{most}{left}"


@contextmanager
def showing_progress(*, money: bool) -> Iterator[Callable[[Progress], None]]:
    console = Console(stderr=True, highlight=False)
    if not console.is_terminal or console.is_dumb_terminal:
        yield _plain_lines(money)
        return
    spinner = Spinner("dots", style="cyan")
    with Live(console=console, transient=True, refresh_per_second=8, redirect_stdout=False) as live:

        def show(progress: Progress) -> None:
            row = Table.grid(padding=(0, 1))
            if progress.stage == COMPILING:
                console.print(FIRST_RUN)
            if progress.stage in (COMPILING, "reading", "preparing", "writing"):
                row.add_row(spinner, Text(progress.stage, "bold"))
            else:
                bar = ProgressBar(progress.most_saved or 1, progress.saved if progress.most_saved else 0, width=10)
                row.add_row(spinner, Text(f"{progress.stage:13}", "bold"), bar, _figures(progress, money))
            live.update(row)

        yield show


def _plain_lines(money: bool) -> Callable[[Progress], None]:
    named: set[str] = set()
    last = 0.0

    def show(progress: Progress) -> None:
        nonlocal last
        if progress.stage in named and progress.seconds < last + QUIET_SECONDS:
            return
        named.add(progress.stage)
        last = progress.seconds
        if progress.stage == COMPILING:
            line = FIRST_RUN
        elif progress.stage in ("reading", "preparing", "writing"):
            line = f"{progress.seconds:5.1f} s  {progress.stage}"
        else:
            line = f"{progress.seconds:5.1f} s  {progress.stage}: {_figures(progress, money)}"
        print(line, file=sys.stderr, flush=True)

    return show
