"""Opens a file of any format, told by its content, and finds tables in it."""

import io
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.snapshot.config import Settings
from planner.snapshot.content import as_utf8, read_bytes
from planner.snapshot.faults import quoted
from planner.snapshot.meaning.match import recognised, required
from planner.snapshot.models import ROW_MODELS
from planner.snapshot.profiles.aliases import SHEET_NAMES, simplified
from planner.snapshot.read.delimited import read_delimited
from planner.snapshot.read.document import parse_json, records_of
from planner.snapshot.read.grid import Recognise, check_size
from planner.snapshot.read.memory import read_memory
from planner.snapshot.table import RawTable

if TYPE_CHECKING:
    from planner.snapshot.read.workbook import Workbook

_ROW_BYTES = 500  # more than most rows have


class DataFile:
    """A workbook or a JSON object can hold several tables; any other file is one table."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self.name, self.settings = path.name, settings
        self._data = read_bytes(path)
        self._workbook: Workbook | None = None
        self._document: Any = None
        self._doubts: list[str] = []
        if self._data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{self.name}: is an old or password-protected workbook; save it as plain xlsx or CSV")
        if self._data.startswith(b"PK\x03\x04"):
            from planner.snapshot.read import workbook

            self._workbook = workbook.Workbook(self._data, self.name)
        elif not self._data.startswith(b"PAR1"):
            self._data, self._doubts = as_utf8(self._data, self.name, settings.encoding)
            if re.search(r"\.(json|jsonl|ndjson)(\.gz)?$", path.name.lower()) or re.match(rb"\s*\[?\s*{", self._data):
                self._document, self._data = [parse_json(self._data, self.name)], b""

    def tables(self) -> list[str]:
        """The tables of a file that is a whole snapshot."""
        if self._workbook:
            return [name for name in ROW_MODELS if name in ("orders", "stock") or self.named_sheets(name)]
        if not self._document or not isinstance(parts := self._document[0], dict):
            raise InputError(f"{self.name}: holds one table; give a folder, or --orders FILE --stock FILE")
        for key, part in parts.items():
            if isinstance(part, list) and key.lower() not in ROW_MODELS:
                raise InputError(f"{self.name}: {quoted(key)} is not a table; those are {', '.join(ROW_MODELS)}")
        return [key.lower() for key, part in parts.items() if key.lower() in ROW_MODELS and part is not None]

    @property
    def parts(self) -> list[str]:
        """The sheets of a workbook, or the keys of a JSON file that is a whole snapshot."""
        value = self._document[0] if self._document else None
        return [key.lower() for key in value if key.lower() in ROW_MODELS] if isinstance(value, dict) else self.sheets

    def table(self, name: str, sheet: str | None = None) -> RawTable:
        sheet = sheet or (self.sheet_with(name) if self._workbook else name)
        return self._read(sheet, self._data, self._recogniser(name))

    def head(self, part: str | None, rows: int) -> RawTable:
        """The first rows of a table that may be any of ours."""

        def recognise(row: Sequence[str]) -> int:
            return max(self._recogniser(name)(row) for name in ("orders", "stock", "warehouses", "skus"))

        data = self._data
        if self.text is not None and (cut := data.find(b"\n", rows * _ROW_BYTES)) > 0:
            data = data[:cut]
            data += b'"' * (data.count(b'"') % 2)  # the cut may fall inside a cell
        table = self._read(part or next(iter(self.parts), ""), data, recognise)
        table.keep(np.arange(len(table.rows)) < rows)
        return table

    def _read(self, name: str, data: bytes, recognise: Recognise) -> RawTable:
        """`name` is a sheet, or the key under which a JSON file may have the table."""
        if self._workbook:
            table = self._workbook.table(name, recognise)
        elif self._document:
            (value,) = self._document
            parts = {key.lower(): part for key, part in value.items()} if isinstance(value, dict) else {}
            file = f"{self.name}, {name}" if name in parts else self.name
            table = read_memory(records_of(parts.get(name, value)), file)
        elif self._data.startswith(b"PAR1"):
            table = read_memory(self._parquet(), self.name)
        else:
            table = read_delimited(data, self.name, recognise)
        table.doubts += self._doubts
        self._doubts = []
        return table

    @property
    def text(self) -> bytes | None:
        """The content of a delimited file, as UTF-8."""
        return None if self._workbook or self._document or self._data.startswith(b"PAR1") else self._data

    @property
    def sheets(self) -> list[str]:
        return self._workbook.sheets if self._workbook else []

    def grid(self, sheet: str | None) -> tuple[str, pl.DataFrame] | None:
        """A sheet's label and cells. None for a file that is no workbook."""
        return (self._workbook.label(sheet), self._workbook.grid(sheet)) if self._workbook and sheet else None

    def _recogniser(self, name: str) -> Recognise:
        return partial(recognised, name, self.settings.columns.get(name, {}))

    def _parquet(self) -> pl.DataFrame:
        try:
            scan = pl.scan_parquet(io.BytesIO(self._data))
            check_size(self.name, scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
            return scan.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise InputError(f"{self.name}: is not a whole Parquet file ({quoted(error)})") from None

    def named_sheets(self, name: str) -> list[str]:
        return [sheet for sheet in self.sheets if simplified(sheet) in SHEET_NAMES.get(name, {name})]

    def sheet_with(self, name: str) -> str:
        """The one asked for, or the one with the table's name, or the only one with its columns."""
        workbook = self._workbook
        assert workbook
        if asked := getattr(self.settings, f"{name}_sheet", None):
            found = [sheet for sheet in workbook.sheets if sheet.casefold() == asked.casefold()]
        elif not (found := self.named_sheets(name)):
            merit = {sheet: workbook.merit(sheet, self._recogniser(name)) for sheet in workbook.sheets}
            if name == "stock" and len(merit) > 1:  # a sheet of orders has the columns of stock too
                merit = {sheet: count for sheet, count in merit.items() if not self._has_orders(workbook, sheet)}
            enough = min(max(merit.values(), default=0), len(required(name)))
            found = [sheet for sheet, count in merit.items() if count >= enough]
        if len(found) != 1:
            advice = f"name it with --{name}-sheet" if name in ("orders", "stock") else f"name it {name}"
            cause = f"there is no sheet {quoted(asked)}" if asked else f"cannot tell which sheet has the {name}"
            raise InputError(f"{self.name}: {cause}; {advice} (sheets: {', '.join(map(quoted, workbook.sheets))})")
        return found[0]

    def _has_orders(self, workbook: "Workbook", sheet: str) -> bool:
        return workbook.merit(sheet, self._recogniser("orders")) >= len(required("orders"))
