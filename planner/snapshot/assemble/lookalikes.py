"""Ids that differ only as exports and spreadsheets tend to spoil them. They are reported, never merged."""

import numpy as np
import polars as pl

from planner.snapshot.assemble.names import Names
from planner.snapshot.assemble.problems import problem_rows
from planner.snapshot.grouping import FEW
from planner.snapshot.table import Table


def similar_ids(tables: dict[str, Table], names: Names) -> list[pl.DataFrame]:
    """A problem for each id that resembles another, at the first row that has it."""
    if len(names.names) < 2:
        return []
    keys = _keys(names.names)
    if keys.n_unique() == len(keys):
        return []
    alike = pl.DataFrame({"id": names.names, "key": keys}).with_row_index("code").filter(pl.col("key").is_duplicated())
    first, last = pl.col("id").first().over("key"), pl.col("id").last().over("key")
    alike = alike.with_columns(other=pl.when(pl.col("id") == first).then(last).otherwise(first))
    message = f'{names.column} "{{id}}" and "{{other}}" differ only in case, zeros or spacing, and are kept apart'
    found = []
    for table, codes in names.codes.items():
        at = np.flatnonzero(np.isin(codes, alike["code"].to_numpy()))
        present, where = np.unique(codes[at], return_index=True)
        rows = pl.DataFrame({"code": present.astype(np.uint32), "row": tables[table].rows[at[where]]})
        here = rows.join(alike, "code", maintain_order="left").with_columns(pl.col("id").alias(names.column))
        found.append(problem_rows(here, "similar_id", tables[table].file, message))
        alike = alike.join(rows, "code", "anti")
    return found


def _keys(ids: pl.Series) -> pl.Series:
    if len(ids) < FEW or ids.str.contains(r"[^!-\-/-~]").any():
        plain = pl.lit(ids).str.normalize("NFKC").str.replace_all(r"\s|\.0*$", "")
    else:
        plain = pl.lit(ids)
    return pl.select(plain.str.to_lowercase().str.strip_chars_start("'0")).to_series()
