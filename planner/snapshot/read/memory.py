"""Data frames and lists of records."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from json import dumps
from math import isnan
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel

from planner.errors import InputError
from planner.snapshot.faults import quoted
from planner.snapshot.read.grid import check_size
from planner.snapshot.table import RawTable

Cells = pl.Series | Sequence[Any]
_UNCASTABLE = (pl.Object, pl.Binary, pl.Duration)


def read_memory(data: Any, file: str) -> RawTable:
    """Rows count from 1, as there is no header line."""
    if isinstance(data, RawTable):  # read earlier, to be understood anew
        return data.copy()
    columns = _columns(data, file)
    height = max(map(len, columns.values()), default=0)
    check_size(file, height, len(columns))
    try:
        texts = {str(name): as_text(cells) for name, cells in columns.items()}
    except UnicodeError as error:
        raise InputError(f"{file}: a text is not valid Unicode ({error})") from None
    numeric = frozenset(str(name) for name, cells in columns.items() if _holds_no_text(cells))
    return RawTable(file, texts, np.arange(1, height + 1, dtype=np.int32), numeric=numeric)


def _columns(data: Any, file: str) -> Mapping[Any, Cells]:
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if isinstance(data, pl.DataFrame):
        return data.to_dict()
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return _from_pandas(data, file)
    if isinstance(data, Mapping):
        lists = all(isinstance(cells, list | tuple | np.ndarray | pl.Series) for cells in data.values())
        if not lists or len({len(cells) for cells in data.values()}) > 1:
            raise InputError(f"{file}: expected a list of records, or columns of equal length")
        return data
    if isinstance(data, Iterable) and not isinstance(data, bytes | str):
        return _from_records(data, file)
    raise InputError(f"{file}: expected a table, such as a list of records, not {quoted(data)}")


def _from_pandas(frame: Any, file: str) -> dict[Any, Cells]:
    """Through Python objects, since polars needs pyarrow for pandas' own text columns."""
    if frame.columns.has_duplicates:
        raise InputError(f"{file}: two columns are named {quoted(frame.columns[frame.columns.duplicated()][0])}")
    if all(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return {
        name: pl.Series(cells.to_numpy())
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iufb"
        else cells.astype(object).where(cells.notna(), None).tolist()
        for name, cells in frame.items()
    }


def _from_records(data: Iterable[Any], file: str) -> dict[Any, Cells]:
    records = [record.model_dump(exclude_unset=True) if isinstance(record, BaseModel) else record for record in data]
    names: dict[Any, Any] = {}
    for row, record in enumerate(records, 1):
        if not isinstance(record, dict | Mapping):
            raise InputError(f"{file}, row {row}: expected a record of named values, not {quoted(record)}")
        names.update(record)
    check_size(file, len(records), len(names))
    return {name: [record.get(name) for record in records] for name in names}


def _holds_no_text(cells: Cells) -> bool:
    return cells.dtype.is_numeric() if isinstance(cells, pl.Series) else str not in map(type, cells)


def as_text(cells: Cells) -> pl.Series:
    if not isinstance(cells, pl.Series) or cells.dtype.is_nested() or cells.dtype in _UNCASTABLE:
        values = cells.to_list() if isinstance(cells, pl.Series) else cells
        return pl.Series([own if own is None or type(own) is str else _text(own) for own in values], dtype=pl.String)
    cells = cells.alias("")  # polars takes some names for patterns
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if cells.dtype.is_decimal():
        return cells.cast(pl.String).str.replace(r"\.0*$|(\.\d*[1-9])0+$", "${1}")
    return cells.cast(pl.String)


def _text(value: Any) -> str | None:
    if type(value) is int:  # by far the most frequent
        return str(value)
    if value is None or (isinstance(value, float) and isnan(value)):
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
