"""Draws the manual's pictures of the review and of the report's map, from the demo: python -m benchmarks.screenshots"""

import asyncio
import re
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import planner
from planner.analysis.report.page import render_page
from planner.analysis.yearly import Assumptions
from planner.simulation.demo import write_sample
from tui.app import ReviewApp
from tui.screens.review import ReviewScreen

DOCS = Path(__file__).parents[1] / "docs"
TERMINAL = 156, 36  # wide enough for the list beside the details, and still legible at the width of a README
APPROVED = 2  # changes, so that the picture shows a review under way


def _plainest_swap(plan: planner.Plan) -> int:
    """The undecided change of two orders that has the fewest lines, and then saves most."""
    lines = plan.orders.group_by("change_id").agg(pl.sum("lines"))
    swaps = plan.changes.filter(plan.decisions.states() == "pending", orders=2, dates_moved=0).join(lines, "change_id")
    return swaps.sort("lines", -pl.col("cost_saved"), "change_id")["change_id"][0]


async def review_picture(plan: planner.Plan) -> str:
    app = ReviewApp(plan, reviewer="you", tag="simulated data")
    async with app.run_test(size=TERMINAL) as pilot:
        await pilot.pause()
        await app.workers.wait_for_complete()
        for _ in range(APPROVED):
            await pilot.press("a")
            if len(app.screen_stack) > 2:  # it asks about the changes that this one needs
                await pilot.press("y")
        assert isinstance(app.screen, ReviewScreen)
        app.screen.changes.go_to(_plainest_swap(plan) - 1)
        await pilot.pause(0.5)
        return re.sub(r"@font-face \{.*?\}", "", app.export_screenshot(simplify=True), flags=re.DOTALL)  # no web font


def map_picture(plan: planner.Plan) -> str:
    drawing = re.search(r'<svg class="map"(.*?)</svg>', render_page(plan, Assumptions()), re.DOTALL)
    assert drawing is not None
    style = (files("planner.analysis.report") / "templates" / "report.css").read_text(encoding="utf-8")
    return f'<svg xmlns="http://www.w3.org/2000/svg" font-family="sans-serif"{drawing[1]}<style>{style}</style></svg>\n'


def main() -> None:
    with TemporaryDirectory() as scratch:
        plan = planner.solve(write_sample(Path(scratch, "snapshot")), work_limit=0.3)
        plan.write(Path(scratch, "plan"))
        for name, picture in (("map.svg", map_picture(plan)), ("review.svg", asyncio.run(review_picture(plan)))):
            (DOCS / name).write_text(picture, encoding="utf-8", newline="\n")
            print(f"Wrote docs/{name}")


if __name__ == "__main__":
    main()
