"""Dates as people write them. Day and month are never guessed: the whole file settles their order, or an option."""

import re
import unicodedata
from collections.abc import Collection
from datetime import date, timedelta

from planner.schema import limits
from planner.schema.spelling import Unreadable

Readings = dict[str, date]  # by the order of day, month and year under which the text is a date
ORDERS = ("dmy", "mdy", "ymd")
TIME_OF_DAY = r"(?i)(?:T|,?\s+(?:at\s)?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?\s*[a-z]{0,5}\s*(?:[-+]\d\d:?\d{0,2})?$"  # noqa: E501
# What databases and ERPs write for "no date".
PLACEHOLDERS = frozenset({date.min, date(1753, 1, 1), date(1899, 12, 30), date(1899, 12, 31), date(1900, 1, 1)})
_EXCEL_EPOCH = date(1899, 12, 30)
_MONTHS = (
    "january januar janvier enero januari gennaio janeiro",
    "february februar fevrier febrero februari febbraio fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo mei maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_PARTS = re.compile(r"(\d{1,4})(?:[-/. ]|\. |[年년] ?)(\d{1,2})(?:[-/. ]|\. |[月월] ?)(\d{1,4})[.日일]?", re.ASCII)


def readings(text: str) -> Readings:
    """`text` is folded. A timestamp counts as the day that it shows, in its own time zone."""
    if len(text) > 80:
        return {}
    text = _WEEKDAY.sub("", re.sub(TIME_OF_DAY, "", text))
    if re.fullmatch(r"0+([-/.]0+[-/.]0+)?", text):
        return dict.fromkeys(ORDERS, date.min)
    if parts := _PARTS.fullmatch(text):
        first, second, third = parts.groups()
        if len(first) == 4:
            return _certain(_date(first, second, third))
        found = {"dmy": _date(third, second, first), "mdy": _date(third, first, second)}
        found["ymd"] = _date(first, second, third) if len(third) == 2 else None
        return {order: day for order, day in found.items() if day}
    return _certain(_counted(text) or _spelled(text))


def _certain(day: date | None) -> Readings:
    return dict.fromkeys(ORDERS, day) if day else {}


def _date(year: str, month: str | int, day: str) -> date | None:
    try:
        return date(int(year) + 2000 * (len(year) == 2), int(month), int(day)) if len(year) in (2, 4) else None
    except ValueError:
        return None


def _counted(text: str) -> date | None:
    """20260303, Excel's count of days, or Unix time in seconds or milliseconds."""
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:t?\d{6}z?)?", text, re.ASCII):
        return _date(*compact.groups())
    if serial := re.fullmatch(r"([3-7]\d{4})(?:[.,]\d+)?", text, re.ASCII):
        return _EXCEL_EPOCH + timedelta(int(serial[1]))
    if unix := re.fullmatch(r"(?:/date\()?([12]\d{9})(?:\d{3})?(?:\)/)?", text, re.ASCII):
        return date(1970, 1, 1) + timedelta(seconds=int(unix[1]))
    return None


def _spelled(text: str) -> date | None:
    """With the month as a word: 5-Mar-26, March 5th, 2026, 2026 Mar 5."""
    text = re.sub(r"[\u0300-\u036f]|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b", "", unicodedata.normalize("NFD", text))
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or len(numbers) != 2 or len(words[0]) < 3:
        return None
    months = [number for number, names in enumerate(_MONTHS, 1) if f" {words[0]}" in f" {names}"]
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(year, months[0], day) if len(months) == 1 else None


def possible_orders(dates: Collection[Readings]) -> list[str]:
    """The orders that a file's dates leave open. If none fits them all, the one that fits most.

    A two-digit year in front is rare, so it is never inferred. It is left open where it makes more sense of the dates.
    """
    days = {order: [found[order] for found in dates if order in found] for order in ORDERS}
    orders = [order for order in ("dmy", "mdy") if len(days[order]) == len(dates)]
    if not orders:
        return [max(("dmy", "mdy"), key=lambda order: len(days[order]))]
    usual, year_first = days[orders[0]], days["ymd"]
    if len(year_first) == len(dates):
        closer = max(year_first) - min(year_first) < max(usual) - min(usual)
        if closer or all(2000 <= day.year < 2020 for day in usual):
            orders.append("ymd")
    return orders


def choose(found: Readings, orders: list[str], example: str | None) -> date | Unreadable:
    """`example` is a date of the file that shows its order."""
    days = {order: found[order] for order in orders if order in found}
    if not found:
        return Unreadable("is not a date; write it like 2026-03-31")
    if not days:
        return Unreadable(f"is not a date in the order {orders[0]}, which {example or '--date-order'} sets")
    if len(set(days.values())) > 1:
        choices = ", and ".join(f"{day.day} {day:%B %Y} with --date-order {order}" for order, day in days.items())
        return Unreadable(f"is {choices}; give one of them")
    day = next(iter(days.values()))
    if day not in PLACEHOLDERS and day.year != date.max.year and not limits.FIRST_DATE <= day <= limits.LAST_DATE:
        return Unreadable(f"is not within the years {limits.FIRST_DATE.year} to {limits.LAST_DATE.year}")
    return day
