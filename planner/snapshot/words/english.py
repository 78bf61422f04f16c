"""Puts a header or a cell into the English words that the profiles use, by glossary.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

_LONGEST = 200  # characters of a text that are looked at
_SHORTEST_PART = 3  # of a compound, or most words would fall apart by chance
_LINKS = ("", "s", "n", "en")  # between the parts of a German or Dutch compound
_ENDINGS = (("e[nrs]?$", ""), ("[ns]$", ""), ("(as?|i|e)$", "o"))  # of gender and number, each with its plain form
_SHORTEST_STEM = 6  # shorter ones are too often the start of an English word
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d)")


def word_file(name: str) -> dict[str, Any]:
    return tomllib.loads(files("planner.snapshot.words").joinpath(name).read_text(encoding="utf-8"))


def entries(text: str) -> list[str]:
    return [entry.strip() for entry in text.split(",")]


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """In lower case and without accents: `QtéLivrée` is `qte`, `livree`."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text[:_LONGEST]))
    plain = _CAMEL.sub(" ", plain).casefold().removesuffix(" (again)").replace("ł", "l").replace("#", " number ")
    return tuple(re.findall(r"[^\W_]+", plain))


@cache
def _glossary(section: str) -> dict[str, str]:
    listed = word_file("glossary.toml")[section]
    if isinstance(listed, str):
        return dict.fromkeys(entries(listed), "")
    return {word: meaning for meaning, own in listed.items() for word in entries(own)}


@cache
def _known() -> dict[str, str]:
    meanings = {word: word for word in (*_glossary("english").values(), *_glossary("foreign").values())}
    return meanings | _glossary("foreign") | _glossary("english") | _glossary("filler")


@lru_cache(maxsize=4096)
def english(text: str) -> tuple[str, ...]:
    """A word that the glossary lacks stays as it is."""
    translated = (part for word in words(text) for part in _translated(word) or (word,))
    return tuple(filter(None, translated))


def gist(text: str) -> frozenset[str]:
    """What two headers share if they say the same, in whatever language and order."""
    return frozenset(english(text))


def is_foreign(text: str) -> bool:
    same = _glossary("english") | _glossary("filler")
    return english(text) != tuple(filter(None, (same.get(word, word) for word in words(text))))


@lru_cache(maxsize=4096)
def _translated(word: str) -> tuple[str, ...]:
    """Nothing, unless the glossary has the word or all of its parts."""
    known = _known()
    for spelling in (word, re.sub(r"([aou])e", r"\1", word)):  # `ue` stands for `ü`
        if spelling in known:
            return (known[spelling],)
    for stem in (re.sub(ending, base, word) for ending, base in _ENDINGS):
        if len(stem) >= _SHORTEST_STEM and stem in _glossary("foreign"):
            return (known[stem],)
    for cut in range(len(word) - 2, _SHORTEST_PART - 1, -1):
        if word[:cut] in known:
            for link in _LINKS:
                rest = word[cut:].removeprefix(link)
                if (len(rest) >= _SHORTEST_PART or rest == "nr") and (parts := _translated(rest)):
                    return (known[word[:cut]], *parts)
    return ()
