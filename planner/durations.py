"""Lengths of time as people write them."""

import re

from planner.errors import InputError

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def seconds_in(text: str, name: str) -> float:
    """Of "90s", "10m", "1.5h" or "2d". `name` is the option, for the error."""
    if not (found := re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]+)?) ?([smhd])", text.strip().lower())):
        raise InputError(f"{name} {text!r} is not a length of time such as 90s, 10m, 6h or 2d")
    return float(found[1]) * _SECONDS[found[2]]


def duration(seconds: float) -> str:
    """The reverse, in hours at most."""
    unit = next((unit for unit in "hm" if seconds % _SECONDS[unit] == 0), "s")
    return f"{seconds / _SECONDS[unit]:g}{unit}"
