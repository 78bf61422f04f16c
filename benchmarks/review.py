"""How quickly the review answers on a plan: python -m benchmarks.review PLAN

The app runs without a terminal, in a process of its own, on a copy of the plan. A key's time runs from the key to the
last frame that it causes, the results of background lookups included.
"""

import argparse
import asyncio
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SIZE = (160, 50)
QUIET_SECONDS = 0.08  # with no frame for this long, a key has had its effect
TARGETS = {"First screen": 2000, "Key": 100, "Search": 300}  # milliseconds, by the start of a row's name

Samples = dict[str, list[tuple[float, float]]]  # wall and CPU seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan", type=Path)
    parser.add_argument("--started", type=float, help=argparse.SUPPRESS)  # marks the measured process
    arguments = parser.parse_args()
    if arguments.started:
        print(json.dumps(asyncio.run(drive(arguments.plan, arguments.started))))
        return
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(arguments.plan, Path(scratch) / "plan")
        command = [sys.executable, "-m", "benchmarks.review", str(copy), "--started", repr(time.time())]
        samples = json.loads(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    summary = json.loads((arguments.plan / "summary.json").read_text(encoding="utf-8"))
    print(f"{summary['changes']:,} changes, {summary['orders']:,} orders, {SIZE[0]}x{SIZE[1]} cells.\n")
    print(table(samples))


def table(samples: Samples) -> str:
    lines = ["| Action | Runs | Median ms | Worst ms | Median CPU ms | Target ms |", "| --- |" + " --: |" * 5]
    for name, pairs in samples.items():
        wall, cpu = ([1000 * seconds for seconds in column] for column in zip(*pairs, strict=True))
        target = next((f"{limit:,}" for start, limit in TARGETS.items() if name.startswith(start)), "")
        figures = " | ".join(f"{figure:,.0f}" for figure in (len(wall), median(wall), max(wall), median(cpu)))
        lines.append(f"| {name} | {figures} | {target} |")
    return "\n".join(lines)


async def drive(folder: Path, started: float) -> Samples:
    from textual import events

    import cli.app  # noqa: F401  (the command loads it first)
    from planner.pipeline.plan import Plan
    from tui.app import ReviewApp, calm_collector
    from tui.screens.review import ReviewScreen

    samples: Samples = {}
    frames: list[tuple[float, float]] = []

    class Timed(ReviewApp):
        CSS_PATH = str(ROOT / "tui" / ReviewApp.CSS_PATH)

        def _display(self, screen: Any, update: Any) -> None:
            super()._display(screen, update)
            if not hasattr(update, "render_segments"):
                return  # nothing to draw
            update.render_segments(self.console)  # the escape codes that a terminal would get
            frames.append((time.time(), time.process_time()))
            if not samples and isinstance(self.screen, ReviewScreen) and self.screen.changes.page.virtual_size.height:
                samples["First screen, from process start"] = [(time.time() - started, time.process_time())]

    async def settle(*, workers: bool = True) -> None:
        seen, busy = -1, False
        while seen != len(frames) or busy:  # a worker's result is drawn after it has finished
            seen = len(frames)
            await asyncio.sleep(QUIET_SECONDS / 2)
            busy = workers and any(not worker.is_finished for worker in app.workers)
            await asyncio.sleep(QUIET_SECONDS / 2)

    async def press(name: str | None, *keys: str, workers: bool = True) -> None:
        for key in keys:
            before = time.time(), time.process_time()
            app.post_message(events.Key(key, key if len(key) == 1 else {"slash": "/"}.get(key)))
            await settle(workers=workers)
            if name and frames[-1][0] > before[0]:
                samples.setdefault(name, []).append((frames[-1][0] - before[0], frames[-1][1] - before[1]))

    async def search(name: str) -> None:
        move = plan.moves.row(plan.moves.height // 2, named=True)
        for text in (move["order_id"], move["sku"], move["to_warehouse"]):
            await press(None, "slash")
            await press(name, *text[:12])
            await press(None, "escape")

    plan = Plan.open(folder)
    if not plan.summary.changes:
        sys.exit("The plan has no changes to review.")
    app = Timed(plan, reviewer="benchmark")
    calm_collector()  # as the command does
    async with app.run_test(size=SIZE):
        screen = app.screen
        assert isinstance(screen, ReviewScreen)
        while screen.orders.listing is None:
            await press("Key: next change, while the orders load", "j", workers=False)
        samples["Orders ready, from process start"] = [(time.time() - started, time.process_time())]
        await press(None, "home")
        await press("Key: next change", *"j" * 20)
        await press("Key: page, end, home", *["pagedown"] * 5, "end", "home")
        for key, name in (("a", "approve"), ("r", "reject"), ("u", "undo")):
            for _ in range(5):
                await press(f"Key: {name}", key)
                if app.screen is not screen:
                    await press(f"Key: {name}", "y")
        await press("Key: filter and sort the changes", "f", "2", "s", "2", "s", "1", "escape")
        await search("Search the changes, each letter")
        await press("Overview with its charts, the first time", "3")
        await press("Key: another tab", *"1231232")
        await press("Key: next order", *"j" * 10, "pagedown", "end", "home")
        await search("Search the orders, each letter")
        await press("Filter and sort the orders", "s", "2", "s", "1", "f", "3")
        await press("Key: next split order, explained", *"j" * 20)
        await press(None, "1", "A")
        await press("Approve all", "enter")
    return samples


if __name__ == "__main__":
    main()
