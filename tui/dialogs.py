"""The small questions: confirm, choose, type."""

from collections.abc import Callable, Sequence
from typing import ClassVar, Generic, TypeVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Button, Input, OptionList, Static

from planner.text import visible
from tui.keys import key
from tui.theme import ACCENT

Answer = TypeVar("Answer")


def explained(message: str, style: str = "") -> Text:
    """An error's message, which may quote users' text and have several lines."""
    return Text("\n".join(visible(line) for line in message.split("\n")), style)


class Dialog(ModalScreen[None], Generic[Answer]):
    """A titled box. Escape, or a click beside it, cancels.

    `then` gets the answer as the dialog closes, so the next key already finds its effect.
    """

    BINDINGS: ClassVar[list[BindingType]] = [key("escape,q", "answer(None)")]
    HINT = "esc cancel"

    def __init__(self, heading: str) -> None:
        super().__init__()
        self.heading = heading
        self.then: Callable[[Answer], None] | None = None

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_title, box.border_subtitle = Text(self.heading), Text(self.HINT)
            yield from self.body()

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def action_answer(self, answer: Answer | None) -> None:
        if self.is_active:  # a key that repeats may arrive after the first has closed the dialog
            self.dismiss()
            if answer is not None and self.then is not None:
                self.then(answer)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self:
            self.action_answer(None)


class Confirm(Dialog[bool]):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("y", "answer(True)"),
        key("n", "answer(None)"),
        key("enter", "press"),
        key("left,right", "app.focus_next"),
    ]
    HINT = "enter or y confirm · esc cancel"

    def __init__(self, heading: str, message: Text, verb: str) -> None:
        super().__init__(heading)
        self.message, self._verb = message, verb

    def body(self) -> ComposeResult:
        yield Static(self.message)
        with Horizontal(classes="buttons"):
            yield Button(Text(self._verb), id="yes", compact=True)
            yield Button("Cancel", compact=True)

    def action_press(self) -> None:
        self.action_answer(True if self.focused is None or self.focused.id == "yes" else None)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.action_answer(True if event.button.id == "yes" else None)


class Notice(Dialog[bool]):
    """News that should not fade before it is read."""

    BINDINGS: ClassVar[list[BindingType]] = [key("enter", "answer(None)")]
    HINT = "enter close"

    def __init__(self, heading: str, message: Text) -> None:
        super().__init__(heading)
        self.message = message

    def body(self) -> ComposeResult:
        with VerticalScroll():
            yield Static(self.message)


class Menu(Dialog[int]):
    """Answers with the position of the choice. The first nine have a digit."""

    BINDINGS: ClassVar[list[BindingType]] = [
        key("j,down", "step(1)"),
        key("k,up", "step(-1)"),
        key("enter", "choose(None)"),
        *(key(str(place + 1), f"choose({place})") for place in range(9)),
    ]
    HINT = "enter or a digit choose · esc cancel"

    def __init__(self, heading: str, choices: Sequence[Text], current: int = 0, message: Text | None = None) -> None:
        super().__init__(heading)
        self._choices, self._marked, self._message = choices, current, message
        self._options = OptionList(*map(self._prompt, range(len(choices))), compact=True)
        self._options.highlighted = current

    def body(self) -> ComposeResult:
        if self._message:
            yield Static(self._message, classes="lead")
        yield self._options

    def action_step(self, rows: int) -> None:
        self._options.highlighted = ((self._options.highlighted or 0) + rows) % len(self._choices)

    def action_choose(self, place: int | None) -> None:
        if place is None or place < len(self._choices):
            self.action_answer(self._options.highlighted if place is None else place)

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        earlier, self._marked = self._marked, event.option_index
        for place in {earlier} ^ {self._marked}:
            self._options.replace_option_prompt_at_index(place, self._prompt(place))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.action_answer(event.option_index)

    def _prompt(self, place: int) -> Text:
        """The mark shows the cursor where there is no colour."""
        mark, digit = "▌" if place == self._marked else " ", place + 1 if place < 9 else " "
        return Text.assemble((f"{mark}{digit}  ", ACCENT), self._choices[place])


class Form(Dialog[list[str]]):
    """Answers with the text of its (label, value, placeholder) fields."""

    HINT = "enter confirm · tab next field · esc cancel"

    def __init__(self, heading: str, message: Text, fields: Sequence[tuple[str, str, str]]) -> None:
        super().__init__(heading)
        self.message, self._fields = message, fields

    def body(self) -> ComposeResult:
        yield Static(self.message)
        for label, value, placeholder in self._fields:
            yield Static(Text(label), classes="label")
            field = Input(value, placeholder, compact=True)
            field.cursor_blink = False
            yield field

    def on_input_submitted(self) -> None:
        self.action_answer([field.value.strip() for field in self.query(Input)])
