"""Tells whether a text has one of the words that signs.toml lists under a name."""

import re
from functools import cache

from planner.snapshot.words.english import english, entries, word_file, words


@cache
def _lists() -> dict[str, str]:
    return word_file("signs.toml")


@cache
def _pattern(sign: str) -> re.Pattern[str]:
    choices = "|".join(entry.replace("*", "[a-z]*").replace(" ", " ?") for entry in entries(_lists()[sign]))
    return re.compile(rf"\b(?:{choices})\b")


def spellings(sign: str) -> tuple[str, ...]:
    """The entries themselves; none if there is no such list."""
    return tuple(entries(_lists()[sign])) if sign in _lists() else ()


def spells(text: str, sign: str) -> bool:
    """As the text stands."""
    return bool(_pattern(sign).search(" ".join(words(text))))


def says(text: str, sign: str) -> bool:
    """As it stands, or in English."""
    return any(map(_pattern(sign).search, _forms(text)))


def is_just(text: str, sign: str) -> bool:
    """The whole text is such a word."""
    return any(_pattern(sign).fullmatch(form.replace(" ", "")) for form in _forms(text))


def is_harmless(header: str) -> bool:
    """`Sales` is harmless, but `Sales Qty` is not."""
    return any(_pattern("harmless").search(_pattern("not_harmless").sub("", form)) for form in _forms(header))


def _forms(text: str) -> tuple[str, str]:
    return " ".join(words(text)), " ".join(english(text))
