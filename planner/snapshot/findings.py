"""What the reader found out about a column, and the lines of planner.toml that would settle it.

A guess takes effect through such lines too. So a hint and a guess cannot come to differ.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from planner.snapshot.faults import quoted

# The last two are kinds of problem. `guessed` passes --strict: a file that is read rightly can raise it too.
Certainty = Literal["sure", "guessed", "assumed"]


class Setting(NamedTuple):
    """One line under `[section.table]`."""

    section: Literal["columns", "meaning"]
    key: str
    value: Any

    def over(self, stated: Mapping[str, Any]) -> "Setting":
        """With the lists that planner.toml has for this header already, since the line takes their place."""
        earlier = stated.get(self.key)
        if self.section == "columns" or not (isinstance(earlier, dict) and isinstance(self.value, dict)):
            return self
        merged = dict(earlier)
        for name, own in self.value.items():
            merged[name] = earlier.get(name, {}) | own if isinstance(own, dict) else [*earlier.get(name, ()), *own]
        return self._replace(value=merged)


class Answer(NamedTuple):
    label: str  # what the user says by it, worded to follow "if"
    settings: tuple[Setting, ...]


class Rows(NamedTuple):
    where: np.ndarray
    reason: str  # worded to follow "rows"


def means(header: str, meaning: str | dict[str, Any], label: str = "") -> Answer:
    """A role, or lists of values."""
    if isinstance(meaning, dict):
        meaning = {name: values for name, values in meaning.items() if values}
    return Answer(label, (Setting("meaning", header, meaning),))


def read_as(column: str, header: str | list[str], label: str = "") -> Answer:
    return Answer(label or f"it is {column}", (Setting("columns", column, header),))


def ignored(header: str, label: str = "it does not matter") -> Answer:
    return means(header, "ignore", label)


def both(label: str, *answers: Answer) -> Answer:
    return Answer(label, tuple(setting for answer in answers for setting in answer.settings))


@dataclass(frozen=True)
class Finding:
    header: str
    evidence: str  # worded to follow the header
    effect: str = ""  # what is done until the user answers, worded to follow "so"
    certainty: Certainty = "sure"
    taken: Answer | None = None  # the settings that have this effect
    answers: tuple[Answer, ...] = ()  # the likeliest first
    left_out: Rows | None = field(default=None, compare=False)

    @property
    def statement(self) -> str:
        subject = f"{quoted(self.header)} {self.evidence}" if self.header else self.evidence
        return f"{subject}, so {self.effect}" if self.effect else subject

    def message(self, table: str) -> str:
        if self.certainty == "sure" or not self.answers:
            return self.statement
        first, *others = self.answers
        text = f"{self.statement}; if {first.label}, say so in planner.toml: {hint(table, first)}"
        choices = [f"or {hint(table, other, after=first)} if {other.label}" for other in others]
        return f"{text} ({'; '.join(choices)})" if choices else text

    def over(self, stated: Mapping[str, Any]) -> "Finding":
        answers = (own._replace(settings=tuple(line.over(stated) for line in own.settings)) for own in self.answers)
        return replace(self, answers=tuple(answers))


def hint(table: str, answer: Answer, after: Answer | None = None) -> str:
    """Another value for the line of `after` is given as just `= value`."""
    if after and len(answer.settings) == 1 and [own[:2] for own in after.settings] == [answer.settings[0][:2]]:
        return f"= {toml_text(answer.settings[0].value)}"
    lines = []
    for section, key, value in answer.settings:
        lines.append(f"[{section}.{table}] {key if section == 'columns' else toml_text(key)} = {toml_text(value)}")
    return " and ".join(lines)


def toml_text(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch("[a-z]+", key) else toml_text(key) for key in value)
        pairs = (f"{key} = {toml_text(own)}" for key, own in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
