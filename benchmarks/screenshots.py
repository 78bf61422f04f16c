"""Draws the manual's pictures of the review, the report's map and init: python -m benchmarks.screenshots"""

import asyncio
import re
from contextlib import chdir
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from textual.app import App

import planner
from planner.analysis.report.page import render_page
from planner.analysis.yearly import Assumptions
from planner.onboarding.setup import Setup
from planner.simulation.demo import write_sample
from tui.app import ReviewApp
from tui.init.app import InitApp
from tui.init.screen import InitScreen
from tui.screens.review import ReviewScreen

DOCS = Path(__file__).parents[1] / "docs"
TERMINAL = 156, 36  # wide enough for the list beside the details, and still legible at the width of a README
HEADERS = {"order_id": "Order No", "sku": "Item", "quantity": "Qty", "warehouse": "Location", "ship_by": "Ship Date"}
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
        return _picture(app)


async def init_picture(snapshot: Path) -> str:
    """The demo's files under another system's headers, with a status that the planner does not know."""
    with TemporaryDirectory() as scratch, chdir(scratch):
        (export := Path("export")).mkdir()
        orders, stock = (pl.read_csv(snapshot / f"{name}.csv", infer_schema=False) for name in ("orders", "stock"))
        status = pl.when(pl.col("order_id").str.ends_with("00")).then(pl.lit("Parked")).otherwise(pl.lit("Open"))
        orders.with_columns(Status=status).rename(HEADERS, strict=False).write_csv(export / "open lines.csv")
        stock.rename(HEADERS | {"quantity": "QOH"}, strict=False).write_csv(export / "report.csv")
        app = InitApp(Setup(export))
        async with app.run_test(size=(80, 24)) as pilot:
            await pilot.pause()
            assert isinstance(app.screen, InitScreen)
            while app.screen.busy:
                await pilot.pause(0.1)
            await pilot.pause(0.5)
            return _picture(app)


def _picture(app: App) -> str:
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
        pictures = {
            "map.svg": map_picture(plan),
            "review.svg": asyncio.run(review_picture(plan)),
            "init.svg": asyncio.run(init_picture(Path(scratch, "snapshot"))),
        }
        for name, picture in pictures.items():
            (DOCS / name).write_text(picture, encoding="utf-8", newline="\n")
            print(f"Wrote docs/{name}")


if __name__ == "__main__":
    main()
