"""Runs the screen of `planner init`."""

from planner.errors import PlannerError
from planner.onboarding.setup import Setup
from tui.init.screen import InitScreen, Outcome
from tui.theme import ThemedApp


class InitApp(ThemedApp[Outcome | PlannerError | OSError]):
    """Ends with what was written or what went wrong, or with None if the user quit."""

    TITLE = "planner init"
    CSS_PATH = ["../review.tcss", "init.tcss"]  # noqa: RUF012

    def __init__(self, setup: Setup, theme: str = "dark") -> None:
        super().__init__(theme)
        self._setup = setup

    def on_mount(self) -> None:
        self.push_screen(InitScreen(self._setup))
