"""What the cells of a rate card say: weights, zones, prices, and the words around them."""

import re
from itertools import pairwise
from typing import NamedTuple

from planner.geography.units import WEIGHT
from planner.geography.zones import zone_name
from planner.schema.spelling import NOTHING, folded
from planner.snapshot.cells import numbers

_CURRENCY = re.compile(r"(?:us|ca?|au?|nz)?\$|[€£¥]|\b(?:usd|eur|gbp|cad|aud|nzd|chf|sek|nok|dkk|pln|czk|jpy)\b")
_NUMBER = r"[\d.,]*\d"
# "2", "2 lbs.", "up to 2 kg", "1.01 - 2": the last number is the top of the band.
_WEIGHT = re.compile(
    rf"(?:up ?to|not over|max\.?|bis|<=?|≤|(?:over |>)? ?{_NUMBER} ?[a-z.]* ?(?:-|\u2013|to))? ?"
    rf"(?P<number>{_NUMBER}) ?(?P<unit>[a-z]+\.?)?(?: or less)?"
)
_WEIGHT_WORD = r"weight|gewicht|poids|peso|\bwt\b"
_ZONE_WORD = r"\bzon[ae]"
_SPECIAL = re.compile(r"letter|envelope|\bpak\b|oversize|additional|\bper\b|minimum|flat rate")


class Weight(NamedTuple):
    number: numbers.Readings
    unit: str | None


def is_blank(text: str) -> bool:
    return not text or folded(text) in NOTHING


def amounts(text: str) -> numbers.Readings:
    """Without a currency's sign or code."""
    return numbers.readings(_CURRENCY.sub("", folded(text)).strip())


def currencies(text: str) -> list[str]:
    return [sign.upper() for sign in _CURRENCY.findall(folded(text))]


def read_weight(text: str) -> Weight | None:
    if not (found := _WEIGHT.fullmatch(folded(text))) or not (number := numbers.readings(found["number"])):
        return None
    unit = WEIGHT.unit(found["unit"] or "")
    return Weight(number, unit) if unit or not found["unit"] else None


def read_zones(text: str) -> list[str]:
    """`Zones 1 & 2` and `Zone 1-2` are two zones at one price."""
    name = zone_name(text)
    if span := re.fullmatch(r"(\d{1,2}) ?[-\u2013] ?(\d{1,2})", name):
        return [str(number) for number in range(int(span[1]), int(span[2]) + 1)] or [text]
    parts = re.split(r" ?(?:,? ?&|,? AND |,|/) ?", name)
    return parts if len(parts) > 1 and any(map(str.isdigit, parts)) and all(parts) else [text]


def is_transit(text: str) -> bool:
    return bool(re.search(r"transit|^(delivery |business |working )?days$", folded(text)))


def is_special(text: str) -> bool:
    """A price for something other than a parcel by its weight."""
    return bool(_SPECIAL.search(folded(text)))


def names_remarks(text: str) -> bool:
    return bool(re.fullmatch("(remark|note|comment)s?|(bemerkung|anmerkung)(en)?", folded(text)))


def names_weights(text: str) -> bool:
    """A heading such as `Weight not over (pounds)` or `Pounds`."""
    return bool(re.search(_WEIGHT_WORD, folded(text)) or WEIGHT.unit(text.strip("():")))


def names_a_side(text: str) -> bool:
    return first_side(text) is not None or WEIGHT.unit_in(text) is not None


def first_side(corner: str) -> str | None:
    """What a corner such as `Weight \\ Zone` calls the first column: "weight" or "zone"."""
    if found := re.search(f"({_WEIGHT_WORD})|{_ZONE_WORD}", folded(corner)):
        return "weight" if found[1] else "zone"
    return "weight" if WEIGHT.unit_in(corner) else None


def say_zones(side: list[str]) -> bool:
    return _mostly([bool(re.search(_ZONE_WORD, folded(label))) for label in side])


def say_no_weights(side: list[str]) -> bool:
    return _mostly([read_weight(label) is None for label in side])


def say_weights(side: list[str]) -> bool:
    """Some label has a unit."""
    return any(weight.unit for label in side if (weight := read_weight(label)))


def count_up(side: list[str]) -> bool:
    """Whole numbers in steps of one, as zones are numbered."""
    names = list(map(zone_name, side))
    return all(map(str.isdecimal, names)) and all(int(last) - int(first) == 1 for first, last in pairwise(names))


def _mostly(flags: list[bool]) -> bool:
    return sum(flags) * 2 > len(flags)
