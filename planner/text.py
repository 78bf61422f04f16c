"""Users' text, made safe to show."""

import os
import re
import shlex
from datetime import date, timedelta
from decimal import Decimal

_VISIBLE = {code: repr(chr(code))[1:-1] for code in (*range(32), *range(127, 160), 0x2028, 0x2029)}
_VISIBLE |= {code: f"\\u{code:04x}" for code in (*range(0x202A, 0x202F), *range(0x2066, 0x206A))}


def visible(text: str) -> str:
    """Spell out control and direction characters, which a terminal would obey instead of showing."""
    return text.translate(_VISIBLE)


def counted(number: int, noun: str) -> str:
    """`counted(1200, "order")` is "1,200 orders"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(part: float | Decimal, whole: float | Decimal) -> str:
    """One decimal, and never rounded to none or all."""
    if not whole:
        return "-"
    text = f"{float(part) / float(whole):.1%}"
    if text == "0.0%" and part:
        return "<0.1%"
    return ">99.9%" if text == "100.0%" and part < whole else text


def day_name(number: int) -> str:
    """Of a day counted from 1970-01-01: "Tuesday, Mar 3"."""
    day = date(1970, 1, 1) + timedelta(number)
    return f"{day:%A, %b} {day.day}"


def shell_word(path: object) -> str:
    """A path in a command that is shown. Only double quotes are understood by cmd.exe and other shells alike."""
    text = visible(str(path))
    if os.name != "nt" and re.search(r'["$`\\!]', text):  # which a POSIX shell reads even inside double quotes
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:\\/-]+", text) else f'"{text}"'
