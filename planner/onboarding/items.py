"""What `planner init` shows: a list of files, columns and questions, each with what the user can say of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from planner.onboarding.draft import Edit


class State(IntEnum):
    """In the order of the list."""

    FAULT = 0  # there is no plan until it is mended
    DOUBT = 1
    WISH = 2  # the plan would be better with it
    FILE = 3
    READ = 4
    UNREAD = 5


class Address(NamedTuple):
    postal_code: str
    country: str


class Decision(NamedTuple):
    edits: tuple[Edit, ...] = ()
    addresses: Mapping[str, Address] | None = None  # by warehouse


class Field(NamedTuple):
    label: str
    value: str = ""
    example: str = ""


class Question(NamedTuple):
    """To be answered in writing. `decide` raises InputError if it cannot use the answer."""

    text: str
    fields: Sequence[Field]
    decide: Callable[[list[str]], Decision]


class Choice(NamedTuple):
    label: str
    then: "Decision | Question | Sequence[Choice]"


def setting(label: str, *edits: Edit) -> Choice:
    return Choice(label, Decision(edits))


@dataclass(frozen=True)
class Item:
    table: str  # "" for what belongs to none
    name: str  # a header, a file's name or a topic
    state: State
    taken_for: str
    samples: str = ""
    explanation: str = ""
    answers: Sequence[Choice] = ()  # to a doubt, the likeliest first
    others: Callable[[], Sequence[Choice]] = tuple  # whatever else can be said; worked out when asked for
    is_news: bool = False  # a doubt only because planner.toml has not seen it yet

    @property
    def key(self) -> tuple[str, str]:
        return self.table, self.name


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
