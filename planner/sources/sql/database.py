"""What a pull and a push need of a database."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import polars as pl

from planner.errors import InputError, PlannerError, SourceError
from planner.redaction import redacted
from planner.sources.sql.statement import Statement

Query = Callable[[str, str], pl.DataFrame]  # from a table's name and its query to its cells as text
Cells = dict[str, str | None]  # by header, as text

CONNECT_SECONDS = 20
COUNT = "planner_rows"  # the header of the size of a group


class Busy(PlannerError):
    """A lock was not given in time, or there was a deadlock. The transaction is rolled back, and may be tried again."""


class Rejected(PlannerError):
    """A constraint, trigger or procedure said no. The transaction is rolled back."""


class ConnectionLost(SourceError):
    """If a commit was under way, it may or may not have been made."""


class Row(NamedTuple):
    cells: Cells
    values: Mapping[str, Any]  # what to bind for each cell


class Selection(NamedTuple):
    """The rows of one of the user's queries that have one of these keys under a header."""

    query: str
    header: str
    keys: Collection[str]

    def sql(self, condition: str, groups: Sequence[str] = ()) -> str:
        columns = ", ".join(map(_identifier, groups))
        rows = f"FROM ({self.query}\n) AS q WHERE {_identifier(self.header)} {condition}"
        return f"SELECT {columns}, count(*) AS {COUNT} {rows} GROUP BY {columns}" if groups else f"SELECT * {rows}"


class Database(ABC):
    """Attributes:
    address: It is shown, so it holds no secret.
    notes: Warnings, a sentence each.
    """

    address: str
    notes: Sequence[str] = ()

    @abstractmethod
    def reading(self) -> AbstractContextManager[Query]:
        """One instant, on a connection of its own that can only read."""

    @abstractmethod
    def transaction(self) -> AbstractContextManager[None]:
        """For the methods below. It commits at the end, unless something is raised."""

    @abstractmethod
    def lock(self, selection: Selection) -> None:
        """Keep others from changing these rows."""

    @abstractmethod
    def select(self, selection: Selection, groups: Sequence[str] = ()) -> list[Row]:
        """The rows or, with `groups`, the distinct cells under those headers with their COUNT."""

    @abstractmethod
    def execute(self, statement: Statement, records: Sequence[Mapping[str, Any]]) -> int:
        """Once for each record. Returns how many rows were changed, as far as the database says."""

    @abstractmethod
    def close(self) -> None:
        """The next transaction connects anew."""


def bad_query(name: str, cause: object) -> InputError:
    return InputError(f"planner.toml, [source]: the query for {name} failed: {redacted(str(cause).strip())}")


def checked_headers(name: str, headers: list[str]) -> list[str]:
    if not headers:
        raise bad_query(name, "it selects nothing")
    if twice := [header for header in headers if headers.count(header) > 1]:
        raise bad_query(name, f"two columns are named {twice[0]!r}; rename one with AS")
    return headers


def _identifier(header: str) -> str:
    return 'q."' + header.replace('"', '""') + '"'
