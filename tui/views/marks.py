"""The signs and short phrases that every view uses the same way."""

from collections.abc import Iterable
from decimal import Decimal

from rich.text import Text

from planner.analysis.wording import money
from planner.text import counted, visible
from tui.theme import BAD, GOOD, MOVED, MUTED, NOTICE, REPAIR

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

LABELS = {
    "repair": (REPAIR, "mends late or short units"),
    "assign": (REPAIR, "gives a first warehouse"),
    "ahead": (REPAIR, "spares stock for later orders"),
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


def mark(decision: str) -> Text:
    sign, _, style = (DECISIONS | PUSHES)[decision]
    return Text(sign, style)


def verdict(decision: str) -> Text:
    _, word, style = (DECISIONS | PUSHES)[decision]
    return Text(word, style)


def cost_effect(saved: Decimal) -> Text:
    """What happens to the cost: negative where money is saved."""
    if not round(saved, 2):
        return Text("≈" * bool(saved) + money(abs(saved)), MUTED)
    return Text(money(-saved), GOOD) if saved > 0 else Text(f"+{money(-saved)}", NOTICE)


def saving(shipments: int, money_saved: Decimal | None) -> Text:
    """ "saves 2 shipments · cost -4.20"."""
    if shipments:
        verb, style = ("saves", GOOD) if shipments > 0 else ("adds", NOTICE)
        text = Text.assemble((f"{verb} {counted(abs(shipments), 'shipment')}", style))
    else:
        text = Text("saves no shipment")
    return text if money_saved is None else Text.assemble(text, DOT, "cost ", cost_effect(money_saved))


def dotted(parts: Iterable[Text | str]) -> Text:
    return Text.assemble(DOT).join(Text(part) if isinstance(part, str) else part for part in parts)
