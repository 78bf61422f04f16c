"""The settings that say how a file is spelled. A message of the reader names the one that would settle it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from planner.onboarding.draft import Draft, Edit
from planner.onboarding.items import Item, State, setting


class Topic(NamedTuple):
    name: str
    mention: str  # in a message
    path: tuple[str, str]
    values: dict[str, str]  # with their labels


_CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp932": "Japanese",
    "gbk": "Chinese",
}
_DATE_ORDERS = {"dmy": "Day first: 03/04 is 3 April", "mdy": "Month first: 03/04 is March 4", "ymd": "Year first"}
_MARKS = {"dot": "A dot: 1.234 is a little over one", "comma": "A comma: 1.234 is over a thousand"}
_WEIGHTS = {"lb": "Pounds", "kg": "Kilograms", "oz": "Ounces", "g": "Grams"}
TOPICS = (
    Topic("Encoding", "--encoding", ("input", "encoding"), _CODE_PAGES),
    Topic("Dates", "--date-order", ("input", "date_order"), _DATE_ORDERS),
    Topic("Decimal mark", "--decimal", ("input", "decimal"), _MARKS),
    Topic("Weight unit", "weight_unit under", ("shipping", "weight_unit"), _WEIGHTS),
)


def has_topic(message: str) -> bool:
    return any(topic.mention in message for topic in TOPICS)


def spelling_items(faults: Sequence[str], doubts: Sequence[str], draft: Draft) -> Iterator[Item]:
    for topic in TOPICS:
        answers = [setting(label, Edit(topic.path, value)) for value, label in topic.values.items()]
        stated = draft.get(*topic.path)
        if message := next((own for own in (*faults, *doubts) if topic.mention in own), None):
            state = State.FAULT if message in faults else State.DOUBT
            yield Item("", topic.name, state, stated or "not certain", "", message, answers)
        elif stated:
            yield Item("", topic.name, State.FILE, stated, "", topic.values.get(stated, ""), others=answers.copy)
