"""What each suite runs."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import median

from benchmarks import rolling as queue
from benchmarks.bench import GENERAL_SOLVERS, Bench
from benchmarks.moving import apply_later
from benchmarks.process import PLANNER, ROOT, measure
from benchmarks.results import DEFAULT, PUSH, Run
from benchmarks.snapshots import COST, POSTAGE, RULES, SCALE, STANDARD, STEPWISE, STRESS, Source
from planner.plan.measure.sizes import SMALL_CHANGE

SHORT_SHARE = 1 / 6  # of the time limit: 10 s of 60
CAPPED = ("day", "peak", "tight", "wholesale", "retail")
MOVING = ("day", "peak", "tight", "stores", "wholesale", "retail")
HEADLINE = ("day", "peak", "tight", "wholesale")
RULES_SHARE = 1 / 3  # of the time limit, for the rules that do not need all of it
PAPER_EXAMPLE = ROOT / "fixtures" / "core-paper-1-1"
STEPS = {DEFAULT: "--one-at-a-time", PUSH: "--one-at-a-time --for-push --whole-lines"}
COMMANDS = {
    "help": "`planner --help`",
    "example": "`planner solve`, compiled already",
    "read": "`planner.load`",
    "stats": "`planner stats`",
    "heuristic": "`planner solve --method heuristic`",
}


def methods(bench: Bench) -> Iterator[Run]:
    for source in map(bench.source, bench.snapshots):
        for method in bench.methods:
            if method == DEFAULT:
                yield bench.solve("methods", source)
            elif method not in GENERAL_SOLVERS:
                yield bench.solve("methods", source, "--method", method, method=method)
            elif bench.count_orders(source) <= bench.general_up_to:
                yield bench.solve_whole_model("methods", source, method)


def headline(bench: Bench) -> Iterator[Run]:
    """All that the README's table needs."""
    chosen = replace(bench, snapshots=list(HEADLINE), methods=[DEFAULT, "heuristic"])
    yield from methods(chosen)


def short(bench: Bench) -> Iterator[Run]:
    for source in map(bench.source, bench.snapshots):
        yield bench.solve("short", source, time_limit=round(bench.time_limit * SHORT_SHARE, 3))


def stress(bench: Bench) -> Iterator[Run]:
    for name, recipe in STRESS.items():
        yield bench.solve("stress", bench.source(name, recipe))


def cost(bench: Bench) -> Iterator[Run]:
    for name, recipe in COST.items():
        yield bench.solve("cost", bench.source(name, recipe), "--objective", "cost")


def postage(bench: Bench) -> Iterator[Run]:
    """A run for each snapshot, which carries the savings of the two baselines."""
    for source in (bench.source(name, recipe) for name, recipe in POSTAGE.items()):
        run = bench.solve("postage", source, "--objective", "cost")
        heuristic = bench.solve("postage", source, "--objective", "cost", "--method", "heuristic", method="heuristic")
        for other in (heuristic, bench.route_in_turn("postage", source)):
            run.extra |= {} if other.saved is None else {other.method: other.saved}
            run.failure = run.failure or (other.failure and f"{other.method} {other.failure}")
        yield run


def rules(bench: Bench) -> Iterator[Run]:
    for name, (limits, options) in RULES.items():
        recipe = replace(STANDARD["day"], options=tuple(f"--limit={limit}" for limit in limits))
        limit = bench.time_limit * (1 if "rates" in limits else RULES_SHARE)
        yield bench.solve("rules", bench.source(name, recipe), *options, time_limit=round(limit, 3))


def stepwise(bench: Bench) -> Iterator[Run]:
    for source in (bench.source(name, recipe) for name, recipe in STEPWISE.items()):
        yield from _restricted(bench, "stepwise", source, STEPS)


def capped(bench: Bench) -> Iterator[Run]:
    for name in (name for name in CAPPED if name in bench.snapshots):
        yield from _restricted(bench, "capped", bench.source(name), {DEFAULT: f"--max-change-size {SMALL_CHANGE}"})


def _restricted(bench: Bench, suite: str, source: Source, options: dict[str, str]) -> Iterator[Run]:
    """`options` are by the name of their run."""
    plain = _stored(bench, source) or bench.solve(suite, source, method="unrestricted")
    for method, flags in options.items():
        run = bench.solve(suite, source, *flags.split(), method=method)
        run.extra |= {} if plain.saved is None else {"unrestricted": plain.saved}
        yield run


def moving(bench: Bench) -> Iterator[Run]:
    for source in (bench.source(name) for name in MOVING if name in bench.snapshots):
        suite = "methods" if _stored(bench, source) else "moving"
        if suite == "moving" and (run := bench.solve(suite, source)).failure:
            yield run
        else:
            yield from apply_later(bench, source, bench.plan_folder(suite, source))


def rolling(bench: Bench) -> Iterator[Run]:
    earlier, later = queue.split_in_time(bench.source("day"), bench.out / "snapshots" / "rolling")
    first = bench.solve("rolling", earlier, method="earlier")
    if first.failure:
        yield first.model_copy(update={"method": DEFAULT, "failure": f"{first.failure}, on the earlier queue"})
        return
    previous = bench.plan_folder("rolling", earlier, "earlier")
    run = bench.solve("rolling", later, "--previous", previous)
    if not run.failure:
        run.extra = queue.count_survivors(previous, later.folder, bench.plan_folder("rolling", later))
    yield run


def commands(bench: Bench) -> Iterator[Run]:
    """Quick commands run several times, for the median."""
    peak, offpeak = bench.source("peak").folder, bench.source("offpeak").folder
    solve = (*PLANNER, "solve", "--force", "--out", bench.out / "plans" / "commands")
    for method, snapshot, times, command in (
        ("help", "none", 5, (*PLANNER, "--help")),
        ("example", "the paper's example", 3, (*solve, PAPER_EXAMPLE)),
        ("read", "peak", 1, (sys.executable, "-c", "import sys, planner; planner.load(sys.argv[1])", peak)),
        ("stats", "peak", 1, (*PLANNER, "stats", peak)),
        ("heuristic", "offpeak", 1, (*solve, offpeak, "--method", "heuristic")),
    ):
        usages = [measure(command, bench.log("commands", snapshot, method), kill_after=300) for _ in range(times)]
        yield Run(
            suite="commands",
            snapshot=snapshot,
            method=method,
            seconds=median(usage.seconds for usage in usages),
            peak_bytes=max(usage.peak_bytes for usage in usages),
            failure=next((usage.failure for usage in usages if usage.failure), None),
        )


def scale(bench: Bench) -> Iterator[Run]:
    smallest = min(recipe.orders for recipe in SCALE.values())
    for name, recipe in SCALE.items():
        yield bench.solve("scale", bench.source(name, recipe), time_limit=bench.time_limit * recipe.orders / smallest)


def _stored(bench: Bench, source: Source) -> Run | None:
    """The default method's result on this very snapshot and time limit."""
    wanted = (DEFAULT, source.signature, bench.time_limit, None)
    runs = bench.results.of("methods")
    return next((run for run in runs if (run.method, run.signature, run.time_limit, run.failure) == wanted), None)


SUITES: dict[str, Callable[[Bench], Iterator[Run]]] = {
    suite.__name__: suite
    for suite in (
        headline, methods, postage, short, stress, cost, rules, stepwise, capped, moving, rolling, commands, scale,
    )
}  # fmt: skip
