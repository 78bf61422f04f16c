"""A reading of an export, as text."""

from collections.abc import Iterator

from rich.text import Text

from planner.onboarding.items import Item, State
from planner.onboarding.reading import Reading
from planner.onboarding.totals import Totals
from planner.text import counted, visible
from tui.layout import grid
from tui.theme import ACCENT, BAD, GOOD, MUTED, NOTICE
from tui.widgets.table import Column, Row

COLUMNS = (
    Column("mark", "", 1),
    Column("table", "In", 6),
    Column("name", "Column", 21, grows=True),
    Column("samples", "Holds", 17, grows=True),
    Column("taken_for", "Taken for", 23, grows=True),
)
_MARKS = {State.FAULT: ("✗", BAD), State.DOUBT: ("?", NOTICE), State.WISH: ("+", ACCENT)}
_SHORT_NAMES = {"warehouses": "sites", "restrictions": "rules", "calendar": "days"}


def row(item: Item) -> Row:
    mark, colour = _MARKS.get(item.state, ("", MUTED if item.state == State.UNREAD else ""))
    return {
        "mark": Text(mark, f"bold {colour}"),
        "table": Text(_SHORT_NAMES.get(item.table, item.table), MUTED),
        "name": Text(visible(item.name), "bold" if mark else ""),
        "samples": Text(visible(item.samples), MUTED),
        "taken_for": Text(visible(item.taken_for), colour),
    }


def details(item: Item) -> Iterator[Text]:
    """The answers can be clicked."""
    if item.explanation:
        yield Text(visible(item.explanation))
    for place, answer in enumerate(item.answers[:9]):
        line = Text.assemble((f"{place + 1}  ", f"bold {ACCENT}"), visible(answer.label))
        yield line.on(click=f"screen.answer({place})")
    if not item.answers:
        yield Text.assemble(("Taken for: ", MUTED), visible(item.taken_for))
    if item.samples and item.samples != item.explanation:
        yield Text.assemble(("Holds: ", MUTED), visible(item.samples))


def status(reading: Reading) -> Text:
    if faults := reading.having(State.FAULT):
        return Text(f"{len(faults)} to mend", f"bold {BAD}")
    if doubts := reading.having(State.DOUBT):
        return Text(f"{counted(len(doubts), 'doubt')} to settle", f"bold {NOTICE}")
    return Text("Ready: press w", f"bold {GOOD}")


def figures(totals: Totals, earlier: Totals | None) -> list[Text]:
    """Each with how far the last decision moved it."""
    cells = []
    for name, figure in totals.figures.items():
        moved = figure - earlier.figures[name] if earlier else 0
        cells.append(Text.assemble((f"{figure:,}", "bold"), (f" {moved:+,}" if moved else "", NOTICE)))
    return grid([[Text(name, MUTED) for name in totals.figures], cells], gap=4)


def remarks(totals: Totals) -> list[Text]:
    return [Text(visible(line)) for line in (*totals.left_out, *totals.problems)] or [
        Text("Nothing is left out.", MUTED)
    ]
