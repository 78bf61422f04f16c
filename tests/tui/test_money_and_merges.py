"""A plan on the map, under a card, with merges."""

import re
import shutil
from pathlib import Path

import pytest
from rich.text import Text

import planner
from tests.analysis.mapped import GATHER, MERGE, NEAR, TRADE, mapped_plan
from tests.tui.driving import decided
from tui.model.review import Review
from tui.views.change import change_page

FIXTURES = Path(__file__).parents[2] / "fixtures"


async def test_a_change_gives_money_distance_and_day_and_a_merge_can_be_turned_down(tmp_path, reviewing):
    plan = mapped_plan(tmp_path)
    async with reviewing(plan, (80, 24)) as user:
        assert user.listed == [NEAR, GATHER, MERGE, TRADE]
        assert re.match(r"17.00 → 5.00 EUR · 2,\d{3} → \d+ mi · arrives by Mar 9 → Mar 7", user.page)
        await user.press("a")
        assert "comes takes mat from free stock at Newark. stays and comes go to one recipient" in user.page
        assert "Merging saves 1 shipment and 5.00 EUR, if the packers do merge" in user.page
        assert "stays comes Ed Roe ED ROE 1 <b>Elm [/b]St 1 <b>Elm [/b]St" in user.page
        await user.press("j")
        assert "»" not in user.page and "Before" not in user.page and "r turns it down" in user.page
        await user.press("r", "k", "k", "a", "3")
        assert re.search(r"By merging +2 shipments and 10.00\sEUR", user.app.screen.overview.page.text)
    assert decided(plan) == {NEAR: "approved", GATHER: "approved", MERGE: "rejected"}
    plan.apply("out")
    assert re.findall("stays|comes|one|two", Path("out/merges.csv").read_text()) == ["stays", "comes"]


async def test_long_names_are_whole_where_other_columns_can_make_room(tmp_path, reviewing):
    long = "Newark Fulfillment Hub"
    async with reviewing(mapped_plan(tmp_path, {long: "07102", "Reno": "89501"}), (80, 24)) as user:
        assert f"{long}, Reno" in user.text and "…" not in user.text
        await user.press("2")
        assert f"{long} " in user.text.splitlines()[3] and "…" not in user.text


def test_a_large_plan_shows_its_figures_before_its_snapshot_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("tui.model.review._SLOW_SNAPSHOT", 0)
    review = Review(mapped_plan(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(type(review.plan.stored), "read_snapshot", None)
        page = Text("\n").join(change_page(review, NEAR, 76, roomy=False)).plain
    assert "17.00 → 5.00" in page and "Reading the orders" in page
    review.read_orders()
    assert "near takes pen" in Text("\n").join(change_page(review, NEAR, 76, roomy=False)).plain


@pytest.mark.parametrize("case", ["plan-format-1", "plan-format-1-rules/plan", "plan-format-2"])
def test_every_change_of_a_stored_plan_has_a_page(case, tmp_path):
    review = Review(planner.Plan.open(shutil.copytree(FIXTURES / case, tmp_path / "plan")))
    review.read_orders()
    for change, orders in review.plan.changes.head(10).select("change_id", "order_ids").iter_rows():
        page = Text("\n").join(change_page(review, change, 76, roomy=True)).plain
        assert all(order in page for order in orders)
