"""planner.toml, beside the data, and the options of `load` that it gives defaults for."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Strict, ValidationError, field_validator

from planner.errors import InputError
from planner.snapshot.carried import Headers as Headers
from planner.snapshot.carried import carried_names
from planner.snapshot.content import as_utf8, read_bytes
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.profiles.meaning import Meaning
from planner.snapshot.profiles.profile import profiles
from planner.snapshot.shipping import read_shipping

CONFIG_NAME = "planner.toml"
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["dot", "comma"]
_READER_TABLES = ("columns", "meaning", "seen")  # of planner.toml, beside [input]


class Seen(BaseModel):
    """What a table held when `planner init` ran. Anything else is new, and is reported."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    columns: list[str] = []
    values: dict[str, list[str]] = {}  # by the header of a status
    unconfirmed: list[str] = []  # our columns, whose headers init chose by their cells alone


class Settings(BaseModel):
    """How to read the files: the [input], [columns], [meaning] and [seen] tables, overridden by options."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    strict: bool = False
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    orders_sheet: str | None = None
    stock_sheet: str | None = None
    warehouses_sheet: str | None = None
    skus_sheet: str | None = None
    profile: str | None = None
    unused: list[str] = []  # files that `planner init` does not offer again
    columns: dict[str, Headers] = {}
    meaning: dict[str, dict[str, Annotated[Meaning, Strict(False)]]] = {}
    seen: dict[str, Annotated[Seen, Strict(False)]] = {}

    @field_validator("profile")
    @classmethod
    def _known_profile(cls, name: str | None) -> str | None:
        if name is not None and name not in profiles():
            raise ValueError(f"there is no profile {name!r}; those are {', '.join(profiles())}")
        return name

    @field_validator("meaning")
    @classmethod
    def _known_roles(cls, tables: dict[str, dict[str, Meaning]]) -> dict[str, dict[str, Meaning]]:
        for table, meanings in tables.items():
            if table not in ROW_MODELS:
                raise ValueError(f"there is no table {table!r}; those are {', '.join(ROW_MODELS)}")
            for header, meaning in meanings.items():
                meaning.check(table, header)
        return tables

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"there is no encoding {name!r}; try cp1252, cp1250, cp1251, cp932 or gbk") from None
        return name

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict[str, Headers]) -> dict[str, Headers]:
        for table, headers in columns.items():
            if table not in ROW_MODELS:
                raise ValueError(f"there is no table {table!r}; those are {', '.join(ROW_MODELS)}")
            known = [*ROW_MODELS[table].model_fields, *carried_names(table)]
            if unknown := [name for name in headers if name not in known]:
                example = f'as in {next(iter(known))} = "Your header"'
                raise ValueError(f"{table} has no column {unknown[0]!r}; use {', '.join(known)}, {example}")
        return columns

    def without_carried(self) -> "Settings":
        """For the tables' own reading. Addresses and sizes are read afterwards, from what is carried along."""
        columns = {
            table: {name: header for name, header in headers.items() if name not in carried_names(table)}
            for table, headers in self.columns.items()
        }
        return self.model_copy(update={"columns": columns})


class Config(BaseModel):
    model_config = ConfigDict(extra="forbid")

    input: dict[str, Any] = {}
    columns: dict[str, Any] = {}
    solve: dict[str, Any] = {}
    meaning: dict[str, Any] = {}
    source: dict[str, Any] = {}
    seen: dict[str, Any] = {}
    shipping: dict[str, Any] = {}

    def files(self, folder: Path) -> dict[str, Path]:
        return {name: folder / self.input[name] for name in ROW_MODELS if name in self.input}

    def for_reader(self) -> dict[str, Any]:
        """The fields of `Settings`."""
        own = {key: value for key, value in self.input.items() if key not in ROW_MODELS}
        return own | {name: getattr(self, name) for name in _READER_TABLES}

    def settings(self, **options: Any) -> Settings:
        given = {key: value for key, value in options.items() if value is not None}
        try:
            return Settings.model_validate(self.for_reader() | given)
        except ValidationError as error:
            raise _explained(error, "option ") from None


def config_path(source: Path, orders: Path | None = None) -> Path:
    """Where the planner.toml of a snapshot would be: in its folder, or else beside the orders file."""
    path = (source if source.is_dir() else source.parent) / CONFIG_NAME
    return orders.parent / CONFIG_NAME if orders and (source == Path() or not path.is_file()) else path


def read_config(path: Path | None) -> Config:
    if path is None or not path.is_file():
        return Config()
    try:
        config = Config.model_validate(tomllib.loads(as_utf8(read_bytes(path), path.name, None)[0].decode()))
        for name in ROW_MODELS:
            if not isinstance(config.input.get(name, ""), str):
                raise InputError(f"{path}: input.{name} must be a file name in quotes")
        Settings.model_validate(config.for_reader())
        read_shipping(config.shipping, f"{path}: ")
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except ValidationError as error:
        raise _explained(error, f"{path}: ") from None
    return config


def solve_defaults(source: Path, orders: Path | None = None) -> dict[str, Any]:
    """The [solve] table, for the caller to validate."""
    return read_config(config_path(source, orders)).solve


def _explained(error: ValidationError, prefix: str) -> InputError:
    lines = []
    for fault in error.errors():
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            of_input = [key for key in (*ROW_MODELS, *Settings.model_fields) if key not in _READER_TABLES]
            keys = of_input if error.title == "Settings" else Config.model_fields
            keys = Seen.model_fields if fault["loc"][0] == "seen" else keys
            keys = ["keep", "drop", "lock", "rename"] if len(fault["loc"]) > 3 else keys
            cause = f"is not known; use {', '.join(keys)}"
        lines.append(f"{prefix}{'.'.join(map(str, fault['loc'][: 4 if fault['loc'][0] == 'meaning' else 3]))}: {cause}")
    return InputError("\n".join(lines))
