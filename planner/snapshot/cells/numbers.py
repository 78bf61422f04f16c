"""Numbers as people write them. Only 1,234 and 1.234 can be read in two ways, and the rest of the file decides."""

import re
from collections.abc import Iterable
from decimal import Context, Decimal

from planner.schema.spelling import Unreadable

Readings = dict[str, Decimal]  # by the decimal mark under which the text is a number
MARKS = {"dot": ".", "comma": ","}
_LONGEST = 60
_FLOAT_DIGITS = Context(prec=15)
_SIGNED = re.compile(r"\((?P<owed>.+)\)|(?P<trailing>.+)-|(?P<sign>[-+\u2212]?) ?(?P<plain>.+)")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{group} '\u2019])(?:\d{{3}}(?P=by))*\d{{3}}|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"(?P<whole>\d*|{grouped})(?:[{decimal}](?P<part>\d*))?(?P<power>e[-+]?\d{{1,3}})?", re.ASCII)


_PATTERNS = {"dot": _pattern(".", ","), "comma": _pattern(",", ".")}


def readings(text: str, money: bool = False) -> Readings:
    """`text` is folded."""
    if len(text) > _LONGEST:
        return {}
    if text.isascii() and text.isdigit():
        return dict.fromkeys(MARKS, Decimal(text))
    signed = _SIGNED.fullmatch(text.strip("$€£¥ ") if money else text)
    if not signed:
        return {}
    sign = "-" if signed["sign"] not in ("", "+") else ""
    digits = signed["plain"] or signed["owed"] or signed["trailing"]
    found = {}
    for mark, pattern in _PATTERNS.items():
        number = pattern.fullmatch(digits)
        if number and (number["whole"] or number["part"]) and not (number["power"] and number["by"]):
            whole = re.sub(r"\D", "", number["whole"])
            found[mark] = _denoised(Decimal(f"{sign}{whole}.{number['part'] or 0}{number['power'] or ''}"))
    return found


def _denoised(value: Decimal) -> Decimal:
    """0.30000000000000004 is how a binary float prints 0.3."""
    if 16 <= len(value.as_tuple().digits) <= 17:
        short = value.normalize(_FLOAT_DIGITS)
        if len(short.as_tuple().digits) <= 10:
            return short
    return value


def is_ambiguous(found: Readings) -> bool:
    return len(found) == 2 and found["dot"] != found["comma"]


def evident_mark(numbers: Iterable[Readings]) -> str | None:
    """The decimal mark, if some numbers can only be read with it and none only with the other."""
    marks = {mark for found in numbers if len(found) == 1 for mark in found}
    return marks.pop() if len(marks) == 1 else None


def choose(found: Readings, mark: str | None) -> Decimal | Unreadable:
    if not found:
        return Unreadable("is not a number")
    if not is_ambiguous(found):
        return next(iter(found.values()))
    if mark:
        return found[mark]
    dot, comma = (f"{found[name].normalize():f}" for name in MARKS)
    return Unreadable(f"is {dot} with --decimal dot, and {comma} with --decimal comma; give one of them")
