"""Lists of weekdays, such as `Mon-Fri`."""

import re

from planner.schema.spelling import Unreadable

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
EVERY_DAY = " ".join(WEEKDAYS)
_FULL = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_UNREADABLE = Unreadable("is not a list of weekdays, such as Mon-Fri or Mon Wed Sat")


def read_weekdays(text: str) -> str | Unreadable:
    """`Fri to Monday` is `Mon Fri Sat Sun`."""
    text = re.sub(r"\s*(?:[-\u2013]|\bto\b)\s*", "-", text.casefold())
    days: set[int] = set()
    for span in re.findall(r"[^\s,;/|+]+", text):
        ends = [[day for day, name in enumerate(_FULL) if name.startswith(word)] for word in span.split("-")]
        if len(ends) > 2 or any(len(found) != 1 for found in ends):
            return _UNREADABLE
        first, last = ends[0][0], ends[-1][0]
        days.update(day % 7 for day in range(first, last + 1 + 7 * (last < first)))
    return " ".join(WEEKDAYS[day] for day in sorted(days)) or _UNREADABLE
