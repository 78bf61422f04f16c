"""Puts a plan into a folder, in place of the one that is there."""

import os
import secrets
import shutil
import sqlite3
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path

import polars as pl

from planner.errors import InputError
from planner.plan.decisions.log import read_log
from planner.plan.decisions.store import DATABASE, DamagedStore, current_plan, transaction
from planner.plan.decisions.succession import Succession
from planner.plan.model.summary import Summary
from planner.plan.storage.csv_files import write_csv
from planner.plan.storage.files import cause, durable, move_files, remove_abandoned, sync_folder
from planner.plan.storage.layout import (
    ARCHIVE,
    MANIFEST,
    SUMMARY,
    TOP_FILES,
    data_folder,
    data_folders,
    is_plan_id,
    settle,
)
from planner.plan.storage.read import Manifest, Stored, read_summary, refuse_newer_format
from planner.schema.snapshot import OPTIONAL_TABLES, Snapshot
from planner.text import counted
from planner.threads import Threads


def check_writable(folder: Path | str, force: bool = False, previous: Path | str | None = None) -> None:
    """Raise InputError if writing a plan there would fail, or would lose decisions or files that are not a plan's.

    The decisions of `previous`, the plan that the new one continues, are carried over and so not lost.
    """
    folder = Path(folder)
    nearest = next((path for path in (folder, *folder.absolute().parents) if path.exists()), None)
    if nearest is None:
        raise InputError(f"cannot write the plan to {folder}: there is no drive {folder.absolute().drive}")
    if not nearest.is_dir():
        raise InputError(f"cannot write the plan to {folder}: {nearest} is a file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write the plan to {folder}: {nearest} is read-only")
    if nearest != folder:
        return
    refuse_newer_format(folder)
    if not (folder / DATABASE).exists():
        found = [name for name in TOP_FILES if (folder / name).exists()]
        if found and not data_folders(folder) and not _has_summary(folder):
            raise InputError(f"{folder} is not a plan folder, and its {found[0]} would be lost. Choose another folder.")
        return
    if force or (previous is not None and _same(Path(previous), folder)):
        return
    try:
        with transaction(folder) as db:
            _refuse_if_decided(db, folder)
    except DamagedStore as error:
        raise InputError(f"{error}. --force moves it to {folder / ARCHIVE} and writes a new plan.") from None


def write_folder(
    folder: Path,
    summary: Summary,
    snapshot: Snapshot,
    tables: Mapping[str, pl.DataFrame],
    sheets: Mapping[str, Callable[[], pl.DataFrame]],
    *,
    force: bool,
    succession: Succession | None,
) -> Stored:
    """Write everything aside, then change over under the folder's lock. `sheets` makes each CSV file's rows."""
    check_writable(folder, force, succession.folder if succession else None)
    plan_id = f"plan-{secrets.token_hex(8)}"
    data, fresh = data_folder(folder, plan_id), not folder.exists()
    try:
        data.mkdir(parents=True)
        manifest = _fill(data, summary, snapshot, tables, sheets)
        if force:
            _set_aside_if_damaged(folder)
        replaced = _change_over(folder, plan_id, tables["changes"], force, succession)
    except BaseException as error:
        _roll_back(folder, plan_id, fresh)
        if isinstance(error, OSError | pl.exceptions.ComputeError):
            raise InputError(
                f"cannot write the plan to {folder}: {cause(error)}. What was there is unchanged."
            ) from None
        raise
    if replaced:
        shutil.rmtree(data_folder(folder, replaced), ignore_errors=True)
    remove_abandoned(path for path in data_folders(folder) if path != data)
    return Stored(folder.absolute(), plan_id, manifest)


def _fill(
    data: Path,
    summary: Summary,
    snapshot: Snapshot,
    tables: Mapping[str, pl.DataFrame],
    sheets: Mapping[str, Callable[[], pl.DataFrame]],
) -> Manifest:
    given = {
        "lines": snapshot.lines.drop("order_id", "sku", "warehouse", "available_on"),
        "lots": snapshot.lots.drop("sku", "warehouse"),
        **{name: getattr(snapshot, name) for name in ("warehouses", "skus", "problems", *OPTIONAL_TABLES)},
        **tables,
    }
    stored = {name: table for name, table in given.items() if table is not None and table.width}

    def write_sheet(name: str) -> None:
        write_csv(sheets[name](), data / name, raw=summary.raw_csv)

    def write_table(name: str) -> tuple[int, int]:
        content = BytesIO()
        stored[name].write_parquet(content, compression="lz4", statistics=False)
        with durable(data / f"{name}.parquet") as file:
            return file.write(content.getbuffer()), zlib.crc32(content.getbuffer())

    with Threads(3) as pool:  # one file is encoded while another waits for the disk
        written, checksums = pool.map(write_sheet, sheets), pool.map(write_table, stored)
        manifest = Manifest(
            summary=summary.to_json(None),
            notes=snapshot.notes,
            unread=snapshot.unread,
            tables=dict(zip(stored, checksums, strict=True)),
        )
        list(written)
    for name, text in ((MANIFEST, manifest.model_dump_json()), (SUMMARY, summary.to_json())):
        with durable(data / name) as file:
            file.write(f"{text}\n".encode())
    sync_folder(data)
    return manifest


