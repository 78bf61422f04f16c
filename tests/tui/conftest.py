from contextlib import asynccontextmanager
from datetime import UTC, datetime

import pytest

import planner
from planner.plan.decisions import store
from planner.progress import Progress
from tests.tui.driving import Reviewer
from tests.tui.showcase import showcase
from tui.app import ReviewApp


@pytest.fixture(autouse=True)
def same_everywhere(monkeypatch, tmp_path):
    """One reviewer, one clock and one folder, whoever runs the tests."""

    class Noon(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime(2026, 3, 2, 12).astimezone(UTC)  # noon in the local zone, in which it is shown

    monkeypatch.setattr(store, "datetime", Noon)
    monkeypatch.setenv("PLANNER_REVIEWER", "reviewer")
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr("tui.screens.desk.POLL_SECONDS", 3600)  # tests call `poll` themselves
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def plan(tmp_path):
    return showcase(tmp_path / "plan")


@pytest.fixture
def reviewing():
    @asynccontextmanager
    async def run(source, size=(160, 50), **options):
        async with ReviewApp(source, **options).run_test(size=size) as pilot:
            reviewer = Reviewer(pilot)
            if isinstance(source, planner.Plan):
                await reviewer.settle()
            yield reviewer

    return run


@pytest.fixture
def solve_until_stopped(monkeypatch):
    """Replaces the solver by one that reports once, waits to be stopped, and then returns what `finish` makes."""

    def install(finish):
        def solve(snapshot, options, *, previous, on_progress, stop, started):
            on_progress(Progress("prices", saved=61, most_saved=87, seconds=12, seconds_left=48))
            assert stop.wait(120)
            return finish(snapshot, options, previous)

        monkeypatch.setitem(vars(planner), "solve", solve)

    return install
