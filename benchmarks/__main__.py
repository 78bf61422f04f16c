"""Measure the planner, and rewrite the tables and the plot of docs/benchmarks.md and the README."""

import argparse
import sys
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.plot import draw
from benchmarks.process import ROOT
from benchmarks.results import METHODS, Run
from benchmarks.snapshots import FEWEST_ORDERS, STANDARD, Recipe
from benchmarks.suites import SUITES
from benchmarks.tables import render_headline, render_tables, rewrite

TRIAL_SCALE, TRIAL_SECONDS = 0.003, 6


def parse(arguments: list[str] | None) -> tuple[Bench, list[str], Path]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add(
        "--suites", nargs="*", choices=[*SUITES, "all"], default=["methods"], help="default: methods; none: tables only"
    )
    add(
        "--snapshots",
        nargs="+",
        default=list(STANDARD),
        metavar="NAME|FOLDER",
        help=f"for methods, short, capped and moving: folders, or any of {', '.join(STANDARD)} to generate"
        " (default: all of those)."
        " The other suites use a folder named day, offpeak or peak in place of the generated one",
    )
    add("--methods", nargs="+", choices=list(METHODS), default=list(METHODS), help="default: all")
    add("--time-limit", type=float, metavar="SECONDS", help="default: 60; short takes a sixth, scale up to ten times")
    add("--general-up-to", type=int, default=120_000, metavar="ORDERS", help="the most for plain-cpsat and highs")
    add("--memory-limit", type=float, metavar="GB", help="kill those two above it; default: 90%% of what is free")
    add("--trial", action="store_true", help="tiny snapshots and limits, with all output under benchmarks/out/trial")
    add("--out", type=Path, metavar="DIR", help="for snapshots, plans, logs and results; default: benchmarks/out")
    add("--document", type=Path, metavar="FILE", help="default: docs/benchmarks.md; the plot goes beside it")
    given = parser.parse_args(arguments)

    folders = {}
    names = []
    for word in given.snapshots:
        folder = Path(word).resolve()
        if word in STANDARD:
            names.append(word)
        elif folder.is_dir():
            names.append(folder.name)
            folders[folder.name] = folder
        else:
            parser.error(f"{word} is neither a folder nor one of {', '.join(STANDARD)}")
    if len(set(names)) < len(names):
        parser.error("two snapshots have the same name, which the tables could not tell apart")
    out = (given.out or ROOT / "benchmarks" / "out" / ("trial" if given.trial else "")).resolve()
    bench = Bench(
        out=out,
        snapshots=names,
        methods=given.methods,
        time_limit=given.time_limit or (TRIAL_SECONDS if given.trial else 60),
        general_up_to=given.general_up_to,
        memory_limit=given.memory_limit and int(given.memory_limit * 1e9),
        scale=TRIAL_SCALE if given.trial else 1,
        folders=folders,
    )
    suites = list(SUITES)[1:] if "all" in given.suites else given.suites
    return bench, suites, given.document or (out if given.trial else ROOT / "docs") / "benchmarks.md"


def main(arguments: list[str] | None = None) -> int:
    """Returns 1 if a run failed. A general solver that had to be killed is a result, not a failure."""
    bench, suites, document = parse(arguments)
    failed = False
    if suites:
        print("Compiling, if need be", flush=True)
        warm_up = bench.solve("warm-up", bench.source("warm-up", Recipe(FEWEST_ORDERS)), time_limit=TRIAL_SECONDS)
        if warm_up.failure:
            sys.exit(_describe(warm_up, bench))
    try:
        for suite in suites:
            for run in SUITES[suite](bench):
                bench.results.save(run)
                print(_describe(run, bench), flush=True)
                failed |= bool(run.failure) and not (run.saved is not None and str(run.failure).startswith("killed"))
    finally:
        rewrite(document, render_tables(bench.results))
        if document == ROOT / "docs" / "benchmarks.md" and (table := render_headline(bench.results)):
            rewrite(ROOT / "README.md", {"readme": table})
        draw(bench.results, document.with_suffix(".png"))
        print(f"Wrote {document}")
    return int(failed)


def _describe(run: Run, bench: Bench) -> str:
    parts = [f"{run.seconds:.1f} s", f"{run.peak_bytes / 1e9:.2f} GB"]
    if run.saved is not None:
        parts.insert(0, f"saved {run.saved:,.0f}" + (f" of at most {run.most_saved:,.0f}" if run.most_saved else ""))
    if run.failure:
        parts.append(f"{run.failure}; see {bench.log(run.suite, run.snapshot, run.method)}")
    return f"{run.suite}, {run.snapshot}, {run.method}: {', '.join(parts)}"


if __name__ == "__main__":
    sys.exit(main())
