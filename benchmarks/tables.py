"""The stored results as Markdown, between the markers of a document."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from benchmarks.results import DEFAULT, IN_TURN, METHODS, Results, Run
from benchmarks.snapshots import POSTAGE, STANDARD, STRESS
from benchmarks.suites import COMMANDS, HEADLINE, STEPS
from planner.plan.measure.sizes import SMALL_CHANGE

Cell = Callable[[Run], str]
NONE, ANOTHER_RUN = "-", "†"
_LEFT_ALIGNED = ("Snapshot", "Method", "Command", "Options")
_BASELINES = {"The paper's heuristics": "heuristic", "Each order in turn": IN_TURN}
_CALLS = {"Calls": "calls", "For parking": "calls_for_parking"}
_ORDER = {name: rank for names in ([*STANDARD, *STRESS, *POSTAGE], METHODS) for rank, name in enumerate(names)}


def render_tables(results: Results) -> dict[str, str]:
    """The text for each marker that has results."""
    cells = _cells(results.bounds())

    def runs(suite: str) -> list[Run]:
        return sorted(results.of(suite), key=lambda run: (_rank(run.snapshot), _rank(run.method)))

    def table(rows: list[Run], *headers: str) -> str:
        lines = [headers, ["---" if header in _LEFT_ALIGNED else "--:" for header in headers]]
        lines += [[cells[header](run) for header in headers] for run in rows]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines) if rows else ""

    quality, usage = ("Saved", "Bound", "Share"), ("Seconds", "Memory (GB)")
    changes = ("Orders changed per shipment saved", f"Saved in changes of up to {SMALL_CHANGE} orders")
    headline = [run for run in runs("methods") if run.method == DEFAULT]
    others = [run for run in runs("methods") if run.method != DEFAULT]
    commands = sorted(results.of("commands"), key=lambda run: list(COMMANDS).index(run.method))
    tables = {
        "machine": "\n\n".join(sorted({f"Measured on {run.machine}." for run in results.of()})),
        "headline": table(headline, "Snapshot", "Orders", "Shipments today", *quality, *changes, *usage),
        "methods": table(others, "Snapshot", "Method", "Saved", "Share", "Gap", *changes, *usage),
        "postage": table(
            runs("postage"), "Snapshot", "Orders", "Cost today", *quality, *_BASELINES, "Orders changed", *usage
        ),
        "short": table(runs("short"), "Snapshot", "Time limit", *quality, *usage),
        "stress": table(runs("stress"), "Snapshot", "Orders", *quality, changes[0], *usage),
        "cost": table(runs("cost"), "Snapshot", "Orders", "Cost today", *quality, "Orders changed", *usage),
        "rules": table(runs("rules"), "Snapshot", "Time limit", *quality, "Orders changed", *usage),
        "stepwise": table(runs("stepwise"), "Snapshot", "Options", *quality, "Share kept", *_CALLS, *usage),
        "capped": table(runs("capped"), "Snapshot", "Saved", "Share kept", *usage),
        "moving": table(
            runs("moving"),
            "Snapshot",
            "Picked",
            "Draws",
            "Kept by `apply`",
            "With `--salvage`",
            "Orders not as approved",
        ),
        "rolling": table(
            runs("rolling"), "Snapshot", "Changes before", "Still valid", "Kept", "Share of the valid", *quality, *usage
        ),
        "commands": table(commands, "Command", "Snapshot", *usage),
        "scale": table(runs("scale"), "Snapshot", "Orders", "Time limit", *quality, *usage),
    }
    return {name: text for name, text in tables.items() if text}


def render_headline(results: Results) -> str:
    """The README's table, or nothing until every run of it is there."""
    cells, runs = _cells(results.bounds()), {(run.suite, run.snapshot, run.method): run for run in results.of()}
    plan, heuristic = ("methods", DEFAULT), ("methods", "heuristic")
    small = f"Saved in changes of up to {SMALL_CHANGE} orders"
    columns = {
        "Snapshot": (plan, "Snapshot"),
        "Orders": (plan, "Orders"),
        "Shipments saved": (plan, "Saved"),
        "Proven most": (plan, "Own bound"),
        "The paper's heuristics": (heuristic, "Saved"),
        small: (plan, small),
    }
    if not all((suite, name, method) in runs for suite, method in (plan, heuristic) for name in HEADLINE):
        return ""
    lines = [list(columns), ["---", *["--:"] * (len(columns) - 1)]]
    lines += [
        [cells[cell](runs[suite, name, method]) for (suite, method), cell in columns.values()] for name in HEADLINE
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def rewrite(document: Path, tables: dict[str, str]) -> None:
    """Replace what is between `<!-- table:NAME -->` and `<!-- /table -->`. A table with no marker goes at the end."""
    text = document.read_text(encoding="utf-8") if document.exists() else "# Benchmarks\n"
    for name, table in tables.items():
        start, end = f"<!-- table:{name} -->", "<!-- /table -->"
        block = f"{start}\n\n{table}\n\n{end}"
        found = re.search(rf"{start}((?:(?!<!-- table:).)*?{end})?", text, re.DOTALL)
        text = text[: found.start()] + block + text[found.end() :] if found else f"{text}\n{block}\n"
    document.parent.mkdir(parents=True, exist_ok=True)
    document.write_text(text, encoding="utf-8")


def _rank(name: str) -> tuple[int, str]:
    return _ORDER.get(name, len(_ORDER)), name


def _cells(bounds: dict[tuple[str, str], float]) -> dict[str, Cell]:
    def bound(run: Run) -> float | None:
        return bounds.get(run.bound_key)

    def gap(run: Run) -> float | None:
        limit = bound(run)
        return None if limit is None or run.saved is None else limit - run.saved

    def extra(name: str) -> Cell:
        return lambda run: _number(run.extra.get(name))

    return {
        "Snapshot": lambda run: run.snapshot.replace("|", "\\|"),
        "Method": lambda run: METHODS[run.method],
        "Command": lambda run: COMMANDS[run.method],
        "Orders": lambda run: _number(run.orders),
        "Time limit": lambda run: f"{run.time_limit:g} s",
        "Shipments today": lambda run: _number(run.before),
        "Cost today": lambda run: _number(run.before),
        "Saved": lambda run: _noted(_number(run.saved), ["proven"] if run.proven else []),
        "Bound": lambda run: _number(bound(run)) + ("" if bound(run) == run.most_saved else ANOTHER_RUN),
        "Own bound": lambda run: _number(run.most_saved),
        "Share": lambda run: _share(run.saved, bound(run)),
        "Gap": lambda run: _number(gap(run)),
        "Orders changed": lambda run: _number(run.orders_changed),
        "Orders changed per shipment saved": lambda run: (
            f"{run.orders_changed / run.saved:.2f}" if run.saved and run.orders_changed else NONE
        ),
        f"Saved in changes of up to {SMALL_CHANGE} orders": lambda run: _share(run.saved_in_small_changes, run.saved),
        "Seconds": lambda run: _noted(f"{run.seconds:.{2 if run.seconds < 3 else 1}f}", filter(None, [run.failure])),
        "Memory (GB)": lambda run: f"{run.peak_bytes / 1e9:.2f}",
        "Share kept": lambda run: _share(run.saved, run.extra.get("unrestricted")),
        "Picked": lambda run: run.method,
        "Kept by `apply`": lambda run: _share(run.extra.get("plain"), run.extra.get("planned")),
        "With `--salvage`": lambda run: _share(run.saved, run.extra.get("planned")),
        "Orders not as approved": lambda run: _share(run.extra.get("departing"), run.orders_changed),
        "Draws": extra("draws"),
        "Options": lambda run: f"`{STEPS[run.method]}`",
        **{header: extra(name) for header, name in (_BASELINES | _CALLS).items()},
        "Changes before": extra("changes"),
        "Still valid": extra("valid"),
        "Kept": extra("kept"),
        "Share of the valid": lambda run: _share(run.extra.get("kept"), run.extra.get("valid")),
    }


def _noted(text: str, notes: Iterable[str]) -> str:
    return "".join([text, *(f" ({note})" for note in notes)])


def _number(value: float | None) -> str:
    return NONE if value is None else f"{value:,.0f}"


def _share(part: float | None, whole: float | None) -> str:
    """Rounded down, so that 100% means all."""
    return NONE if part is None or not whole else f"{1000 * part // whole / 10:.1f}%"
