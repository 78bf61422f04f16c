"""The signs and short phrases that every view uses the same way."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import polars as pl
from rich.cells import cell_len
from rich.text import Text

from planner.analysis.wording import money
from planner.text import counted, visible
from tui.theme import ACCENT, BAD, GOOD, MOVED, MUTED, NOTICE, REPAIR

DECISIONS = {
    "pending": ("·", "undecided", MUTED),
    "approved": ("✓", "approved", GOOD),
    "rejected": ("✗", "rejected", BAD),
}
PUSHES = {
    "pushed": ("↑", "pushed", GOOD),
    "in_part": ("↑", "in part", NOTICE),
    "unfinished": ("!", "under way", NOTICE),
    "refused": ("!", "refused", BAD),
}
MOVES = "»"
DOT = (" · ", MUTED)
_MEASURED = 50  # of the names with most bytes: one of these has the most cells
_MOST_NAMES = 8

LABELS = {  # where a row has no room for all, the first are shown
    "dearer": (f"bold {NOTICE}", "costs more than today"),
    "later": (f"bold {NOTICE}", "delivers an order later"),
    "repair": (REPAIR, "mends late or short units"),
    "assign": (REPAIR, "gives a first warehouse"),
    "ahead": (REPAIR, "spares stock for later orders"),
    "merge": (ACCENT, "puts orders in one parcel"),
    "splits": (NOTICE, "splits an order further"),
    "dates": (NOTICE, "moves a ship date"),
}
LEGEND = (
    (Text(f"{MOVES:6}", MOVED), "these units move"),
    *((Text(f"{label:6}", style), meaning) for label, (style, meaning) in LABELS.items()),
)


def typed(text: str, style: str = "") -> Text:
    """Anything that holds a user's words goes through here."""
    return Text(visible(text), style)


def widest(names: pl.Series) -> int:
    """The cells that the longest takes."""
    longest = names.to_frame("name").drop_nulls().top_k(_MEASURED, by=pl.col("name").str.len_bytes())["name"]
    return max((cell_len(visible(name)) for name in longest), default=0)


def as_many_as_fit(names: Sequence[Text], joint: str = ", ") -> list[Text]:
    """The wordings of a table's cell: "a, b, c", then "a, b +1", then "a +2"."""
    counts = range(min(len(names), _MOST_NAMES), 0, -1)
    return [
        Text.assemble(Text(joint).join(names[:count]), (f" +{len(names) - count}" * (count < len(names)), MUTED))
        for count in counts
    ] or [Text()]


def mark(decision: str) -> Text:
    sign, _, style = (DECISIONS | PUSHES)[decision]
    return Text(sign, style)


def verdict(decision: str) -> Text:
    _, word, style = (DECISIONS | PUSHES)[decision]
    return Text(word, style)


def cost_effect(saved: Decimal, currency: str) -> Text:
    """What happens to the cost: negative where money is saved."""
    if not round(saved, 2):
        return Text("≈" * bool(saved) + money(abs(saved), currency), MUTED)
    return Text(money(-saved, currency), GOOD) if saved > 0 else Text(f"+{money(-saved, currency)}", NOTICE)


def saving(shipments: int, money_saved: Decimal | None, currency: str) -> Text:
    """ "saves 2 shipments · cost -4.20"."""
    if shipments:
        verb, style = ("saves", GOOD) if shipments > 0 else ("adds", NOTICE)
        text = Text.assemble((f"{verb} {counted(abs(shipments), 'shipment')}", style))
    else:
        text = Text("saves no shipment")
    return text if money_saved is None else Text.assemble(text, DOT, "cost ", cost_effect(money_saved, currency))


def dotted(parts: Iterable[Text | str]) -> Text:
    return Text.assemble(DOT).join(Text(part) if isinstance(part, str) else part for part in parts)
