"""The Overview tab."""

from functools import partial

from textual.app import ComposeResult
from textual.containers import Container

from tui.flows.desk import Desk
from tui.model.loads import Loads
from tui.model.review import Review
from tui.views.overview import overview_page
from tui.widgets.document import Document


class Overview(Container):
    def __init__(self, review: Review) -> None:
        super().__init__()
        self.review, self.page = review, Document()
        self.loads: Loads | None = None
        self._adding_up = False
        self._drawn: tuple[int, bool, Loads | None] | None = None  # the decisions' version, and what was read

    def compose(self) -> ComposeResult:
        yield self.page

    def add_up(self, desk: Desk) -> None:
        """Work the charts out at the first visit. The figures show meanwhile."""

        def read() -> Loads:
            self.review.plan.table("problems")
            return Loads(self.review.plan)

        if not self._adding_up:
            self._adding_up = True
            desk.in_background(read, self._start, "The plan cannot be read")

    def _start(self, loads: Loads) -> None:
        self.loads = loads
        self.show_decisions()

    def show_decisions(self) -> None:
        now = self.review.version, self.review.knows_parcels, self.loads
        if self.display and self._drawn != now:
            self._drawn = now
            self.page.show(partial(overview_page, self.review, self.loads, self.app.console), keep_place=True)
