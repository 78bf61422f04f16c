"""A carrier's rate cards and zone charts, or else the price of a parcel: what puts the saving in money."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path

from planner.errors import InputError
from planner.onboarding.draft import Draft, Edit
from planner.onboarding.files import CARD, CHART, Candidate
from planner.onboarding.items import Choice, Decision, Field, Item, Question, State, setting
from planner.snapshot.carrier.card import read_card
from planner.snapshot.carrier.grid import Grid
from planner.snapshot.config import Settings
from planner.snapshot.faults import quoted
from planner.snapshot.profiles.aliases import simplified
from planner.snapshot.read.file import DataFile

_FOR_COST = Edit(("solve", "objective"), "cost", 'save money; "shipments" would save parcels')
_NO_WEIGHTS = "A card's prices go by weight. Add a file with each SKU and its weight, or every parcel counts as light."
WEIGHTS = Item("", "Weights", State.WISH, "none yet", explanation=_NO_WEIGHTS)
_ORIGIN = 3  # digits of a warehouse's ZIP code, by which carriers name its chart


def uses_of(candidate: Candidate, draft: Draft) -> list[tuple[str, ...]]:
    """The lines of [shipping] that name the file."""
    services = (("shipping", "services", name) for name in draft.get("shipping", "services") or ())
    paths = []
    for at in (("shipping",), *services):
        same_sheet = draft.get(*at, "card_sheet") in (None, candidate.part)
        charts = draft.get(*at, "zones")
        paths += [(*at, "card")] if same_sheet else []
        paths += [(*at, "zones", site) for site in charts] if isinstance(charts, dict) else [(*at, "zones")]
    return [path for path in paths if draft.get(*path) == candidate.name]


def has_card(draft: Draft) -> bool:
    return any(
        terms.get("card") for terms in (draft.config.shipping, *(draft.get("shipping", "services") or {}).values())
    )


def for_cost(draft: Draft) -> list[Edit]:
    return [] if draft.get("solve", "objective") else [_FOR_COST]


def as_card(candidate: Candidate, draft: Draft) -> list[Edit]:
    """The service is called after the file, which is how a zone chart's column is found for it."""
    at = ("shipping", "services", candidate.title)
    return [Edit((*at, "card"), candidate.name), Edit((*at, "card_sheet"), candidate.part), *for_cost(draft)]


def chart_choices(candidate: Candidate, sites: Sequence[str], draft: Draft) -> list[Choice]:
    stated = draft.get("shipping", "zones")
    by_site = stated if isinstance(stated, dict) else {}
    return [
        setting("All warehouses", Edit(("shipping", "zones"), candidate.name)),
        *(setting(site, Edit(("shipping", "zones"), by_site | {site: candidate.name})) for site in sites),
    ]


def propose_prices(spare: Sequence[Candidate], codes: Mapping[str, str], priced: bool, draft: Draft) -> list[Edit]:
    """The only card, and the charts that are named after their warehouses. `codes` has their postal codes."""
    cards = [own for own in spare if own.layout == CARD]
    edits = as_card(cards[0], draft) if len(cards) == 1 and not priced else []
    charts = {
        site: chart.name
        for site, code in codes.items()
        for chart in spare
        if chart.layout == CHART
        and (code[:_ORIGIN] in re.findall(r"\d+", chart.title) or simplified(site) in simplified(chart.title))
    }
    if charts and len(charts) == len(codes) and not draft.get("shipping", "zones"):
        edits.append(Edit(("shipping", "zones"), charts, "each warehouse's zone chart"))
    return edits


def price_item(cards: Sequence[Candidate], can_place: bool, folder: Path, draft: Draft, settings: Settings) -> Item:
    """For a folder whose prices are not known yet. `cards` are the files that look like one."""
    flat = draft.get("solve", "saving_per_shipment")
    ask_flat = Question("What does one parcel cost you, on average?", [Field("Amount", str(flat or ""), "7.50")], _flat)
    answers = [Choice("Give the average cost of a parcel…", ask_flat)]
    text = "With your carrier's rate card the plan saves money, and not just parcels."
    if can_place:
        ask = "The card as your carrier sends it, in CSV or Excel: weights down one side, and zones along the other."
        by_path = Question(ask, [Field("File", "", "cards/ground.csv")], partial(_card_at, folder, draft, settings))
        found = [setting(f"Use {card.label}", *as_card(card, draft)) for card in cards]
        answers = [*found, Choice("Name the file of a rate card…", by_path), *answers]
    else:
        text += f" {cards[0].label} looks like one, and needs" if cards else " A card needs"
        text += " the postal codes first."
    shown = f"{flat} a parcel" if flat else "none yet"
    return Item("", "Rate card", State.WISH, shown, ", ".join(card.label for card in cards), text, answers)


def _flat(answers: list[str]) -> Decision:
    if not re.fullmatch(r"\d{1,6}([.,]\d{1,2})?", amount := answers[0].strip("$€£ ")):
        raise InputError(f"{quoted(answers[0])} is not an amount, such as 7.50")
    value = float(Decimal(amount.replace(",", ".")))
    return Decision((Edit(("solve", "saving_per_shipment"), value, "what a parcel costs on average"),))


def _card_at(folder: Path, draft: Draft, settings: Settings, answers: list[str]) -> Decision:
    """A path is from the export's folder, or else from the current one."""
    named = Path(answers[0].strip("\"'")).expanduser()
    named = named if (folder / named).is_file() else named.absolute()
    file = DataFile(folder / named, settings)
    if len(file.sheets) > 1:
        raise InputError(f"{file.name} has several sheets. Copy it into {folder} and start again, to choose among them")
    read_card(Grid.of(file, "rates"), settings.decimal)
    return Decision(tuple(as_card(Candidate(named.as_posix(), None, None), draft)))
