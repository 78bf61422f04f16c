"""Data frames and lists of records."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from json import dumps
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel

from planner.errors import InputError
from planner.snapshot.faults import quoted
from planner.snapshot.table import RawTable


def read_memory(data: Any, file: str) -> RawTable:
    """Rows count from 1, as there is no header line."""
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if isinstance(data, pl.DataFrame):
        columns = {cells.name: as_text(cells) for cells in data}
    elif hasattr(data, "iloc") and hasattr(data, "columns"):
        columns = _from_pandas(data, file)
    elif isinstance(data, Mapping):
        columns = _from_columns(data, file)
    elif isinstance(data, Iterable) and not isinstance(data, bytes):
        columns = _from_records(data, file)
    else:
        raise InputError(f"{file}: expected a path, a data frame or a list of records, not {type(data).__name__}")
    return RawTable(file, columns, np.arange(1, max(map(len, columns.values()), default=0) + 1, dtype=np.int32))


def as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if cells.dtype.is_decimal():
        return cells.cast(pl.String).str.replace(r"\.0*$|(\.\d*[1-9])0+$", "${1}")
    if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary, pl.Duration):
        return _texts(cells.to_list())
    return cells.cast(pl.String)


def _from_pandas(frame: Any, file: str) -> dict[str, pl.Series]:
    """Through Python objects, since polars needs pyarrow for pandas' own text columns."""
    if frame.columns.has_duplicates:
        raise InputError(f"{file}: two columns are named {quoted(frame.columns[frame.columns.duplicated()][0])}")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return {
        str(name): as_text(pl.Series(cells.to_numpy()))
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iufb"
        else _texts(cells.astype(object).where(cells.notna(), None))
        for name, cells in frame.items()
    }


def _from_columns(columns: Mapping[Any, Any], file: str) -> dict[str, pl.Series]:
    lists = all(isinstance(cells, list | tuple | np.ndarray | pl.Series) for cells in columns.values())
    if not lists or len({len(cells) for cells in columns.values()}) > 1:
        raise InputError(f"{file}: expected a list of records, or columns of equal length")
    return {str(name): _texts(cells) for name, cells in columns.items()}


def _from_records(data: Iterable[Any], file: str) -> dict[str, pl.Series]:
    records = [record.model_dump(exclude_unset=True) if isinstance(record, BaseModel) else record for record in data]
    names: dict[Any, Any] = {}
    for row, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise InputError(f"{file}, row {row}: expected a record of named values, not {quoted(record)}")
        names.update(record)
    return {str(name): _texts([record.get(name) for record in records]) for name in names}


def _texts(values: Iterable[Any]) -> pl.Series:
    return pl.Series([value if type(value) is str else _text(value) for value in values], dtype=pl.String)


def _text(value: Any) -> str | None:
    if value is None or value != value:
        return None
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, Decimal) and abs(value.adjusted()) < 100:
        text = f"{value:f}"
        return text.rstrip("0").rstrip(".") if "." in text else text
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, list | dict):
        return dumps(value, ensure_ascii=False, default=str)
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
