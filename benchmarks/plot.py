"""The saving over time, a panel per snapshot."""

from math import ceil
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from benchmarks.results import DEFAULT, METHODS, Results, Run

COLUMNS = 4
FIRST_SECOND = 0.3  # where the time axis starts
_COLOURS = dict(zip(METHODS, ("#1f5fb0", "#8b95a1", "#2e9b76", "#e08a1e", "#c8485a"), strict=True))


def draw(results: Results, path: Path) -> None:
    """Draws nothing until some snapshot has a bound to measure against."""
    bounds = results.bounds()
    panels: dict[str, list[Run]] = {}
    for run in sorted(results.of("methods"), key=lambda run: run.orders or 0):
        if run.saved is not None and bounds.get((run.signature, run.objective)):
            panels.setdefault(run.snapshot, []).append(run)
    if not panels:
        return
    columns, rows = min(len(panels), COLUMNS), ceil(len(panels) / COLUMNS)
    figure = Figure(figsize=(max(3 * columns, 9), 2.7 * rows + 0.7), layout="constrained")
    for position, runs in enumerate(panels.values(), 1):
        _draw_panel(figure.add_subplot(rows, columns, position), runs, bounds[runs[0].signature, runs[0].objective])
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.get_lines()}
    labels = [label for name in (*METHODS.values(), "Bound") if (label := name.strip("*")) in lines]
    figure.legend([lines[label] for label in labels], labels, loc="outside upper center", ncols=6, frameon=False)
    figure.supxlabel("Seconds since the command started; a dot marks its end", fontsize="medium")
    figure.supylabel("Saving, as a share of the final bound", fontsize="medium")
    figure.savefig(path, dpi=110)


def _draw_panel(axes: Axes, runs: list[Run], bound: float) -> None:
    for run in sorted(runs, key=lambda run: run.method == DEFAULT):
        seconds, saved = zip((FIRST_SECOND, 0), *run.curve, (run.seconds, run.saved or 0), strict=True)
        shares, colour = [value / bound for value in saved], _COLOURS[run.method]
        label, width = METHODS[run.method].strip("*"), 2.2 if run.method == DEFAULT else 1.4
        axes.step(seconds, shares, where="post", color=colour, label=label, lw=width, marker="o", markevery=[-1], ms=4)
        if run.method == DEFAULT and run.most_saved is not None:
            seconds, limits = zip(*run.bound_curve, (run.seconds, run.most_saved), strict=True)
            axes.step(seconds, [limit / bound for limit in limits], "k:", where="post", label="Bound", lw=1)
    axes.set_title(f"{runs[0].snapshot}: {runs[0].orders:,} orders", fontsize="medium", parse_math=False)
    axes.set(xscale="log", xlim=(FIRST_SECOND, 1.3 * max(run.seconds for run in runs)), ylim=(-0.03, 1.15))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(color="#e4e8ed")
    axes.spines[["top", "right"]].set_visible(False)
