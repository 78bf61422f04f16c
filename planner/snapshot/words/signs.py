"""Tells whether a text has one of the words that signs.toml lists under a name."""

import re
from functools import cache

from planner.snapshot.words.english import english, entries, word_file, words


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    patterns = {}
    for sign, listed in word_file("signs.toml").items():
        choices = "|".join(entry.replace("*", "[a-z]*").replace(" ", " ?") for entry in entries(listed))
        patterns[sign] = re.compile(rf"\b(?:{choices})\b")
    return patterns


def spells(text: str, sign: str) -> bool:
    """As the text stands."""
    return bool(_patterns()[sign].search(" ".join(words(text))))


def says(text: str, sign: str) -> bool:
    """As it stands, or in English."""
    return any(map(_patterns()[sign].search, _forms(text)))


def is_just(text: str, sign: str) -> bool:
    """The whole text is such a word."""
    return any(_patterns()[sign].fullmatch(form.replace(" ", "")) for form in _forms(text))


def is_harmless(header: str) -> bool:
    """`Sales` is harmless, but `Sales Qty` is not."""
    return any(_patterns()["harmless"].search(_patterns()["not_harmless"].sub("", form)) for form in _forms(header))


def _forms(text: str) -> tuple[str, str]:
    return " ".join(words(text)), " ".join(english(text))
