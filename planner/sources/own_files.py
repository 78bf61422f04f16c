"""Where the user keeps a file of a table that the shop gives too, the snapshot gets both in one."""

from pathlib import Path

import polars as pl

from planner.errors import InputError
from planner.snapshot.cells.ids import read_ids
from planner.snapshot.cells.protection import unprotected
from planner.snapshot.config import Config
from planner.snapshot.load import examine
from planner.snapshot.read.file import DataFile
from planner.snapshot.table import Table

_RESTRICTION = ("warehouse", "column", "value", "rule")
# By table: its key, and the columns of which the user's file needs one to be used just as it is.
_COMPLETED = {"warehouses": ("warehouse", {"postal_code", "latitude"}), "skus": ("sku", {"weight"})}


def combine(tables: dict[str, pl.DataFrame], files: dict[str, Path], config: Config, *, of_shop: bool) -> None:
    """Afterwards each table is in either `tables` or `files`. `config` is changed to suit."""
    both = sorted(files.keys() & tables.keys())
    for name in both:
        if not of_shop or name not in ("restrictions", *_COMPLETED):
            raise InputError(f"{files[name]}: the source has the {name} too. Remove one of the two.")
    if not both:
        return
    theirs = examine(tables | files, config=config)
    for name in both:
        if name == "restrictions":
            rows = theirs.snapshot.restrictions
            tables[name] = pl.concat([tables[name], *([] if rows is None else [rows.select(_RESTRICTION)])])
            config.columns.pop(name, None)
        elif _COMPLETED[name][1] & set(theirs.tables[name].meanings.values()):
            del tables[name]
            continue
        else:
            tables[name] = _completed(name, files[name], theirs.tables[name], tables[name], config)
        del files[name]


def _completed(name: str, path: Path, understood: Table, pulled: pl.DataFrame, config: Config) -> pl.DataFrame:
    """The user's rows and columns as they are, and beside them the shop's."""
    raw, key = DataFile(path, config.settings()).table(name), _COMPLETED[name][0]
    own = pl.DataFrame({header: unprotected(cells) if raw.escaped else cells for header, cells in raw.columns.items()})
    header = understood.headers[key]
    own = own.with_columns(read_ids(own[header], False)[0].alias(header))
    added = pulled.drop(column for column in pulled.columns if column != key and column in own)
    return own.join(added.rename({key: header}), header, "full", coalesce=True, maintain_order="left_right")
