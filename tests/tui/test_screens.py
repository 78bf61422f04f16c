"""Each screen as it looks. After a change that is meant: pytest tests/tui/test_screens.py --snapshot-update"""

from pathlib import Path

import pytest

import planner
from tests.tui.driving import Reviewer
from tests.tui.showcase import SWAP, WINDOW, snapshot
from tui.app import ReviewApp
from tui.model.job import Job
from tui.screens.solving import SolvingScreen

SIZES = pytest.mark.parametrize("size", [(80, 24), (160, 50)], ids=["80x24", "160x50"])
SCREENS = {
    "changes": "j j j",
    "orders": "2 G k",
    "overview": "3",
    "help": "question_mark",
    "confirm": "j j a",
    "filter": "f",
    "export": "e",
}


@pytest.fixture
def shot(plan, snap_compare):
    plan.decisions.approve([SWAP])
    plan.decisions.reject([WINDOW])

    def compare(keys, size, **options):
        async def press(pilot):
            await Reviewer(pilot).settle()
            await Reviewer(pilot).press(*keys.split())

        return snap_compare(ReviewApp(plan, **options), terminal_size=size, run_before=press)

    return compare


@SIZES
@pytest.mark.parametrize("screen", SCREENS)
def test_screen(shot, screen, size):
    assert shot(SCREENS[screen], size)


def test_light(shot):
    assert shot("j z", (80, 24), theme="light")


def test_no_colour(shot, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    assert shot("j j j", (80, 24))


@SIZES
def test_solving(snap_compare, solve_until_stopped, monkeypatch, size):
    def cancelled(*_):
        raise planner.PlannerError("the picture is taken")

    async def wait(pilot):
        await Reviewer(pilot).wait_for("61 shipments")
        await Reviewer(pilot).wait_for("Stop, save and quit")

    solve_until_stopped(cancelled)
    monkeypatch.setattr(SolvingScreen, "clock", lambda self: 0)
    app = ReviewApp(Job("Planning", snapshot, planner.Options(), Path("plan")))
    assert snap_compare(app, terminal_size=size, run_before=wait)
