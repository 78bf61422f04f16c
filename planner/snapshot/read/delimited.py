"""CSV and its relatives. polars reads the regular files; Python's csv module reads the rest, or says why not."""

import csv
import io
import re
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.snapshot.faults import Faults
from planner.snapshot.read.grid import HEADER_SEARCH, Recognise, check_size, find_header, table_under
from planner.snapshot.table import RawTable

SEPARATORS = ",;\t|"
HEAD_BYTES = 2**18
BATCH = 100_000  # records held as Python lists at once


class Layout(NamedTuple):
    separator: str
    header: list[str]
    titles: int  # rows with text above the header
    lines: int  # up to and including the header


class Body(NamedTuple):
    cells: pl.DataFrame
    rows: np.ndarray
    filled: np.ndarray | None = None


def read_delimited(data: bytes, file: str, recognise: Recognise) -> RawTable:
    """`data` is UTF-8."""
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if b"\n" not in data[:HEAD_BYTES].rstrip():
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    layout = _find_layout(data[:HEAD_BYTES].decode(errors="ignore"), file, recognise)
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    check_size(file, lines - layout.lines, len(layout.header))
    body = _read_regular(data, layout, lines) or _read_irregular(data, layout, file)
    table = table_under(file, layout.header, body.cells, body.rows, layout.titles)
    table.escaped, table.regional = True, layout.separator != ","
    if body.filled is not None:
        named = [position for position, name in enumerate(layout.header) if name.strip()]
        table.filled = np.searchsorted(named, body.filled) + np.where(body.filled > named[-1], len(layout.header), 0)
    return table


def _find_layout(head: str, file: str, recognise: Recognise) -> Layout:
    if not head.strip():
        raise InputError(f"{file}: the file is empty; it needs at least a header")
    declared = re.match(r'"?sep=([ -~\t])"?\r?\n', head, re.IGNORECASE)
    lines = list(islice(io.StringIO(head, newline=""), HEADER_SEARCH * 4))
    found = []
    for separator in declared[1] if declared else SEPARATORS:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            records = [(record, reader.line_num) for record in islice(reader, HEADER_SEARCH)]
        except csv.Error:
            continue
        merit, at = find_header((record for record, _ in records), recognise)
        titles = sum(any(record) for record, _ in records[bool(declared) : at])
        found.append((merit, Layout(separator, records[at][0], titles, records[at][1])))
    if (
        not found
        or max(merit for merit, _ in found) == (0, 0)
        or head.count("\0") > len(head) / 4
        or "%PDF" in head[:4]
    ):
        raise InputError(f"{file}: no table found; the formats are CSV, TSV, xlsx, Parquet and JSON")
    return max(found, key=lambda candidate: candidate[0])[1]


def _read_regular(data: bytes, layout: Layout, lines: int) -> Body | None:
    """None unless every record is whole and quoted by the book: polars would mend others without a word."""
    separator, width = re.escape(layout.separator.encode()), len(layout.header)
    quotes = b'"' in data
    if quotes and re.search(rb'"(?:(?<=[^%b\n"]")[^%b\r\n"]|(?<=%b ")|(?<=  "))' % ((separator,) * 3), data):
        return None
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        return None
    try:
        cells = pl.read_csv(
            data,
            has_header=False,
            skip_lines=layout.lines,
            separator=layout.separator,
            schema={str(position): pl.String for position in range(width)},
        )
    except pl.exceptions.PolarsError:
        return None
    start = sum(map(len, islice(io.BytesIO(data), layout.lines)))
    separators = data.count(layout.separator.encode(), start) - (_count(cells, layout.separator).sum() if quotes else 0)
    if separators != cells.height * (width - 1):
        empty = len(re.findall(rb"\n(?=\r?\n)", data[start - 1 :]))
        if separators != (cells.height - empty) * (width - 1):
            return None
    rows = np.arange(cells.height, dtype=np.int32) + (layout.lines + 1)
    if cells.height != lines - layout.lines:
        breaks = _count(cells, "\n")
        if cells.height + breaks.sum() != lines - layout.lines:
            return None
        rows += np.cumsum(breaks) - breaks
    return Body(cells, rows)


def _count(cells: pl.DataFrame, character: str) -> np.ndarray:
    counts = pl.sum_horizontal(pl.all().str.count_matches(character, literal=True))
    return cells.select(counts.cast(pl.Int32)).to_series().to_numpy()


def _read_irregular(data: bytes, layout: Layout, file: str) -> Body:
    padding = rb'(?<=[^"]") +(?=%b|\r?\n|\Z)' % re.escape(layout.separator.encode())
    try:
        return _read_records(data, layout, file)
    except InputError:
        return _read_records(re.sub(padding, b"", data), layout, file)  # spaces after a closing quote


def _read_records(data: bytes, layout: Layout, file: str) -> Body:
    stream = islice(io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline=""), layout.lines, None)
    reader = csv.reader(stream, delimiter=layout.separator, skipinitialspace=True, strict=True)
    width = len(layout.header)
    schema = {str(position): pl.String for position in range(width)}
    frames, batch, starts, filled = [], [], [0], []
    try:
        for record in reader:
            starts.append(reader.line_num)
            filled.append(len(record) if any(map(str.strip, record[width:])) else min(len(record), width))
            batch.append((record + [""] * width)[:width])
            if len(batch) == BATCH:
                frames.append(pl.DataFrame(batch, schema, orient="row"))
                batch = []
    except csv.Error as error:
        row = layout.lines + starts[-1] + 1
        raise InputError(f'{file}, row {row}: a quote (") is not closed where its cell ends ({error})') from None
    cells = pl.concat([*frames, pl.DataFrame(batch, schema, orient="row")]).select(pl.all().replace("", None))
    rows, counts = np.array(starts[:-1], np.int32) + (layout.lines + 1), np.array(filled, np.int32)
    faults = Faults()
    advice = f"but the header has {width}; put quotes around a cell that holds {layout.separator!r}"
    faults.add_rows(file, rows, counts > width, None, lambda at: f"has {counts[at]} cells, {advice}")
    faults.raise_any()
    return Body(cells, rows, counts)
