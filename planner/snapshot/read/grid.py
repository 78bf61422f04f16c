"""From a grid of cells, as in a CSV file or on a sheet, to the table in it."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import polars as pl

from planner.errors import InputError
from planner.schema import limits
from planner.snapshot.table import RawTable
from planner.text import counted

HEADER_SEARCH = 50  # rows
Recognise = Callable[[Sequence[str]], int]  # how many columns of the wanted table a row names


def check_size(file: str, rows: int, columns: int, most_cells: int = limits.CELLS) -> None:
    sizes = (rows, limits.ROWS, "rows"), (columns, limits.COLUMNS, "columns"), (rows * columns, most_cells, "cells")
    for size, limit, noun in sizes:
        if size > limit:
            raise InputError(f"{file}: has {size:,} {noun}; the limit is {limit:,}")


def find_header(rows: Iterable[Sequence[str]], recognise: Recognise) -> tuple[tuple[int, int], int]:
    """The first row that names most columns, or else the first of the fullest: its merit and its position."""
    best, position = (0, 0), 0
    for index, row in enumerate(rows):
        merit = recognise(row), sum(bool(cell.strip()) for cell in row)
        by_chance = merit[0] == 1 and merit[1] <= best[1] and any(cell.strip().isdigit() for cell in row)
        if not by_chance and (merit[0] > best[0] or (best[0] == 0 and merit[1] > best[1])):
            best, position = merit, index
    return best, position


def table_under(file: str, header: Sequence[str], body: pl.DataFrame, rows: np.ndarray, titles: int) -> RawTable:
    """A repeated header gets a number. A column without one is kept only if it has cells."""
    columns: dict[str, pl.Series] = {}
    for position, cells in enumerate(body):
        name = header[position].strip() if position < len(header) else ""
        if not name and not cells.str.contains(r"\S").any():
            continue
        label = name or f"column {position + 1}"
        while label in columns:
            label += " (again)"
        columns[label] = cells
    notes = [f"skipped {counted(titles, 'row')} above the header"] if titles else []
    return RawTable(file, columns, rows, notes=notes)
