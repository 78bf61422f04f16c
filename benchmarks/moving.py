"""How much of a plan's saving `apply` keeps after some of the queue was picked."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.process import PLANNER, measure
from benchmarks.results import Run
from benchmarks.rolling import after_picking
from benchmarks.snapshots import Source
from planner import Plan

DRAWS = {0.01: 10, 0.05: 3}  # by the share of the orders that is picked


def apply_later(bench: Bench, source: Source, plan: Path) -> Iterator[Run]:
    """Every change is approved. For each share, the draw on which salvage keeps least, with a plain `apply` on it."""
    folder = bench.out / "snapshots" / "moving"
    shutil.rmtree(folder, ignore_errors=True)
    copy = Plan.open(shutil.copytree(plan, folder / "plan"))
    copy.decisions.approve(copy.changes["change_id"])

    def apply(share: float, seed: int, *flags: str) -> Run:
        method, fresh = f"{share:.0%}", after_picking(source, share, seed, folder / "fresh")
        command = (*PLANNER, "apply", folder / "plan", "--snapshot", fresh, "--out", folder / "out", "--json", *flags)
        usage = measure(command, bench.log("moving", source.name, method), kill_after=600, keep_output=True)
        counts = {} if usage.failure else json.loads(usage.printed)
        return Run(
            suite="moving",
            snapshot=source.name,
            method=method,
            signature=source.signature,
            seconds=usage.seconds,
            peak_bytes=usage.peak_bytes,
            failure=usage.failure,
            saved=counts.get("shipments_saved"),
            orders_changed=counts.get("orders_changed"),
            extra={"seed": seed, "departing": counts.get("orders_departing", 0)},
        )

    for share, draws in DRAWS.items():
        run = worst([apply(share, seed, "--salvage") for seed in range(1, draws + 1)])
        plain = apply(share, int(run.extra["seed"]))
        run.extra |= {"planned": copy.summary.shipments_saved} | ({} if plain.saved is None else {"plain": plain.saved})
        run.failure = run.failure or plain.failure
        yield run


def worst(runs: list[Run]) -> Run:
    """A failure is worse than any saving."""
    run = min(runs, key=lambda run: (not run.failure, run.saved or 0))
    run.extra["draws"] = len(runs)
    return run
