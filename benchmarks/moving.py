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

PICKED = (0.01, 0.05)


def apply_later(bench: Bench, source: Source, plan: Path) -> Iterator[Run]:
    """Every change is approved. A run for each share that is picked, with a plain `apply` beside the salvage."""
    folder = bench.out / "snapshots" / "moving"
    shutil.rmtree(folder, ignore_errors=True)
    copy = Plan.open(shutil.copytree(plan, folder / "plan"))
    copy.decisions.approve(copy.changes["change_id"])
    for share in PICKED:
        method, fresh = f"{share:.0%}", after_picking(source, share, folder / "fresh")
        command = (*PLANNER, "apply", folder / "plan", "--snapshot", fresh, "--out", folder / "out", "--json")
        usages, counts = [], []
        for flags in ((), ("--salvage",)):
            log = bench.log("moving", source.name, method)
            usages.append(measure((*command, *flags), log, kill_after=600, keep_output=True))
            counts.append({} if usages[-1].failure else json.loads(usages[-1].printed))
        extra = {
            "planned": copy.summary.shipments_saved,
            "plain": counts[0].get("shipments_saved"),
            "plain_seconds": usages[0].seconds,
            "departing": counts[1].get("orders_departing"),
        }
        yield Run(
            suite="moving",
            snapshot=source.name,
            method=method,
            signature=source.signature,
            seconds=usages[1].seconds,
            peak_bytes=usages[1].peak_bytes,
            failure=usages[0].failure or usages[1].failure,
            saved=counts[1].get("shipments_saved"),
            orders_changed=counts[1].get("orders_changed"),
            extra={name: value for name, value in extra.items() if value is not None},
        )
