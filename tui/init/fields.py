"""A question that is answered in writing."""

from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Input, Static

from planner.errors import InputError
from planner.onboarding.items import Decision, Question
from tui.dialogs import Dialog, explained
from tui.keys import key


class Fields(Dialog[Decision]):
    """A line for each field, since there may be one for each warehouse. It stays open while an answer is refused."""

    BINDINGS = [key("down", "app.focus_next"), key("up", "app.focus_previous")]  # noqa: RUF012
    HINT = "enter next field, then confirm · esc cancel"

    def __init__(self, heading: str, question: Question) -> None:
        super().__init__(heading)
        self._question = question
        self._inputs = [Input(field.value, field.example, compact=True) for field in question.fields]

    def body(self) -> ComposeResult:
        yield Static(explained(self._question.text), classes="lead")
        with VerticalScroll(can_focus=False):
            for field, box in zip(self._question.fields, self._inputs, strict=True):
                box.cursor_blink = False
                yield Horizontal(Static(explained(field.label)), box, classes="field")
        yield Static(id="fault")

    def on_mount(self) -> None:
        self.set_focus(next((box for box in self._inputs if not box.value), self._inputs[0]))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if later := self._inputs[self._inputs.index(event.input) + 1 :]:
            self.set_focus(later[0])
            return
        try:
            self.action_answer(self._question.decide([box.value.strip() for box in self._inputs]))
        except InputError as error:
            self.query_one("#fault", Static).update(explained(str(error)))
