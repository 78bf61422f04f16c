"""Wires the screens together."""

import gc
from pathlib import Path

from rich.text import Text
from textual import events, on

from planner.errors import PlannerError
from planner.pipeline.plan import Plan
from planner.plan.storage.files import cause
from planner.progress import QUICK_PLAN
from planner.schema.snapshot import assumed
from tui.dialogs import Notice, explained
from tui.model.job import Job
from tui.model.review import Review
from tui.screens.review import ReviewScreen
from tui.screens.solving import SolvingScreen
from tui.theme import DARK, LIGHT, MUTED, ThemedApp
from tui.widgets.search import SearchBox

_NEWER = (
    "The folder was planned again, and this is its new plan. Changes have new numbers."
    " A key pressed since then decided nothing."
)


def calm_collector() -> None:
    """For a process that only reviews. Otherwise a key now and then waits while the collector walks every module,
    and a frame, which makes thousands of small objects, sets it off many times."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 100)


class ReviewApp(ThemedApp[None]):
    """Reviews a stored plan, or the one that a job makes. When it ends, `failure` holds what ended it, if anything."""

    TITLE = "planner review"
    CSS_PATH = "review.tcss"

    def __init__(
        self,
        source: Plan | Job,
        *,
        theme: str = "dark",
        reviewer: str | None = None,
        export_to: Path = Path("applied"),
        tag: str = "",
    ) -> None:
        super().__init__(theme)
        self._source, self._reviewer, self._export_to, self._tag = source, reviewer, export_to, tag
        self.review = Review(source, reviewer) if isinstance(source, Plan) else None
        self.failure: PlannerError | OSError | None = None
        self._told: list[str] = []  # what the reviewer has been shown of the reader's assumptions
        self.interrupted = False  # quit while solving

    def on_mount(self) -> None:
        if isinstance(self._source, Job):
            self.push_screen(SolvingScreen(self._source))
        else:
            self._show_review()

    async def on_event(self, event: events.Event) -> None:
        """A letter for the search reaches it before the next key is looked at, however fast they come."""
        await super().on_event(event)
        if isinstance(event, events.Key) and isinstance(self.focused, SearchBox):
            await self.focused.caught_up()

    async def action_quit(self) -> None:
        """A running solve first writes its best plan."""
        if solving := [screen for screen in self.screen_stack if isinstance(screen, SolvingScreen)]:
            self.interrupted = True
            solving[0].action_stop()
        else:
            self.exit()

    def action_toggle_theme(self) -> None:
        self.theme = {DARK.name: LIGHT.name, LIGHT.name: DARK.name}.get(self.theme, self.theme)

    @on(ReviewScreen.PlanAgain)
    def _plan_again(self) -> None:
        assert self.review is not None
        self.push_screen(SolvingScreen(Job.again(self.review.plan, self.review.folder)))

    @on(SolvingScreen.Ended)
    def _solved(self, ended: SolvingScreen.Ended) -> None:
        if isinstance(ended.result, Plan):
            self._open(ended.result)
        elif self.review is None or self.interrupted:
            self._give_up(ended.result)
        else:
            self._close_down_to(2)
            self.push_screen(Notice("Planning failed, and the plan is unchanged", explained(cause(ended.result))))

    @on(ReviewScreen.Replaced)
    def _reopen(self) -> None:
        assert self.review is not None
        if not any(isinstance(screen, SolvingScreen) for screen in self.screen_stack):
            self._open(self.review.folder)
            self.push_screen(Notice("The plan was replaced", Text(_NEWER)))

    def _open(self, source: Plan | Path) -> None:
        try:
            self.review = Review(source if isinstance(source, Plan) else Plan.open(source), self._reviewer)
        except (PlannerError, OSError) as error:
            self._give_up(error)
            return
        if self.interrupted:
            self.exit()
        else:
            self._close_down_to(1)
            self._show_review()

    def _show_review(self) -> None:
        assert self.review is not None
        carried = self.review.plan.summary.changes_carried
        greeting = "Press ? for the keys" if carried is None else f"{carried:,} carried over from the last plan"
        if QUICK_PLAN in self.review.plan.summary.notes:
            greeting = "A quick first plan: p finds more"
        self.push_screen(ReviewScreen(self.review, self._export_to, self._tag, Text(greeting, MUTED)))
        if self.review.plan.summary.problems and (doubts := assumed(self.review.plan.problems)) != self._told:
            self._told = doubts
            if doubts:
                self.push_screen(Notice("Check how the export was read", explained("\n\n".join(doubts))))

    def _close_down_to(self, screens: int) -> None:
        while len(self.screen_stack) > screens:
            self.pop_screen()

    def _give_up(self, error: PlannerError | OSError) -> None:
        self.failure = error
        self.exit()
