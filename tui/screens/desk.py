"""The plumbing under the review screen: dialogs, background work, other reviewers, and errors."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from rich.text import Text
from textual import on
from textual.message import Message
from textual.screen import Screen

from planner.errors import PlannerError
from planner.plan.decisions.store import PlanReplaced
from planner.plan.storage.files import cause
from tui.dialogs import Dialog, Notice, explained
from tui.flows.desk import Result
from tui.model.review import Review
from tui.theme import NOTICE

POLL_SECONDS = 1.0


class DeskScreen(Screen[None]):
    """Implements `Desk`, given `show_decisions` and `show_message`."""

    class PlanAgain(Message):
        """The reviewer asked for a new plan."""

    class Replaced(Message):
        """The folder holds a newer plan."""

    @dataclass
    class Finished(Message):
        """A thread's work is done, and `resume` goes on with it on the screen's own task."""

        resume: Callable[[], None]

    def __init__(self, review: Review) -> None:
        super().__init__()
        self.review = review
        self._polling = self._replaced = False

    def show_decisions(self) -> None:
        raise NotImplementedError

    def show_message(self, message: Text) -> None:
        raise NotImplementedError

    def on_mount(self) -> None:
        self.set_interval(POLL_SECONDS, self.poll)

    def on_screen_resume(self) -> None:
        self._replaced = False

    @contextmanager
    def guarded(self, failure: str = "Nothing was decided") -> Iterator[None]:
        """Show an error that is meant for users, and carry on."""
        try:
            yield
        except (PlannerError, OSError) as error:
            self._fail(failure, error)

    def ask(self, dialog: Dialog[Any], then: Callable[[Any], None] | None = None) -> None:
        def answered(answer: Any) -> None:
            with self.guarded():
                if then is not None:
                    then(answer)

        dialog.then = answered
        self.app.push_screen(dialog)

    def say(self, message: Text) -> None:
        self.show_message(message)
        with self.guarded("The decisions cannot be read"):
            if self.review.sync():
                self.show_decisions()

    def in_background(self, work: Callable[[], Result], then: Callable[[Result], None], failure: str) -> None:
        def run() -> None:
            try:
                self.post_message(self.Finished(partial(then, work())))
            except (PlannerError, OSError) as error:
                self.post_message(self.Finished(partial(self._fail, failure, error)))

        self.run_worker(run, thread=True)

    def plan_again(self) -> None:
        self.post_message(self.PlanAgain())

    def poll(self) -> None:
        """Look for other reviewers' decisions. It is a thread's work, since one of them may hold the lock."""

        def look() -> None:
            news: int | Exception
            try:
                news = self.review.decisions.version()
            except (PlannerError, OSError) as error:
                news = error
            self.post_message(self.Finished(partial(self._polled, news)))

        if self.is_active and not self._polling:
            self._polling = True
            self.run_worker(look, thread=True)

    @on(Finished)
    def _resume(self, finished: Finished) -> None:
        finished.resume()

    def _polled(self, news: int | Exception) -> None:
        self._polling = False
        if not self.is_active:
            return
        if isinstance(news, PlanReplaced):
            self._fail("", news)
        elif isinstance(news, Exception):
            self.show_message(explained(cause(news), NOTICE))  # it may pass, and a dialog would return every second
        elif news > self.review.version:
            self.say(Text("Someone else made decisions on this plan.", NOTICE))

    def _fail(self, heading: str, error: Exception) -> None:
        if not isinstance(error, PlanReplaced):
            self.show_message(Text(heading, NOTICE))
            self.ask(Notice(heading, explained(cause(error))))
        elif not self._replaced:
            self._replaced = True
            self.post_message(self.Replaced())
