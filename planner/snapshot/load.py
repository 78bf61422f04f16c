"""From files or tables to a validated Snapshot."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

import polars as pl
from pydantic import TypeAdapter
from functools import cache

from planner.errors import InputError
from planner.snapshot.assemble.assemble import assemble
from planner.snapshot.models import ROW_MODELS, Instance
from planner.snapshot.read.memory import read_memory
from planner.snapshot.snapshot import Snapshot
from planner.snapshot.table import Coded, Table


@cache
def _adapter(table: str, column: str) -> TypeAdapter:
    return TypeAdapter(list[ROW_MODELS[table].model_fields[column].rebuild_annotation() | None])


def snapshot_files(source: Any = ".", **given: Any) -> list[Path]:
    return [path for name in ROW_MODELS if (path := Path(given.get(name) or Path(source) / f"{name}.csv")).exists()]


def load(source: Any = ".", *, strict: bool = False, **given: Any) -> Snapshot:
    if isinstance(source, Instance):
        source = dict(source)
    if not isinstance(source, Mapping):
        source = (
            {}
            if given.get("orders") is not None and given.get("stock") is not None
            else {path.stem: path for path in snapshot_files(source)}
        )
    sources = {name: data for name, data in [*source.items(), *given.items()] if data is not None}
    tables = {}
    for name, model in ROW_MODELS.items():
        if name not in sources:
            if name in ("orders", "stock"):
                raise InputError(f"{name}.csv is missing")
            continue
        data, on_disk = sources[name], isinstance(sources[name], str | Path)
        raw = (
            read_memory(pl.read_csv(data, infer_schema=False), Path(data).name) if on_disk else read_memory(data, name)
        )
        table = tables[name] = Table(raw.file, raw.rows + on_disk)
        for column, field in model.model_fields.items():
            if column not in raw.columns and field.is_required():
                if len(raw.rows):
                    raise InputError(f"{raw.file}: the column {column} is missing")
                raw.columns[column] = pl.Series(dtype=pl.String)
            if (cells := raw.columns.pop(column, None)) is None:
                continue
            if column in ("order_id", "sku", "warehouse", "zone"):
                table.ids[column] = cells.rechunk()
            else:
                codes, texts = Coded.of(cells)
                table.values[column] = Coded(codes, _adapter(name, column).validate_python([t or None for t in texts]))
        table.extras = raw.columns
    return assemble(tables, [])


def load_baskets(data: Any) -> Table:
    frame = data if isinstance(data, pl.DataFrame) else pl.read_csv(data, infer_schema=False)
    raw = read_memory(frame, "baskets")
    codes, texts = Coded.of(raw.columns["quantity"])
    values = {"quantity": Coded(codes, _adapter("orders", "quantity").validate_python(texts))}
    return Table(raw.file, raw.rows, {name: raw.columns[name] for name in ("order_id", "sku")}, values)
