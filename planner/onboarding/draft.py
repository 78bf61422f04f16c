"""A planner.toml with changes that are not written yet. The user's own lines and comments stay as they are."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import tomlkit

from planner.snapshot.config import Config
from planner.snapshot.findings import Answer, toml_text
from planner.text import visible

_HEADING = """\
# How the planner reads the files in this folder. Written by `planner init`.
# Edit it as you like: when you run `planner init` again, it keeps your lines.
"""
# In the order in which a new file has them.
_SECTIONS = {
    "input": "Which file is which table, and how it is spelled.",
    "columns": 'Our column = your header. "" says that there is none.',
    "meaning": "What your other columns say of a row.",
    "shipping": "Carriers' prices, and their units.",
    "solve": "Defaults for `planner solve`.",
    "seen": "What the file held. A new column or status is a warning, and stops --strict.",
}
_LINE = 100  # characters of a list, beyond which it gets a line for each entry


class Entries(NamedTuple):
    """A change to a list as it is by then. An answer may be given before the one before it has been read."""

    add: tuple[str, ...] = ()
    remove: tuple[str, ...] = ()

    def applied_to(self, entries: Iterable[str]) -> list[str] | None:
        return [own for own in dict.fromkeys([*entries, *self.add]) if own not in self.remove] or None


class Edit(NamedTuple):
    path: tuple[str, ...]  # the tables, then the key
    value: Any  # None removes the line
    comment: str = ""


def edits_of(table: str, answer: Answer, comment: str = "") -> tuple[Edit, ...]:
    """The comment goes on the first line."""
    lines = enumerate(answer.settings)
    return tuple(Edit((section, table, key), value, "" if at else comment) for at, (section, key, value) in lines)


@dataclass(frozen=True)
class Draft:
    original: str
    edits: tuple[Edit, ...] = ()

    def plus(self, edits: Iterable[Edit]) -> "Draft":
        return replace(self, edits=(*self.edits, *edits))

    @cached_property
    def text(self) -> str:
        document = tomlkit.parse(self.original or _HEADING)
        latest: dict[tuple[str, ...], Edit] = {}
        for edit in self.edits:
            if isinstance(edit.value, Entries):
                earlier = latest[edit.path].value if edit.path in latest else _at(document.unwrap(), edit.path)
                edit = edit._replace(value=edit.value.applied_to(earlier or ()))
            latest[edit.path] = edit
        for edit in sorted(latest.values(), key=lambda edit: list(_SECTIONS).index(edit.path[0])):
            _make(edit, document)
        return tomlkit.dumps(document)

    @cached_property
    def config(self) -> Config:
        return Config.model_validate(tomllib.loads(self.text))

    def get(self, *path: str) -> Any:
        return _at(getattr(self.config, path[0]), path[1:])


def _at(found: Any, path: Iterable[str]) -> Any:
    for key in path:
        found = found.get(key) if isinstance(found, dict) else None
    return found


def _make(edit: Edit, document: tomlkit.TOMLDocument) -> None:
    *tables, key = edit.path
    parent: Any = document
    for depth, name in enumerate(tables, 1):
        if name not in parent:
            if edit.value is None:
                return
            parent[name] = _new_table(parent, tables[0] if depth == len(tables) else None)
        parent = parent[name]
    if edit.value is None:
        parent.pop(key, None)
    elif key not in parent or parent[key] != edit.value:
        value = tomlkit.value(toml_text(edit.value))
        if isinstance(value, tomlkit.items.Array) and not _is_inline(parent):
            value.multiline(len(value.as_string()) > _LINE)
        if not isinstance(edit.value, dict | list):  # a list that grows keeps its comment
            parent.pop(key, None)
        if edit.comment and key not in parent and not _is_inline(parent):
            value.comment(visible(edit.comment)).trivia.comment_ws = "  "
        parent[key] = value


def _is_inline(table: Any) -> bool:
    return isinstance(table, tomlkit.items.InlineTable)


def _new_table(parent: Any, section: str | None) -> Any:
    """Without a `section`, it only holds other tables."""
    if _is_inline(parent):
        return tomlkit.inline_table()
    table = tomlkit.table(is_super_table=None if section is None else False)
    if section:
        table.comment(_SECTIONS[section]).trivia.comment_ws = "  "
    return table
