"""A carrier's file as rows of cells, before anything is known of its layout."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.schema.spelling import FORCED_TEXT, PADDING
from planner.snapshot.read.file import DataFile
from planner.snapshot.read.grid import HEADER_SEARCH
from planner.snapshot.table import RawTable

MOST_ROWS = 200_000  # a chart with a row for each ZIP code has 43,000


class Row(NamedTuple):
    number: int  # as an editor numbers it
    cells: list[str]  # without padding, and with no blanks at the end

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


class Grid:
    """The rows that hold anything. They are split when asked for, since a long table may have millions."""

    def __init__(self, file: str, source: bytes | pl.DataFrame, header: Sequence[str] = ()) -> None:
        self.file, self._source, self._header = file, source, header

    @classmethod
    def of(cls, data: DataFile | RawTable, name: str, sheet: str | None = None) -> "Grid":
        if isinstance(data, DataFile):
            if data.text is not None:
                return cls(data.name, data.text)
            if found := data.grid(sheet):
                return cls(*found)
            data = data.table(name)
        return cls(data.file, pl.DataFrame(data.columns), list(data.columns))

    def head(self) -> list[Row]:
        return list(islice(self._rows(), HEADER_SEARCH))

    def rows(self) -> list[Row]:
        """Blank columns on the left are left out."""
        rows = list(islice(self._rows(), MOST_ROWS + 1))
        if len(rows) > MOST_ROWS:
            raise InputError(f"{self.file}: has over {MOST_ROWS:,} rows, which is the limit for a carrier's layout")
        tabular = [row for row in rows if len(row.filled) > 1]
        left = min((row.cells.index(row.filled[0]) for row in tabular), default=0)
        return [Row(row.number, row.cells[left:] if len(row.filled) > 1 or len(row.cells) > left else row.filled)
                for row in rows]  # fmt: skip

    def _rows(self) -> Iterator[Row]:
        records: Iterable[tuple[int, Sequence[str | None]]]
        if isinstance(self._source, bytes):
            records = _records(self._source, self.file)
        else:
            records = enumerate(self._source.iter_rows(), 1)
        if self._header:
            yield Row(0, list(self._header))
        for number, record in records:
            cells = [re.sub(FORCED_TEXT, r"\1", (cell or "").strip(PADDING)).removeprefix("'") for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, cells)


def _records(data: bytes, file: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.TextIOWrapper(io.BytesIO(data.removesuffix(b"\x1a")), encoding="utf-8", newline="")
    head = data[: 2**16].decode(errors="ignore")
    declared = re.match(r'"?sep=([ -~\t])"?[\r\n]', head, re.IGNORECASE)
    reader = csv.reader(lines, delimiter=declared[1] if declared else _separator(head), skipinitialspace=True)
    try:
        for record in islice(reader, bool(declared), None):
            yield reader.line_num, record
    except csv.Error as error:
        raise InputError(f"{file}, row {reader.line_num}: cannot be split into cells ({error})") from None


def _separator(head: str) -> str:
    """Commas may be decimal marks, so another separator wins if it is on nearly as many lines."""
    lines = re.sub(r'"[^"]*"', "", head).splitlines()
    count = {separator: sum(separator in line for line in lines) for separator in "\t;|,"}
    return next(separator for separator, own in count.items() if own * 2 > count[","] or separator == ",")


def long_table(file: str, records: list[dict[str, str | None]], rows: list[int], notes: list[str]) -> RawTable:
    """What a carrier's file says, in the planner's own columns. `rows` are where the file says it."""
    names = dict.fromkeys(name for record in records for name in record)
    columns = {name: pl.Series(name, [record.get(name) for record in records], pl.String) for name in names}
    return RawTable(file, columns, np.array(rows, np.int32), numeric=frozenset(columns), notes=notes)
