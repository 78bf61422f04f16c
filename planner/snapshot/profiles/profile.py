"""Reads the profiles, and tells by a table's headers which system wrote it."""

import tomllib
from collections.abc import Callable, Container, Iterable
from functools import cache
from importlib.resources import files

from pydantic import BaseModel, ConfigDict

from planner.schema.spelling import read_flag
from planner.snapshot.profiles.aliases import simplified
from planner.snapshot.profiles.meaning import Meaning, Verdict, Words, value_key, wildcard
from planner.snapshot.words.english import english, gist, is_foreign

COMMON = "common"  # holds for every table, after the system's own profile


class Convention(Meaning):
    """A meaning, with the columns that have it. Of several `headers` with a role, the first in the file has it."""

    headers: Words = ()  # may hold `*`
    column: str | None = None  # in place of `headers`: whichever is read as this column of ours
    beside: Words = ()  # holds only in a file that has one of these headers too
    of_order: bool = False  # speaks of the whole order, so it may stand on its first row alone
    otherwise: Verdict = "lock"  # the safe side, for a value that no convention knows
    shows: str | None = None  # what a column with these values is, under any header

    def among(self, headers: Iterable[str], all_headers: Iterable[str], listed: Container[str] = ()) -> list[str]:
        """The headers that it speaks of, the likeliest first. One that is `listed` elsewhere counts only as spelled."""
        found = [
            header
            for header in fitting(self.headers, list(headers))
            if simplified(header) not in listed or fitting(self.headers, [header], literally=True)
        ]
        if found and self.beside and not fitting(self.beside, [own for own in all_headers if own != found[0]]):
            return []
        return found

    def verdict_on(self, cell: str | None) -> Verdict | None:
        """Also by the cell's words in English."""
        key = value_key(cell)
        plain = key in self.listed or self.column or isinstance(read_flag(key), bool)
        if cell and key and not plain and is_foreign(cell):
            return self.verdict("".join(english(cell))) or self.verdict(key)
        return self.verdict(key)


def fitting(names: Words, headers: list[str], *, literally: bool = False) -> list[str]:
    """The headers that are spelled like one of the names, then those that say the same in other words."""
    found = [header for name in names for header in headers if _test_for(name)(simplified(header))]
    if not literally:
        found += [header for name in names for header in headers if _says_the_same(name, header)]
    return list(dict.fromkeys(found))


@cache
def _test_for(name: str) -> Callable[[str], object]:
    key = "*".join(map(simplified, name.split("*")))
    return wildcard(key).fullmatch if "*" in key else key.__eq__


def _says_the_same(name: str, header: str) -> bool:
    """A `*` leaves room for more words. Only another language may put them in another order."""
    return gist(name) <= gist(header) if "*" in name and is_foreign(header) else gist(name) == gist(header)


class TableProfile(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    recognised_by: list[Words] = []  # any one of these sets of headers
    columns: dict[str, Words] = {}  # names for our columns, where no usual name is found
    lacks: Words = ()  # required columns that the system does not export
    first_row_only: bool = False  # an order's own cells stand on its first row
    sites_after: Words = ()  # without a warehouse column, each header but these is a warehouse's available units
    conventions: list[Convention] = []


class Profile(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    sources: list[str] = []  # the vendor's pages
    orders: TableProfile = TableProfile()
    stock: TableProfile = TableProfile()
    warehouses: TableProfile = TableProfile()
    skus: TableProfile = TableProfile()

    def of(self, table: str) -> TableProfile:
        return getattr(self, table, TableProfile())


@cache
def profiles() -> dict[str, Profile]:
    """By the name of the file, which is what planner.toml calls it."""
    paths = sorted(files("planner.snapshot.profiles").iterdir(), key=lambda path: path.name)
    return {
        path.name.removesuffix(".toml"): Profile.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))
        for path in paths
        if path.name.endswith(".toml")
    }


def conventions_of(table: str, system: str) -> list[Convention]:
    """The system's own, then the common ones."""
    return [own for name in dict.fromkeys((system, COMMON)) for own in profiles()[name].of(table).conventions]


def recognise(table: str, headers: Iterable[str]) -> str:
    """The profile with most evidence among the headers."""
    keys = set(map(simplified, headers))

    def evidence(name: str) -> int:
        sets = profiles()[name].of(table).recognised_by
        return sum(len(own) for own in sets if keys.issuperset(map(simplified, own)))

    return max([COMMON, *profiles()], key=evidence)
