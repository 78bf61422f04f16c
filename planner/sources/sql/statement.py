"""A statement of the user's, with values that are bound by name, as in `:to_warehouse`."""

import re
from collections.abc import Collection, Iterable, Mapping
from itertools import count
from typing import Any

from planner.errors import InputError

_COMMENT = r"--[^\n]*|/\*.*?\*/"
_QUOTED = r"""(?<!\w)[eE]'(?:\\.|''|[^'\\])*'|'[^']*'|"[^"]*"|`[^`]*`|\$(?P<tag>\w*)\$.*?\$(?P=tag)\$"""
_NAME = r"""(?<![:\w]):(?:(?P<name>[^\W\d]\w*)|"(?P<quoted>[^"]+)")"""  # not the second colon of a cast
_TOKEN = re.compile(f"{_NAME}|{_COMMENT}|{_QUOTED}", re.DOTALL)
_CONTROL = re.compile(r"\s*(begin|start|commit|end|rollback|abort|savepoint|release|prepare)\b", re.IGNORECASE)


class Statement:
    """`label` says where it stands in [source]."""

    def __init__(self, text: str, label: str) -> None:
        self._text, self.label = text.strip().rstrip(";"), label
        self.names = [name for token in _TOKEN.finditer(self._text) if (name := token["name"] or token["quoted"])]
        bare = _TOKEN.sub(" ", self._text).strip().rstrip(";")
        if not bare or ";" in bare:
            raise self.fault("it must be one statement. Give several as a list")
        if _CONTROL.match(bare):
            raise self.fault("the push begins and ends the transaction itself")

    def fault(self, cause: object) -> InputError:
        return InputError(f"planner.toml, [source]: {self.label}: {cause}")

    def check_names(self, known: Collection[str]) -> None:
        if unknown := [name for name in self.names if name not in known]:
            raise self.fault(f"there is no :{unknown[0]}. It may bind {', '.join(known)}")

    def numbered(self, prefix: str) -> str:
        """With $1, $2 or ?1, ?2. A name gets a number for each use, as PostgreSQL finds a type for each number."""
        numbers = count(1)
        return _TOKEN.sub(lambda own: f"{prefix}{next(numbers)}" if own[0][0] == ":" else own[0], self._text)

    def bind(self, records: Iterable[Mapping[str, Any]]) -> list[list[Any]]:
        return [[record[name] for name in self.names] for record in records]


def list_statements(texts: str | Iterable[str], key: str) -> list[Statement]:
    listed = [texts] if isinstance(texts, str) else texts
    return [Statement(text, f"statement {number} of {key}") for number, text in enumerate(listed, 1)]
