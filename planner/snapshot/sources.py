"""Where each table of a snapshot comes from."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from planner.errors import InputError
from planner.snapshot.config import Config, config_path, read_config
from planner.snapshot.faults import quoted
from planner.snapshot.models import ROW_MODELS, Instance
from planner.snapshot.shipping import SHIPPING_NAME, Shipping, anchored, read_shipping

Source = str | os.PathLike[str] | Instance | Mapping[str, Any]
SUFFIXES = ("csv", "tsv", "txt", "xlsx", "xlsm", "xls", "parquet", "json", "jsonl", "ndjson")
_STEMS = {name: (name,) for name in ROW_MODELS} | {"stock": ("stock", "inventory")}


class Sources(NamedTuple):
    tables: dict[str, Any]  # a Path, or a table in memory
    bundle: Path | None  # a workbook or JSON file with the other tables
    config_file: Path | None  # which need not exist
    config: Config

    def shipping(self, given: Mapping[str, Any] | None = None) -> Shipping:
        """What is `given`, else `[shipping]` of planner.toml, else that of the file which `apply` writes."""
        if given is not None or self.config_file is None:
            return read_shipping(dict(given or {}), "option ")
        stated = self.config.shipping or read_config(self.config_file.with_name(SHIPPING_NAME)).shipping
        read_shipping(stated, f"{self.config_file}: ")
        return read_shipping(anchored(stated, self.config_file.parent), "")

    def files(self) -> list[Path]:
        paths = [self.bundle, *self.tables.values(), *self.shipping().files()]
        named = [self.config_file, self.config_file.with_name(SHIPPING_NAME)] if self.config_file else []
        config = [path for path in named if path.is_file()]
        return list(dict.fromkeys(path for path in paths + config if isinstance(path, Path)))


def find_sources(source: Source, given: Mapping[str, Any], config: Config | None = None) -> Sources:
    """`given` tables take the place of those in `source`, and `config` that of its planner.toml."""
    if isinstance(source, Instance | Mapping):
        if unknown := [name for name in dict(source) if name not in ROW_MODELS]:
            raise InputError(f"{quoted(unknown[0])} is not a table; those are {', '.join(ROW_MODELS)}")
        source, given = None, _present(dict(source)) | _present(given)  # type: ignore[assignment]
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"a snapshot is a path, an Instance or a mapping of tables, not {type(source).__name__}")
    tables = _present(given)
    orders = tables["orders"] if isinstance(tables.get("orders"), Path) else None
    if source is None or (Path(source) == Path() and {"orders", "stock"} <= tables.keys()):  # type: ignore[arg-type]
        config_file = config_path(Path(), orders) if orders else None
        return Sources(tables, None, config_file, config or read_config(config_file))
    return _beside(Path(source), tables, orders, config)  # type: ignore[arg-type]


def _present(tables: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: Path(data) if isinstance(data, str | os.PathLike) else data
        for name, data in tables.items()
        if data is not None
    }


def _beside(path: Path, tables: dict[str, Any], orders: Path | None, config: Config | None) -> Sources:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    config_file = config_path(path, orders)
    config = config or read_config(config_file)
    if not path.is_dir():
        return Sources(tables, path, config_file, config)
    tables = _by_name(path, config.files(config_file.parent) | tables)
    bundle = None if "orders" in tables else _only(_files(path), ("snapshot",), "it as the snapshot")
    for name in () if bundle else ("orders", "stock"):
        if name not in tables:
            raise InputError(
                f"{path.resolve()}: there is no {name}.csv (or .xlsx, .tsv, .parquet, .json); "
                "run `planner init` on it, name the files with --orders FILE --stock FILE, or try `planner demo`"
            )
    return Sources(tables, bundle, config_file, config)


def rule_files(folder: Path, config: Config) -> dict[str, Path]:
    """The tables in a folder other than the orders and the stock."""
    found = _by_name(folder, config.files(folder) | {"orders": None, "stock": None})
    return {name: path for name, path in found.items() if path}


def _by_name(folder: Path, tables: Mapping[str, Any]) -> dict[str, Any]:
    files = _files(folder)
    found = {name: _only(files, stems, f"--{name} FILE") for name, stems in _STEMS.items() if name not in tables}
    return {**tables, **{name: file for name, file in found.items() if file}}


def stem_of(file: str) -> str | None:
    """None unless the name ends like that of a table."""
    stem, _, suffix = file.lower().removesuffix(".gz").rpartition(".")
    return stem if suffix in SUFFIXES else None


def is_named_as(file: str, table: str) -> bool:
    """Such a file is read without being named in planner.toml."""
    return stem_of(file) in _STEMS[table]


def _files(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if file.is_file())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None


def _only(files: list[Path], stems: tuple[str, ...], advice: str) -> Path | None:
    for stem in stems:
        found = [file for file in files if stem_of(file.name) == stem]
        if len(found) > 1:
            choices = " and ".join(file.name for file in found)
            raise InputError(f"{found[0].parent}: has both {choices}; remove one, or give {advice}")
        if found:
            return found[0]
    return None