def _change_over(
    folder: Path, plan_id: str, changes: pl.DataFrame, force: bool, succession: Succession | None
) -> str | None:
    """The commit at the end is the one moment at which the plan changes. Returns the id of the replaced plan."""
    with transaction(folder, create=True) as db:
        old = current_plan(db)
        in_place = succession is not None and _same(succession.folder, folder)
        if not in_place:
            if not force:
                _refuse_if_decided(db, folder)
            elif any(_count_decided(db)):
                _archive(db, folder)
            db.execute("DELETE FROM carried")
            db.execute("DELETE FROM holds")
        if succession is not None:
            succession.pass_on(db, plan_id, changes, in_place=in_place)
        db.execute("DELETE FROM current")
        db.execute("INSERT INTO current VALUES (?)", (plan_id,))
        if old is not None and is_plan_id(old) and data_folder(folder, old).is_dir():
            settle(folder, old)
            move_files(TOP_FILES, folder, data_folder(folder, old))
        settle(folder, plan_id)
        sync_folder(folder)
    return old if is_plan_id(old) else None


def _roll_back(folder: Path, plan_id: str, fresh: bool) -> None:
    """Leave the folder as it was, as far as the disk allows. What is left undone, the next reader does."""
    current = None
    if (folder / DATABASE).exists():
        with suppress(InputError, OSError), transaction(folder, write=True) as db:
            current = current_plan(db)
            if current is None:
                move_files(TOP_FILES, folder, data_folder(folder, plan_id))
            elif is_plan_id(current):
                settle(folder, current)
        if current is None and not (data_folder(folder, plan_id) / SUMMARY).exists() and (folder / SUMMARY).exists():
            return  # the database cannot say whether this plan became current
    if current != plan_id:
        shutil.rmtree(data_folder(folder, plan_id), ignore_errors=True)
    with suppress(OSError):
        (folder / "data").rmdir()
        if fresh:
            (folder / DATABASE).unlink(missing_ok=True)
            folder.rmdir()


def _has_summary(folder: Path) -> bool:
    with suppress(InputError):
        return bool(read_summary(folder / SUMMARY))
    return False


def _same(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)


def _count_decided(db: sqlite3.Connection) -> tuple[int, int]:
    """The decided changes of the current plan, and the held orders."""
    if (plan_id := current_plan(db)) is None:
        return 0, 0
    history = (
        "SELECT change_id, 0 AS action, state FROM carried UNION ALL"
        " SELECT change_id, action, state FROM actions JOIN log ON log.action = actions.id WHERE plan = ?"
    )
    latest = f"SELECT max(action), state FROM ({history}) GROUP BY change_id"
    changes = db.execute(f"SELECT count(*) FROM ({latest}) WHERE state > 0", (plan_id,)).fetchone()[0]
    return changes, db.execute("SELECT count(*) FROM holds").fetchone()[0]


def _refuse_if_decided(db: sqlite3.Connection, folder: Path) -> None:
    changes, orders = _count_decided(db)
    if changes or orders:
        what = counted(changes, "change") if changes else counted(orders, "order")
        raise InputError(
            f"the plan in {folder} has decisions on {what}. Keep them with --previous {folder},"
            " start afresh with --force, or choose another --out."
        )


def _archive_path(folder: Path, suffix: str) -> Path:
    (folder / ARCHIVE).mkdir(exist_ok=True)
    return folder / ARCHIVE / f"decisions-{datetime.now(UTC):%Y%m%dT%H%M%S%f}{suffix}"


def _archive(db: sqlite3.Connection, folder: Path) -> None:
    """The log stays in the database too; this copy is the one that people can read."""
    bearing = (
        "SELECT id FROM actions JOIN current USING (plan)"
        " UNION SELECT origin FROM carried UNION SELECT origin FROM holds"
    )
    rows = read_log(db).filter(pl.col("action").is_in([row[0] for row in db.execute(bearing)])).explode("order_ids")
    rows = rows.with_columns(order_id=pl.coalesce("order_ids", "order_id")).drop("order_ids")
    write_csv(rows.with_columns(pl.col("at").dt.strftime("%FT%TZ")), _archive_path(folder, ".csv"), raw=False)


def _set_aside_if_damaged(folder: Path) -> None:
    if not (folder / DATABASE).exists():
        return
    try:
        with transaction(folder) as db:
            _count_decided(db)
    except DamagedStore:
        (folder / DATABASE).replace(_archive_path(folder, ".damaged.sqlite"))
