"""Times of day, time zones and public holidays, as a warehouse's row names them."""

import re
from collections.abc import Iterable
from datetime import date
from functools import cache
from zoneinfo import available_timezones

from planner.schema.spelling import Unreadable

# A spreadsheet puts a date before a time of day.
_TIME = re.compile(r"(?:\d{4}-\d\d-\d\d[ t])?(\d{1,2})(?:[:.h](\d\d)(?::00(?:\.0+)?)?)? ?(am|pm|uhr)?")


def read_time(text: str) -> str | Unreadable:
    """`2 pm` is `14:00`."""
    if found := _TIME.fullmatch(re.sub(r"([ap])\.m\.?", r"\1m", text.casefold().strip())):
        hour, minute, half = int(found[1]), int(found[2] or 0), found[3]
        if half in ("am", "pm"):
            hour = hour % 12 + 12 * (half == "pm") if 1 <= hour <= 12 else 99
        if minute < 60 and (hour, minute) <= (24, 0):
            return f"{hour:02}:{minute:02}"
    return Unreadable("is not a time of day, such as 14:00 or 2 pm")


@cache
def _zones() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}


def read_timezone(text: str) -> str | Unreadable:
    found = _zones().get(text.strip().casefold().replace(" ", "_"))
    if found is None or found in ("EST", "MST"):  # those two have no summer time, which few mean by them
        return Unreadable("is not the name of a time zone, such as America/New_York or Europe/Berlin")
    return found


def read_region(text: str) -> str | Unreadable:
    """A country, or a part of one: `de-by` is `DE-BY`."""
    import holidays  # which takes a moment, and few snapshots need it

    country, _, part = re.sub(r"[\s_/]+", "-", text.strip()).upper().partition("-")
    try:
        parts = {name.upper(): name for name in holidays.country_holidays(country).subdivisions}
    except (NotImplementedError, TypeError):
        return Unreadable("is not a country or region whose public holidays are known, such as US or DE-BY")
    if part and part not in parts:
        return Unreadable(f"is not a region of {country}, which has {', '.join(parts) or 'none'}")
    return f"{country}-{parts[part]}" if part else country


def public_holidays(region: str | None, years: Iterable[int]) -> list[date]:
    """With the days that are given off in place of one on a weekend."""
    if region is None:
        return []
    import holidays

    country, _, part = region.partition("-")
    return sorted(holidays.country_holidays(country, subdiv=part or None, years=years))
