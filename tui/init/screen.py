"""The list of files and columns, the details of one, and the totals that follow."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar, NamedTuple

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.message import Message
from textual.screen import Screen
from textual.widgets import Static

from planner.errors import PlannerError
from planner.onboarding.items import Choice, Decision, Item, Question, State
from planner.onboarding.reading import Reading
from planner.onboarding.setup import Setup
from planner.onboarding.totals import Totals
from planner.text import counted, visible
from tui.dialogs import Confirm, Dialog, Menu, Notice, explained
from tui.init import view
from tui.init.fields import Fields
from tui.keys import key
from tui.theme import MUTED
from tui.widgets.bars import Bar
from tui.widgets.document import Document
from tui.widgets.footer import KeyFooter
from tui.widgets.table import Table

_TALL = 36  # lines, from which the details and the totals get more room


class Outcome(NamedTuple):
    reading: Reading
    written: list[Path]
    solve: bool


class Items(Table):
    BINDINGS: ClassVar[list[BindingType]] = [key("enter", "open", footer="change")]


class InitScreen(Screen[None]):
    """The files are read in a thread, one reading at a time. Until it is there, the last one stays on the screen."""

    AUTO_FOCUS = "Table"
    VERTICAL_BREAKPOINTS = [(0, "-short"), (_TALL, "-tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        *(key(str(place + 1), f"answer({place})") for place in range(9)),
        key("u", "undo", footer="undo"),
        key("t", "totals", footer="all totals"),
        key("w", "write", footer="write planner.toml"),
        key("q,escape", "leave", footer="quit"),
    ]

    class Read(Message):
        def __init__(self, result: Reading | Exception, decisions: Sequence[Decision] | None) -> None:
            """`decisions` is None for the first glance."""
            super().__init__()
            self.result, self.decisions = result, decisions

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self._setup = setup
        self.decisions: list[Decision] = []
        self.reading: Reading | None = None
        self.busy = False
        self._earlier: Totals | None = None
        self._when_read: Callable[[], None] | None = None
        self._bar, self._table, self._details, self._totals = Bar(), Items(), Document(), Static(id="totals")
        self._details.can_focus = False

    def compose(self) -> ComposeResult:
        yield from (self._bar, self._table, self._details, self._totals, KeyFooter())

    def on_mount(self) -> None:
        self._bar.set_left(Text.assemble(("planner init  ", "bold"), (visible(str(self._setup.folder)), MUTED)))
        self._totals.border_title = "Totals, to compare with your own system"
        self._table.set_columns(view.COLUMNS, "none", False)
        self._table.show(0, lambda start, stop: (), 0, "Looking at the files…")
        self._read(None)

    # Reading

    def _read(self, decisions: Sequence[Decision] | None) -> None:
        def work() -> None:
            try:
                self.post_message(self.Read(self._setup.read(decisions or (), glance=decisions is None), decisions))
            except Exception as error:  # raised again where the screen can end
                self.post_message(self.Read(error, decisions))

        self.busy = True
        self._bar.set_right(Text("Reading all rows…", MUTED))
        threading.Thread(target=work, daemon=True).start()  # quitting does not wait for it

    @on(Read)
    def _show(self, read: Read) -> None:
        if isinstance(read.result, PlannerError | OSError):
            self.app.exit(read.result)
            return
        if isinstance(read.result, Exception):
            raise read.result
        at, earlier, self.reading, self.busy = self._item, self.reading, read.result, False
        self._earlier = (earlier and earlier.totals) or self._earlier
        items = self.reading.items
        cursor = _place_of(at, items) if at and self._table.cursor else 0
        self._table.show(len(items), lambda start, stop: list(map(view.row, items[start:stop])), cursor, "")
        self._bar.set_right(view.status(self.reading))
        if read.decisions is None or list(read.decisions) != self.decisions:
            self._read(tuple(self.decisions))
        elif self._when_read:
            self._when_read()
        self._show_totals()

    def _show_totals(self) -> None:
        if totals := self.reading and self.reading.totals:
            lines, room = [*view.figures(totals, self._earlier), *view.remarks(totals)], self._totals.size.height
            if len(lines) > room > 0:
                lines[room - 1 :] = [Text(f"and {len(lines) - room + 1} more: press t", MUTED)]
        else:
            lines = [Text("Counting…" if self.busy else "They follow when the rows marked ✗ are mended.", MUTED)]
        self._totals.update(Text("\n").join(lines))

    def on_resize(self) -> None:
        self.call_after_refresh(self._show_totals)

    @property
    def _item(self) -> Item | None:
        return self.reading.items[self._table.cursor] if self.reading else None

    @on(Table.Moved)
    def _show_details(self) -> None:
        if item := self._item:
            self._details.border_title = Text(visible(item.name))
            self._details.show(lambda width: view.details(item))

    # Deciding

    def _decide(self, decision: Decision) -> None:
        """The cursor goes on at once, so that the next answer need not wait for the totals."""
        self.decisions.append(decision)
        following = self.reading.items[self._table.cursor + 1 :] if self.reading else []
        if following and following[0].state <= State.WISH:
            self._table.action_step(1)
        if not self.busy:
            self._read(tuple(self.decisions))

    def action_undo(self) -> None:
        if self.decisions:
            self.decisions.pop()
            if not self.busy:
                self._read(tuple(self.decisions))

    def action_answer(self, place: int) -> None:
        if (item := self._item) and place < len(item.answers):
            self._follow(item, item.answers[place])

    @on(Table.Opened)
    def _change(self) -> None:
        if (item := self._item) and (choices := [*item.answers, *item.others()]):
            self._offer(item, choices, item.explanation or f"It is taken for: {item.taken_for}")
        elif item:
            self.app.push_screen(Notice(visible(item.name), explained(item.explanation)))

    def _offer(self, item: Item, choices: Sequence[Choice], text: str) -> None:
        menu = Menu(visible(item.name), [Text(visible(choice.label)) for choice in choices], message=explained(text))
        self._ask(menu, lambda place: self._follow(item, choices[place]))

    def _follow(self, item: Item, choice: Choice) -> None:
        if isinstance(choice.then, Decision):
            self._decide(choice.then)
        elif isinstance(choice.then, Question):
            self._ask(Fields(visible(item.name), choice.then), self._decide)
        else:
            self._offer(item, choice.then, choice.label.removesuffix("…"))

    def _ask(self, dialog: Dialog, then: Callable) -> None:
        dialog.then = then
        self.app.push_screen(dialog)

    def action_totals(self) -> None:
        if totals := self.reading and self.reading.totals:
            figures = (Text(f"{name}: {figure:,}") for name, figure in totals.figures.items())
            self.app.push_screen(Notice("Totals", Text("\n").join([*figures, Text(), *view.remarks(totals)])))

    # Ending

    def action_write(self) -> None:
        doubts = [item for item in self.reading.having(State.DOUBT) if not item.is_news] if self.reading else []
        text = f"Not settled: {counted(len(doubts), 'doubt')}. Each plan will warn of that."
        message = Text(text) if doubts and not self.busy else None
        choices = [Text("Write it, and plan now"), Text("Write it, and stop")]
        self._ask(Menu("Write planner.toml", choices, message=message), lambda place: self._write(solve=place == 0))

    def _write(self, solve: bool) -> None:
        self._when_read = partial(self._write, solve) if self.busy else None
        if self.busy or not (reading := self.reading):
            return
        if reading.totals is None:
            self.app.push_screen(Notice("Not yet", Text("There is no plan until the rows marked ✗ are mended.")))
            return
        try:
            self.app.exit(Outcome(reading, self._setup.write(reading), solve))
        except (PlannerError, OSError) as error:
            self.app.push_screen(Notice("It could not be written", explained(str(error))))

    def action_leave(self) -> None:
        if self.decisions:
            self._ask(Confirm("Quit", Text("Your answers are not written yet."), "Quit"), lambda _: self.app.exit())
        else:
            self.app.exit()


def _place_of(earlier: Item, items: Sequence[Item]) -> int:
    """Its row in a new list. The first row if it is gone, or if it was a question and is now settled."""
    rows = (row for row, item in enumerate(items) if item.key == earlier.key)
    row = next(rows, 0)
    return 0 if earlier.state <= State.WISH < items[row].state else row
