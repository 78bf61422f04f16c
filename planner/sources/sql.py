"""The user's own queries on PostgreSQL or SQLite, in one transaction that can only read."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from io import BytesIO
from pathlib import Path, PurePath
from urllib.parse import quote, unquote

import polars as pl

from planner.errors import InputError, SourceError
from planner.redaction import from_environment, keep_secret, redacted
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.read.memory import as_text
from planner.sources.source import Pulled, Source, SourceSettings

Query = Callable[[str, str], pl.DataFrame]  # from a table's name and its query to its cells as text

_CONNECT_SECONDS = 20
_BATCH = 100_000  # rows of SQLite, which arrive as Python objects
_NUMERIC = 1700  # PostgreSQL's id of that type
_SQLITE_READS = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE)


class SqlSettings(SourceSettings):
    url_env: str
    orders: str
    stock: str
    warehouses: str | None = None
    lanes: str | None = None
    skus: str | None = None
    calendar: str | None = None
    restrictions: str | None = None
    rates: str | None = None
    zones: str | None = None
    places: str | None = None


class Sql(Source):
    Settings = SqlSettings

    def pull(self) -> Pulled:
        url = from_environment(self.settings.url_env, "url_env")
        scheme, _, rest = url.partition("://")
        if scheme == "sqlite":
            reading = _sqlite(rest)
        elif scheme.partition("+")[0] in ("postgres", "postgresql"):
            reading = _postgres(keep_secret(rest), str(self.settings.timezone or ""))
        else:
            raise InputError("planner.toml, [source]: the URL in url_env must start with postgresql:// or sqlite:///")
        tables = {}
        with reading as query:
            for name in ROW_MODELS:
                if text := getattr(self.settings, name):
                    self.report(name)
                    tables[name] = query(name, text.strip().rstrip(";"))
        return Pulled(tables, {"input": {"decimal": "dot"}})


def _bad_query(name: str, cause: object) -> InputError:
    return InputError(f"planner.toml, [source]: the query for {name} failed: {redacted(str(cause).strip())}")


def _headers(name: str, headers: list[str]) -> list[str]:
    if not headers:
        raise _bad_query(name, "it selects nothing")
    if twice := [header for header in headers if headers.count(header) > 1]:
        raise _bad_query(name, f"two columns are named {twice[0]!r}; rename one with AS")
    return headers


@contextmanager
def _sqlite(location: str) -> Iterator[Query]:
    """sqlite:///shop.db is in this folder. An absolute path has four slashes or, in some tools, three."""
    paths = [Path(unquote(text)) for text in (location.removeprefix("/"), location)]
    if not (path := next(filter(Path.is_file, paths), None)):
        raise SourceError(f"the database {paths[0]} does not exist")

    def query(name: str, text: str) -> pl.DataFrame:
        try:
            cursor = db.execute(text)
            headers = _headers(name, [column[0] for column in cursor.description or ()])
            parts = [pl.DataFrame(schema=dict.fromkeys(headers, pl.String))]
            while rows := cursor.fetchmany(_BATCH):
                parts.append(pl.DataFrame(dict(zip(headers, map(as_text, zip(*rows, strict=True)), strict=True))))
            return pl.concat(parts)
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorname", "SQLITE_ERROR")
            if code in ("SQLITE_ERROR", "SQLITE_AUTH"):
                raise _bad_query(name, "it may only read" if code == "SQLITE_AUTH" else error) from None
            raise

    try:
        with closing(sqlite3.connect(sqlite_uri(path.resolve(), "ro"), timeout=_CONNECT_SECONDS, uri=True)) as db:
            db.execute("BEGIN")
            db.set_authorizer(_only_reading)
            yield query
    except sqlite3.Error as error:
        raise SourceError(f"the database {path} cannot be read: {error}") from None


def sqlite_uri(path: PurePath, mode: str) -> str:
    """SQLite takes no host in a URI, so the server of a network share goes into the path."""
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(text, safe='/:')}?mode={mode}"


def _only_reading(action: int, table: str | None, *_: object) -> int:
    """SQLite asks to update its schema when a query first uses a function such as json_each."""
    allowed = action in _SQLITE_READS or (action == sqlite3.SQLITE_UPDATE and table == "sqlite_master")
    return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY


@contextmanager
def _postgres(location: str, timezone: str) -> Iterator[Query]:
    """COPY gives each cell as the server's own text, which is exact and several times as fast as fetching rows."""
    try:
        import psycopg
    except ImportError:
        raise InputError('PostgreSQL needs the extra "sql". In the clone: pip install ".[sql]"') from None
    try:
        if location.count("@") > 1 or "@" in location.partition("/")[2]:  # part of a password would be read as a host
            raise ValueError
        given = psycopg.conninfo.conninfo_to_dict(f"postgresql://{location}")
    except (psycopg.Error, ValueError):
        raise InputError(
            "planner.toml, [source]: the URL in url_env is not valid. In a password, write @ as %40, / as %2F, % as %25"
        ) from None
    keep_secret(str(given.get("password", "")))

    def query(name: str, text: str) -> pl.DataFrame:
        try:
            columns = db.execute(f"SELECT * FROM ({text}\n) AS q LIMIT 0".encode(), prepare=True).description or []
            headers, content = _headers(name, [column.name for column in columns]), BytesIO()
            with db.cursor().copy(f"COPY ({text}\n) TO STDOUT (FORMAT csv, HEADER)".encode()) as copy:
                content.writelines(copy)
        except psycopg.Error as error:
            if isinstance(error, psycopg.OperationalError):
                raise
            raise _bad_query(name, error.diag.message_primary or error) from None
        table = pl.read_csv(content.getvalue(), schema=dict.fromkeys(headers, pl.String))
        numbers = [table[column.name] for column in columns if column.type_code == _NUMERIC]
        return table.with_columns(cells.str.replace(r"\.0*$|(\.\d*[1-9])0+$", "${1}") for cells in numbers)

    try:
        options = {"connect_timeout": _CONNECT_SECONDS} | given | {"client_encoding": "UTF8"}
        with closing(psycopg.connect(psycopg.conninfo.make_conninfo("", **options))) as db:
            db.read_only, db.isolation_level = True, psycopg.IsolationLevel.REPEATABLE_READ
            db.execute("SET LOCAL datestyle = ISO")
            if timezone:
                db.execute("SELECT set_config('timezone', %s, true)", [timezone])
            yield query
    except psycopg.Error as error:
        raise SourceError(f"the database cannot be read: {redacted(str(error).strip())}") from None
