"""Records of the last few plans that a watched folder held.

A record is for reading and cannot be applied. Removing one loses no decision: the folder's database keeps them all.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from planner.pipeline.plan import Plan
from planner.plan.storage.csv_files import write_csv

HISTORY = "history"
_COPIED = ("summary.json", "changes.csv", "problems.csv")
_RECORD = re.compile(r"\d{8}T\d{6}\.\d{6}Z")  # when the plan was replaced


@contextmanager
def recording(plan: Plan | None, keep: int) -> Iterator[None]:
    """Around the replacement of `plan`: once that succeeds, its record is the newest of at most `keep`."""
    if plan is None or plan.folder is None:
        yield
        return
    history = plan.folder / HISTORY
    draft = history / ".draft"
    try:
        if keep:
            _write_record(plan, plan.folder, draft)
        yield
        if keep:
            draft.rename(history / f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}Z")
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    records = sorted((path for path in history.glob("*") if _RECORD.fullmatch(path.name)), reverse=True)
    for record in records[keep:]:
        shutil.rmtree(record, ignore_errors=True)


def _write_record(plan: Plan, folder: Path, record: Path) -> None:
    record.mkdir(parents=True, exist_ok=True)
    for name in _COPIED:
        if (folder / name).is_file():
            shutil.copyfile(folder / name, record / name)
    decided = plan.decisions.table().filter(pl.col("decision") != "pending")
    write_csv(decided.with_columns(pl.col("at").dt.strftime("%FT%TZ")), record / "decisions.csv", raw=False)
