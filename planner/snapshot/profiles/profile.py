"""Reads the profiles, and tells by a table's headers which system wrote it."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache, cached_property
from importlib.resources import files

from pydantic import BaseModel, ConfigDict

from planner.snapshot.profiles.aliases import simplified
from planner.snapshot.profiles.meaning import Meaning, Words, wildcard

COMMON = "common"  # holds for every table, after the system's own profile


class Convention(Meaning):
    """A meaning, with the columns that have it. Of several `headers` with a role, the first in the file has it."""

    headers: Words = ()  # may hold `*`
    column: str | None = None  # in place of `headers`: whichever is read as this column of ours
    beside: str | None = None  # holds only in a file with this header
    of_order: bool = False  # speaks of the whole order, so it may stand on its first row alone

    @cached_property
    def _names(self) -> list[re.Pattern[str]]:
        return [wildcard("*".join(map(simplified, header.split("*")))) for header in self.headers]

    def among(self, headers: Iterable[str], all_headers: Iterable[str]) -> list[str]:
        """The headers that it speaks of, the likeliest first."""
        keys = {header: simplified(header) for header in headers}
        if self.beside and simplified(self.beside) not in map(simplified, all_headers):
            return []
        return list(dict.fromkeys(h for name in self._names for h, key in keys.items() if name.fullmatch(key)))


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


def recognise(table: str, headers: Iterable[str]) -> str:
    """The profile with most evidence among the headers."""
    keys = set(map(simplified, headers))

    def evidence(name: str) -> int:
        sets = profiles()[name].of(table).recognised_by
        return sum(len(own) for own in sets if keys.issuperset(map(simplified, own)))

    return max([COMMON, *profiles()], key=evidence)
