"""One run of `planner init`: a folder, the user's decisions so far, and the files that are written in the end."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from planner.errors import InputError
from planner.onboarding.draft import Draft, Edit
from planner.onboarding.files import Candidate, candidates_in, file_names
from planner.onboarding.items import Address, Decision
from planner.onboarding.reading import Reader, Reading
from planner.plan.storage.csv_files import write_csv
from planner.plan.storage.files import durable
from planner.snapshot.config import CONFIG_NAME, Settings, read_config
from planner.snapshot.content import as_utf8, read_bytes
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.read.file import DataFile
from planner.snapshot.table import RawTable


class Setup:
    """Each file is read once, so that the totals follow a decision quickly."""

    def __init__(self, path: Path, options: Mapping[str, Any] | None = None) -> None:
        """`path` is a folder, or one workbook. `options` are keys of [input]."""
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder")
        self.folder = path if path.is_dir() else path.parent
        self.config_file = self.folder / CONFIG_NAME
        self._names = file_names(path) if path.is_dir() else [path.name]
        given = (Edit(("input", key), self._as_stated(value)) for key, value in (options or {}).items())
        self._start = Draft(self._config_text(), tuple(given))
        self._start.config.settings()  # refuses an option that is not valid
        if not self._names and not self._start.config.input:
            raise InputError(f"{path}: has no CSV, Excel, Parquet or JSON file. Put your export there")
        self._candidates: dict[tuple[str, str | None], list[Candidate]] = {}  # by file and encoding
        self._rows: dict[tuple[str, str, str | None], RawTable] = {}  # by table, label and encoding

    def _as_stated(self, value: Any) -> Any:
        """A file is named from the folder."""
        if not isinstance(value, Path):
            return value
        whole, folder = value.resolve(), self.folder.resolve()
        return (whole.relative_to(folder) if whole.is_relative_to(folder) else whole).as_posix()

    def _config_text(self) -> str:
        read_config(self.config_file)
        return (
            as_utf8(read_bytes(self.config_file), CONFIG_NAME, None)[0].decode() if self.config_file.is_file() else ""
        )

    def read(self, decisions: Sequence[Decision] = (), *, glance: bool = False) -> Reading:
        """A `glance` looks only at the first rows of each file, and has no totals."""
        draft = self._start.plus(edit for decision in decisions for edit in decision.edits)
        addresses: dict[str, Address] = {}
        for decision in decisions:
            addresses |= decision.addresses or {}
        reader = Reader(self.folder, self._survey(draft), draft)
        reader.read(_head if glance else self._whole, addresses)
        return reader.reading(None if glance else reader.count())

    def _survey(self, draft: Draft) -> list[Candidate]:
        settings = draft.config.settings()
        named = (name for table in ROW_MODELS if (name := draft.get("input", table)) and (self.folder / name).is_file())
        keys = [(name, settings.encoding) for name in dict.fromkeys([*self._names, *named])]
        for key in keys:
            if key not in self._candidates:
                self._candidates[key] = list(candidates_in(self.folder, key[0], settings))
        return [candidate for key in keys for candidate in self._candidates[key]]

    def _whole(self, candidate: Candidate, table: str, settings: Settings) -> RawTable:
        if (key := (table, candidate.label, settings.encoding)) not in self._rows:
            self._rows[key] = DataFile(self.folder / candidate.name, settings).table(table)
        return self._rows[key]

    def write(self, reading: Reading) -> list[Path]:
        """The changes are made to planner.toml as it is by now, in case it was edited meanwhile."""
        written = []
        if reading.warehouses:
            written.append(self.folder / reading.warehouses.file)
            write_csv(pl.DataFrame(reading.warehouses.columns), written[0], raw=False)
        original = self._config_text()
        if (text := Draft(original, reading.draft.edits).text) != original:
            with durable(unfinished := self.config_file.with_name(f".{CONFIG_NAME}.tmp")) as file:
                file.write(text.encode())
            written.append(unfinished.replace(self.config_file))
        return written


def _head(candidate: Candidate, table: str, settings: Settings) -> RawTable:
    if candidate.head is None:
        raise InputError(candidate.fault)
    return candidate.head
