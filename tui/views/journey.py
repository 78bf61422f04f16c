"""What a change or an order costs, how far its parcels go and when they arrive, before and after."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from rich.text import Text

from planner.text import counted
from tui.layout import grid
from tui.model.review import Review
from tui.theme import GOOD, MUTED, NOTICE
from tui.views.marks import cost_effect, typed

Figures = Mapping[str, Any]  # a row of `Plan.changes` or of `Review.journeys`. It has what the snapshot allows


class _Pair(NamedTuple):
    label: str
    before: str
    after: str
    effect: Text
    brief: str  # in a line with the others


def _pairs(review: Review, figures: Figures) -> Iterator[_Pair]:
    amounts = review.amounts
    if (cost := figures.get("cost_before")) is not None:
        before, after = amounts.money(cost), amounts.money(cost - figures["cost_saved"])
        brief = f"{cost:,.2f} → {after}" if before.endswith(amounts.currency) else f"{before} → {after}"
        yield _Pair("Cost", before, after, cost_effect(figures["cost_saved"], amounts.currency), brief)
    if figures.get("distance_before") or figures.get("distance_after"):
        length = figures["distance_before"]
        before, after = amounts.distance(length), amounts.distance(figures["distance_after"])
        effect = distance_effect(figures).append(f" {amounts.distance_unit}")
        yield _Pair("Distance", before, after, effect, f"{length:,.0f} → {after}")
    if figures.get("delivered_before") and figures["delivered_after"]:
        before, after = review.dates(figures["delivered_before"]), review.dates(figures["delivered_after"])
        brief = f"arrives by {before}" + f" → {after}" * (before != after)
        yield _Pair("Arrives by", before, after, delivery_effect(figures, counted_as="order"), brief)


def distance_effect(figures: Figures) -> Text:
    more = round(figures["distance_after"]) - round(figures["distance_before"])
    text = f"{more:+,}".replace("-", "\N{MINUS SIGN}") if more else "0"
    return Text(text, GOOD if more < 0 else NOTICE if more else MUTED)


def delivery_effect(figures: Figures, counted_as: str = "") -> Text:
    """How many of a change's orders arrive later or, if none does, sooner. One order has no count."""
    before, after = figures["delivered_before"], figures["delivered_after"]
    if "orders_delivered_later" not in figures:
        return Text("", MUTED if before == after else GOOD if after < before else NOTICE)
    for word, style in (("later", NOTICE), ("sooner", GOOD)):
        if count := figures[f"orders_delivered_{word}"]:
            return Text(f"{counted(count, counted_as) if counted_as else format(count, ',')} {word}", style)
    return Text("same", MUTED)


def journey_table(review: Review, figures: Figures) -> list[Text]:
    rows = [
        (Text(pair.label, MUTED), typed(pair.before), typed(pair.after, "bold"), pair.effect)
        for pair in _pairs(review, figures)
    ]
    titles = tuple(Text(title, MUTED) for title in ("", "Before", "After", ""))
    return grid([titles, *rows], right=(1, 2, 3), gap=3) if rows else []


def journey_phrases(review: Review, figures: Figures) -> list[Text]:
    """The same, to be joined in a line."""
    return [
        typed(pair.after if pair.before == pair.after and "→" in pair.brief else pair.brief, str(pair.effect.style))
        for pair in _pairs(review, figures)
    ]
