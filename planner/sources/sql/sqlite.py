"""SQLite. A transaction that writes has the whole file to itself, so no row needs a lock."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import islice
from math import isfinite
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote, unquote

import polars as pl

from planner.errors import SourceError
from planner.snapshot.read.memory import as_text
from planner.sources.sql.database import (
    CONNECT_SECONDS,
    Busy,
    Database,
    Query,
    Rejected,
    Row,
    Selection,
    bad_query,
    checked_headers,
)
from planner.sources.sql.statement import Statement

LOCK_SECONDS = 1.0  # to wait for another writer. Waiting holds nobody else up.
_BATCH = 100_000  # rows, which arrive as Python objects
_MOST_KEYS = 10_000  # in one query. Each is bound twice at most, and SQLite takes 32,766 values.
_READS = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE)


class Sqlite(Database):
    """sqlite:///shop.db is in this folder. An absolute path has four slashes or, in some tools, three."""

    def __init__(self, location: str) -> None:
        paths = [Path(unquote(text)) for text in (location.removeprefix("/"), location)]
        self._path = next(filter(Path.is_file, paths), paths[0])
        self.address = str(self._path.resolve())
        self._writer: sqlite3.Connection | None = None

    @contextmanager
    def reading(self) -> Iterator[Query]:
        def query(name: str, text: str) -> pl.DataFrame:
            try:
                cursor = db.execute(text)
                headers = checked_headers(name, [column[0] for column in cursor.description or ()])
                parts = [pl.DataFrame(schema=dict.fromkeys(headers, pl.String))]
                while rows := cursor.fetchmany(_BATCH):
                    parts.append(_as_frame(headers, rows))
                return pl.concat(parts)
            except sqlite3.Error as error:
                if (code := _code(error)) in ("SQLITE_ERROR", "SQLITE_AUTH"):
                    raise bad_query(name, "it may only read" if code == "SQLITE_AUTH" else error) from None
                raise

        try:
            with closing(self._connect("ro", CONNECT_SECONDS)) as db:
                db.execute("BEGIN")
                db.set_authorizer(_only_reading)
                yield query
        except sqlite3.Error as error:
            raise SourceError(f"the database {self._path} cannot be read: {error}") from None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            with self._db as db:
                db.execute("BEGIN IMMEDIATE")
                db.execute("PRAGMA defer_foreign_keys = ON")
                yield
        except sqlite3.IntegrityError as error:
            raise Rejected(f"the database says: {error}") from None
        except sqlite3.Error as error:
            if _code(error).startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise Busy("another program keeps the database locked") from None
            raise SourceError(f"the database {self._path} cannot be changed: {error}") from None

    def lock(self, selection: Selection) -> None:
        """The transaction has it."""

    def select(self, selection: Selection, groups: Sequence[str] = ()) -> list[Row]:
        """A column with no declared type does not convert a key, so each is asked for as text and as a number."""
        found, keys = list[Row](), iter(selection.keys)
        while some := set(islice(keys, _MOST_KEYS)):
            values = [*some, *(number for key in some if (number := _as_number(key)) is not None)]
            cursor = self._db.execute(selection.sql(f"IN ({', '.join('?' * len(values))})", groups), values)
            if rows := cursor.fetchall():
                headers = [column[0] for column in cursor.description]
                for cells, row in zip(_as_frame(headers, rows).iter_rows(named=True), rows, strict=True):
                    if cells[selection.header] in some:
                        found.append(Row(cells, dict(zip(headers, row, strict=True))))
        return found

    def execute(self, statement: Statement, records: Sequence[Mapping[str, Any]]) -> int:
        text, changed = statement.numbered("?"), 0
        try:
            for values in statement.bind(records):
                (cursor := self._db.execute(text, values)).fetchall()
                changed += max(cursor.rowcount, 0)
        except sqlite3.Error as error:
            raise (statement.fault(error) if _code(error) == "SQLITE_ERROR" else error) from None
        return changed

    def close(self) -> None:
        if self._writer:
            self._writer.close()
            self._writer = None

    @property
    def _db(self) -> sqlite3.Connection:
        if self._writer is None:
            self._writer = self._connect("rw", LOCK_SECONDS)
            self._writer.execute("PRAGMA foreign_keys = ON")
        return self._writer

    def _connect(self, mode: str, timeout: float) -> sqlite3.Connection:
        if not self._path.is_file():
            raise SourceError(f"the database {self._path} does not exist")
        return sqlite3.connect(sqlite_uri(self._path.resolve(), mode), timeout=timeout, isolation_level=None, uri=True)


def sqlite_uri(path: PurePath, mode: str) -> str:
    """SQLite takes no host in a URI, so the server of a network share goes into the path."""
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(text, safe='/:')}?mode={mode}"


def _as_frame(headers: list[str], rows: list[Any]) -> pl.DataFrame:
    return pl.DataFrame(dict(zip(headers, map(as_text, zip(*rows, strict=True)), strict=True)))


def _as_number(text: str) -> int | float | None:
    with suppress(ValueError):
        if abs(whole := int(text)) < 2**63:
            return whole
    with suppress(ValueError):
        if isfinite(number := float(text)):
            return number
    return None


def _code(error: sqlite3.Error) -> str:
    return getattr(error, "sqlite_errorname", "SQLITE_ERROR")


def _only_reading(action: int, table: str | None, *_: object) -> int:
    """SQLite asks to update its schema when a query first uses a function such as json_each."""
    allowed = action in _READS or (action == sqlite3.SQLITE_UPDATE and table == "sqlite_master")
    return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY
