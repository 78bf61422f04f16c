"""What a flow needs of the review screen."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from rich.text import Text

from tui.dialogs import Dialog
from tui.model.review import Review

Result = TypeVar("Result")


class Desk(Protocol):
    review: Review

    def ask(self, dialog: Dialog[Any], then: Callable[[Any], None] | None = None) -> None:
        """Show a dialog, and go on with its answer unless it is cancelled."""

    def say(self, message: Text) -> None:
        """Show the decisions as they are now, with a line on what happened."""

    def in_background(self, work: Callable[[], Result], then: Callable[[Result], None], failure: str) -> None:
        """Do slow work in a thread. An error is shown under the heading `failure`."""

    def plan_again(self) -> None: ...
