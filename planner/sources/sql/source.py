"""A database as a source. It is written to only if [source] has `move` statements."""

from typing import Literal

import polars as pl

from planner.errors import InputError
from planner.redaction import from_environment, keep_secret
from planner.snapshot.models import ROW_MODELS
from planner.sources.source import Pulled, Source, SourceSettings
from planner.sources.sql.database import Database, bad_query
from planner.sources.sql.sqlite import Sqlite
from planner.sources.sql.statement import list_statements

SOURCE_ROW = "source_row"  # the place of each line in the answer to the query, from 0


class SqlSettings(SourceSettings):
    url_env: str | None = None
    url: str | None = None  # for SQLite, whose address is no secret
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
    move: str | tuple[str, ...] = ()
    merge: str | tuple[str, ...] = ()
    divide_lines: bool = False
    lock: Literal["rows", "tables", "none"] = "rows"


class Sql(Source):
    Settings = SqlSettings

    def __init__(self, settings: SqlSettings) -> None:
        super().__init__(settings)
        texts = {name: getattr(settings, name, None) for name in ROW_MODELS}
        self.queries = {name: text.strip().rstrip(";") for name, text in texts.items() if text}
        self.move, self.merge = list_statements(settings.move, "move"), list_statements(settings.merge, "merge")
        self.database = self._open(_url(settings))
        self.address = self.database.address

    def binds(self, name: str) -> bool:
        """Whether a `move` statement does."""
        return any(name in statement.names for statement in self.move)

    def pull(self) -> Pulled:
        tables = {}
        with self.database.reading() as query:
            for name, text in self.queries.items():
                self.report(name)
                tables[name] = query(name, text)
        config = {"input": {"decimal": "dot"}}
        if not self.move:
            return Pulled(tables, config)
        if SOURCE_ROW in tables["orders"]:
            raise bad_query("orders", f"the name {SOURCE_ROW} is the planner's own; rename that column with AS")
        tables["orders"] = tables["orders"].with_columns(pl.int_range(pl.len()).cast(pl.String).alias(SOURCE_ROW))
        solve = {"for_push": True} | ({} if self.settings.divide_lines else {"whole_lines": True})
        return Pulled(tables, config | {"solve": solve, "meaning": {"orders": {SOURCE_ROW: "ignore"}}})

    def close(self) -> None:
        self.database.close()

    def _open(self, url: str) -> Database:
        scheme, _, location = url.partition("://")
        if scheme == "sqlite":
            return Sqlite(location)
        if scheme.partition("+")[0] not in ("postgres", "postgresql"):
            raise InputError("planner.toml, [source]: the URL in url_env must start with postgresql:// or sqlite:///")
        try:
            from planner.sources.sql.postgres import Postgres
        except ImportError:
            raise InputError('PostgreSQL needs the extra "sql". In the clone: pip install ".[sql]"') from None
        locked = {name: self.queries.get(name, "") for name in ("orders", "stock")}
        return Postgres(keep_secret(location), str(self.settings.timezone or ""), self.settings.lock, locked)


def _url(settings: SqlSettings) -> str:
    if settings.url_env and not settings.url:
        return from_environment(settings.url_env, "url_env")
    if settings.url and settings.url.startswith("sqlite://") and not settings.url_env:
        return settings.url
    raise InputError(
        "planner.toml, [source]: give url_env, the name of the variable that holds the database's URL."
        " Only a sqlite:/// address, which has no password, may stand in url instead."
    )
