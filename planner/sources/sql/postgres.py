"""PostgreSQL. Each cell is read as the server's own text, which is exact, and the server types a text that is bound."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from io import BytesIO
from typing import Any

import polars as pl
import psycopg
from psycopg import conninfo, errors
from psycopg.types.string import TextLoader

from planner.errors import InputError, PlannerError, SourceError
from planner.redaction import keep_secret, redacted
from planner.sources.sql.database import (
    CONNECT_SECONDS,
    Busy,
    ConnectionLost,
    Database,
    Query,
    Rejected,
    Row,
    Selection,
    bad_query,
    checked_headers,
)
from planner.sources.sql.statement import Statement

Connection = psycopg.Connection[Any]

_NUMERIC = 1700  # the id of that type
_TRAILING_ZEROS = r"\.0*$|(\.\d*[1-9])0+$"
# A wait for a lock is far shorter than the second after which the server ends a deadlock, so it is the push that gives
# way. The other two limits free the locks if a statement or this program hangs.
_LIMITS = """SET LOCAL lock_timeout = '100ms'; SET LOCAL statement_timeout = '60s';
SET LOCAL idle_in_transaction_session_timeout = '60s'; SET LOCAL jit = off; SET CONSTRAINTS ALL DEFERRED"""
_DURABLE = "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"
_LOCKED_TABLES = """SELECT c.oid::regclass::text FROM pg_locks AS l JOIN pg_class AS c ON c.oid = l.relation
WHERE l.pid = pg_backend_pid() AND l.mode = $1 AND c.relkind IN ('r', 'p')
AND c.relnamespace <> 'pg_catalog'::regnamespace"""
_ANY = "= ANY($1)"


class Postgres(Database):
    """`locking` is `rows`, `tables` or `none`. It is for the rows of these `queries`, by name."""

    def __init__(self, location: str, timezone: str, locking: str, queries: Mapping[str, str]) -> None:
        try:
            if location.count("@") > 1 or "@" in location.partition("/")[2]:  # part of a password would be the host
                raise ValueError
            given = conninfo.conninfo_to_dict(f"postgresql://{location}")
        except (psycopg.Error, ValueError):
            raise InputError(
                "planner.toml, [source]: the URL in url_env is not valid."
                " In a password, write @ as %40, / as %2F, % as %25"
            ) from None
        keep_secret(str(given.get("password", "")))
        self._options: dict[str, Any] = {"connect_timeout": CONNECT_SECONDS, "application_name": "planner"} | given
        self.address = f"{given.get('host', 'localhost')}:{given.get('port', 5432)}/{given.get('dbname', '')}"
        self._timezone, self._locking, self._queries = timezone, locking, queries
        self._writer: Connection | None = None
        self._tables: list[str] = []  # that each transaction locks

    @contextmanager
    def reading(self) -> Iterator[Query]:
        """COPY is several times as fast as fetching rows."""

        def query(name: str, text: str) -> pl.DataFrame:
            try:
                columns = db.execute(f"SELECT * FROM ({text}\n) AS q LIMIT 0".encode(), prepare=True).description or []
                headers, content = checked_headers(name, [column.name for column in columns]), BytesIO()
                with db.cursor().copy(f"COPY ({text}\n) TO STDOUT (FORMAT csv, HEADER)".encode()) as copy:
                    content.writelines(copy)
            except psycopg.Error as error:
                if isinstance(error, psycopg.OperationalError):
                    raise
                raise bad_query(name, _message(error)) from None
            table = pl.read_csv(content.getvalue(), schema=dict.fromkeys(headers, pl.String))
            numbers = [table[column.name] for column in columns if column.type_code == _NUMERIC]
            return table.with_columns(cells.str.replace(_TRAILING_ZEROS, "${1}") for cells in numbers)

        try:
            with closing(self._connect()) as db:
                db.execute("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                self._set_formats(db)
                yield query
        except psycopg.Error as error:
            raise SourceError(f"the database cannot be read: {redacted(str(error).strip())}") from None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Under row locks each query must see what was committed while it waited. Whole tables are locked before the
        first query, so there the transaction can be serializable, which other serializable ones then respect."""
        try:
            with _rolled_back_at_the_end(db := self._db):
                db.execute(f"BEGIN ISOLATION LEVEL {'SERIALIZABLE' if self._tables else 'READ COMMITTED'}; {_LIMITS}")
                if self._tables:
                    db.execute(f"LOCK TABLE {', '.join(self._tables)} IN EXCLUSIVE MODE".encode())
                self._set_formats(db)
                db.execute(_DURABLE)
                yield
                db.execute("COMMIT")
        except psycopg.Error as error:
            raise self._translated(error) from None

    def lock(self, selection: Selection) -> None:
        if self._locking == "rows" and not self._tables:
            self._for_keys(f"{selection.sql(_ANY)} FOR UPDATE", selection)

    def select(self, selection: Selection, groups: Sequence[str] = ()) -> list[Row]:
        cursor = self._for_keys(selection.sql(_ANY, groups), selection)
        columns = cursor.description or []
        headers, numbers = [own.name for own in columns], [own.name for own in columns if own.type_code == _NUMERIC]
        found = [dict(zip(headers, row, strict=True)) for row in cursor.fetchall()]
        for header in numbers:
            for cells in found:
                cells[header] = cells[header] and re.sub(_TRAILING_ZEROS, r"\1", cells[header])
        return [Row(cells, cells) for cells in found]

    def execute(self, statement: Statement, records: Sequence[Mapping[str, Any]]) -> int:
        try:
            (cursor := self._db.cursor()).executemany(statement.numbered("$").encode(), statement.bind(records))
        except (psycopg.ProgrammingError, psycopg.NotSupportedError) as error:
            if (error.sqlstate or "").startswith("P0"):  # it was raised by the user's own procedure or trigger
                raise
            raise statement.fault(_message(error)) from None
        return max(cursor.rowcount, 0)

    def close(self) -> None:
        if self._writer:
            self._writer.close()
            self._writer = None

    def _for_keys(self, query: str, selection: Selection) -> psycopg.Cursor[Any]:
        """It is not prepared: a plan that the server makes without seeing the keys can take twice as long."""
        return self._db.execute(query.encode(), [list(selection.keys)], prepare=False)

    @property
    def _db(self) -> Connection:
        if self._writer is None:
            self._writer = db = self._connect()
            for kind in db.adapters.types:
                db.adapters.register_loader(kind.oid, TextLoader)
                db.adapters.register_loader(kind.array_oid, TextLoader)
            try:
                self._tables = self._tables_to_lock(db)
            except BaseException:
                self.close()
                raise
        return self._writer

    def _connect(self) -> Connection:
        options = conninfo.make_conninfo("", **self._options | {"client_encoding": "UTF8"})
        return psycopg.connect(options, autocommit=True, cursor_factory=psycopg.RawCursor)

    def _set_formats(self, db: Connection) -> None:
        db.execute("SET LOCAL datestyle = ISO")
        if self._timezone:
            db.execute("SELECT set_config('timezone', $1, true)", [self._timezone])

    def _tables_to_lock(self, db: Connection) -> list[str]:
        """None, if it is enough to lock rows."""
        if self._locking == "none":
            return []
        if self._locking == "rows":
            level = db.execute("SHOW default_transaction_isolation").fetchall()[0][0]
            whole = [name for name, text in self._queries.items() if not _tables_of(db, text, for_update=True)]
            if level != "serializable" and not whole:
                return []
            cause = f"The rows of the query for {whole[0]} cannot be locked" if whole else f"The database is {level}"
            self.notes = [f"{cause}, so each transaction locked its tables for a moment. See docs/databases.md."]
        if tables := {name for text in self._queries.values() for name in _tables_of(db, text, for_update=False)}:
            return sorted(tables)
        raise InputError("planner.toml, [source]: the queries name no table to lock. See `lock` in docs/databases.md.")

    def _translated(self, error: psycopg.Error) -> PlannerError:
        if isinstance(error, errors.LockNotAvailable | errors.DeadlockDetected | errors.SerializationFailure):
            return Busy("another transaction keeps its orders or stock locked")
        if isinstance(error, errors.InsufficientPrivilege):
            return SourceError(f"the database says: {_message(error)}. To lock a table, a user needs UPDATE on it.")
        if self._writer is None or self._writer.closed:
            self.close()
            return ConnectionLost(f"the database cannot be reached: {_message(error)}")
        if isinstance(error, psycopg.OperationalError | errors.ReadOnlySqlTransaction):
            return SourceError(f"the database cannot be changed: {_message(error)}")
        return Rejected(f"the database says: {_message(error)}")


def _tables_of(db: Connection, query: str, *, for_update: bool) -> list[str]:
    """Those that the query reads, or whose rows it can lock. FOR UPDATE fails on a sum, and passes over a WITH."""
    with suppress(psycopg.NotSupportedError, errors.WrongObjectType), _rolled_back_at_the_end(db):
        db.execute(f"BEGIN; {_LIMITS}")
        db.execute(f"SELECT * FROM ({query}\n) AS q LIMIT 0 {'FOR UPDATE' * for_update}".encode())
        return [name for (name,) in db.execute(_LOCKED_TABLES, ["RowShareLock" if for_update else "AccessShareLock"])]
    return []


@contextmanager
def _rolled_back_at_the_end(db: Connection) -> Iterator[None]:
    try:
        yield
    finally:
        with suppress(psycopg.OperationalError):
            db.rollback()


def _message(error: psycopg.Error) -> str:
    return redacted(error.diag.message_primary or str(error).strip())
