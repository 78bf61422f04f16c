"""Excel workbooks. fastexcel reads the values; the sheet's XML adds what it would show as blank."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from xml.etree import ElementTree

import fastexcel
import numpy as np
import polars as pl

from planner.errors import InputError
from planner.schema import limits
from planner.snapshot.content import check_unpacked
from planner.snapshot.faults import quoted
from planner.snapshot.read.grid import HEADER_SEARCH, Recognise, check_size, find_header, table_under
from planner.snapshot.table import RawTable

_CELL = rb'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]{1,3})(\d{1,7})")'
_ERROR = re.compile(_CELL + rb'[^>]*?\bt="e"[^>]*(?<!/)>(?:.{0,9000}?v>(#[^<]*)<)?', re.DOTALL)
_UNCALCULATED = re.compile(_CELL + rb'(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
# A library that cannot calculate stores 0, and asks the spreadsheet to calculate when it opens the file.
_STORED_AS_ZERO = re.compile(_CELL + rb"[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)<v>0</v></c>")
_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_LETTERS = re.compile(rb' r="([A-Z]{1,3})\d+"[^>]*(?<!/)>')
_DOTTED_TEXT = re.compile(rb"<(?:\w+:)?t(?: [^>]*)?>\s*-?\d{1,3}\.\d{3}\s*<")


class Workbook:
    def __init__(self, data: bytes, file: str) -> None:
        self.file = file
        with self._explained():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            size = sum(member.file_size for member in self._archive.infolist())
            check_unpacked(file, size, limits.DOCUMENT_BYTES, len(data))
            self._parts = self._sheet_parts()
            self._calculated = not _TO_CALCULATE.search(self._archive.read("xl/workbook.xml"))
            self._reader = fastexcel.read_excel(data)
        self.sheets = list(self._parts)
        self._grids: dict[str, pl.DataFrame] = {}

    def merit(self, sheet: str, recognise: Recognise) -> int:
        """How many of the wanted columns the sheet names."""
        return find_header(self._head(sheet), recognise)[0][0]

    def label(self, sheet: str) -> str:
        """What messages call a sheet."""
        return f"{self.file}, sheet {sheet}" if len(self.sheets) > 1 else self.file

    def table(self, sheet: str, recognise: Recognise) -> RawTable:
        file = self.label(sheet)
        grid, head = self.grid(sheet), self._head(sheet)
        (_, cells), at = find_header(head, recognise)
        if not cells:
            raise InputError(f"{file}: the sheet is empty; it needs at least a header")
        rows = np.arange(at + 2, grid.height + 1, dtype=np.int32)
        table = table_under(file, head[at], grid[at + 1 :], rows, sum(map(any, head[:at])))
        texts = [self._parts[sheet], *(name for name in self._archive.namelist() if "sharedstrings" in name.lower())]
        with self._explained():
            table.regional = any(_DOTTED_TEXT.search(self._archive.read(name)) for name in texts)
        table.numeric = frozenset(() if table.regional else table.columns)
        return table

    def _head(self, sheet: str) -> list[list[str]]:
        return self.grid(sheet).head(HEADER_SEARCH).fill_null("").rows()  # type: ignore[return-value]

    def grid(self, sheet: str) -> pl.DataFrame:
        if sheet not in self._grids:
            with self._explained():
                xml = self._archive.read(self._parts[sheet])
                used = [_position(letters) for letters in set(_LETTERS.findall(xml))] or [0]
                last = re.match(rb'.*<(?:\w+:)?c [^>]*?r="[A-Z]+(\d{1,9})"[^>]*(?<!/)>', xml, re.DOTALL)
                check_size(self.file, int(last[1]) if last else 0, max(used) + 1, limits.SHEET_CELLS)
                loaded = self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
                left = min((column.absolute_index for column in loaded.selected_columns), default=0)
                self._grids[sheet] = _with_hidden_cells(loaded.to_polars(), xml, left, self._calculated)
        return self._grids[sheet]

    def _sheet_parts(self) -> dict[str, str]:
        """Each worksheet's file in the archive."""
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.attrib["Target"] for link in links if link.attrib["Type"].endswith("worksheet")}
        return {
            sheet.attrib["name"]: str(PurePosixPath("xl", targets[value])).lstrip("/")
            for sheet in ElementTree.fromstring(self._archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in targets
        }

    @contextmanager
    def _explained(self) -> Iterator[None]:
        damage = (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, EOFError, ElementTree.ParseError)
        try:
            yield
        except (*damage, fastexcel.FastExcelError) as error:
            cause = quoted(str(error).partition("\n")[0])
            raise InputError(f"{self.file}: is not a whole xlsx workbook ({cause}); save it as xlsx or CSV") from None


def _position(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _with_hidden_cells(values: pl.DataFrame, xml: bytes, left: int, calculated: bool) -> pl.DataFrame:
    """Spell out errors and formulas without a value, and repeat a merged cell down its rows."""
    hidden = [(at, row, text or b"#VALUE!") for at, row, text in _ERROR.findall(xml)] if b't="e"' in xml else []
    if b"<f" in xml:
        formulas = _UNCALCULATED.findall(xml) + ([] if calculated else _STORED_AS_ZERO.findall(xml))
        hidden += [(at, row, b"#UNCALCULATED!") for at, row in formulas]
    merged = _MERGED.findall(xml)
    changed: dict[int, list[str | None]] = {}

    def cells(letters: bytes) -> list[str | None]:
        column = _position(letters) - left
        if column not in changed:
            changed[column] = values[:, column].to_list() if 0 <= column < values.width else []
        return changed[column]

    for letters, row, text in hidden:
        if int(row) <= len(cells(letters)):
            cells(letters)[int(row) - 1] = text.decode(errors="replace")
    for letters, first, last in merged:
        column = cells(letters)
        for row in range(int(first), min(int(last), len(column))):
            column[row] = column[row - 1]
    return values.with_columns(
        pl.Series(values.columns[column], texts, pl.String) for column, texts in changed.items() if texts
    )
