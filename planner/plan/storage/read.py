"""Opens a plan folder, and reads its tables on demand."""

import json
import zlib
from contextlib import suppress
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import BaseModel, ValidationError

from planner.errors import InputError
from planner.plan.decisions.store import DATABASE, PlanReplaced, current_plan, transaction
from planner.plan.model.summary import FORMAT_VERSION, Summary
from planner.plan.storage.layout import MANIFEST, SUMMARY, data_folder, data_folders, is_plan_id, is_unsettled, settle
from planner.schema.snapshot import LINES, LOTS, OPTIONAL_TABLES, Snapshot
from planner.text import shell_word


class Manifest(BaseModel):
    summary: str  # as JSON text, which keeps money exact
    notes: tuple[str, ...]  # the snapshot's
    unread: tuple[tuple[str, str], ...] = ()  # likewise
    tables: dict[str, tuple[int, int]]  # the size and CRC-32 of each Parquet file


class Stored:
    """One plan in its folder. It never reads another, even if the folder's plan is replaced."""

    def __init__(self, folder: Path, plan_id: str, manifest: Manifest) -> None:
        self.folder, self.plan_id, self.manifest = folder, plan_id, manifest

    def is_current(self) -> bool:
        if not (self.folder / DATABASE).is_file():
            return False
        with transaction(self.folder) as db:
            return current_plan(db) == self.plan_id

    def read(self, name: str) -> pl.DataFrame:
        path = data_folder(self.folder, self.plan_id) / f"{name}.parquet"
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            if self.folder.is_dir() and not self.is_current():
                raise PlanReplaced(self.folder) from None
            raise damaged(path, "it is missing") from None
        if (len(content), zlib.crc32(content)) != self.manifest.tables.get(name):
            raise damaged(path, "it differs from what was written")
        return pl.read_parquet(BytesIO(content))

    def read_snapshot(self, orders: pl.DataFrame) -> Snapshot:
        """Names are stored once, and spread over the lines and lots here."""
        skus, warehouses, lots, lines = (self.read(name) for name in ("skus", "warehouses", "lots", "lines"))
        lots = lots.with_columns(skus["sku"].gather(lots["item"]), warehouses["warehouse"].gather(lots["site"]))
        lines = lines.with_columns(
            orders["order_id"].gather(lines["order"]),
            skus["sku"].gather(lines["item"]),
            *lots.select("warehouse", "available_on").rechunk().gather(lines["lot"]),
        )
        optional: dict[str, Any] = {
            name: self.read(name) if name in self.manifest.tables else None for name in OPTIONAL_TABLES
        }
        lines = lines.select(*LINES.names(), pl.exclude(LINES.names())).rechunk()
        lots, problems = lots.select(*LOTS.names(), pl.exclude(LOTS.names())).rechunk(), self.read("problems")
        notes, unread = self.manifest.notes, self.manifest.unread
        return Snapshot(lines, lots, warehouses, skus, problems=problems, notes=notes, unread=unread, **optional)


def damaged(path: Path, why: str) -> InputError:
    return InputError(f"{path} is damaged: {why}. Restore the plan from a copy, or solve again.")


def read_summary(path: Path) -> Summary:
    try:
        fields = json.loads(path.read_text(encoding="utf-8-sig"), parse_float=Decimal)
    except FileNotFoundError:
        raise damaged(path, "it is missing") from None
    except (ValueError, RecursionError):
        raise damaged(path, "it is not JSON") from None
    version = fields.get("format_version") if isinstance(fields, dict) else None
    if not isinstance(version, int):
        raise damaged(path, "it has no format_version")
    if version > FORMAT_VERSION:
        raise NewerFormat(
            f"{path.parent} is a plan of format {version}, from a newer planner. This one reads format"
            f" {FORMAT_VERSION}: upgrade it."
        )
    try:
        return Summary.model_validate(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        raise damaged(path, f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None


class NewerFormat(InputError):
    """The plan was written by a later version."""


def refuse_newer_format(folder: Path) -> None:
    """Asked before the database is touched, since a newer format may lay that out differently."""
    try:
        read_summary(folder / SUMMARY)
    except NewerFormat:
        raise
    except InputError:
        return


def require_plan(folder: Path) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a plan folder. Make a plan with: planner solve --out {shell_word(folder)}")
    if not ((folder / SUMMARY).exists() or (folder / DATABASE).exists() or data_folders(folder)):
        raise InputError(f"{folder} holds no plan: it has no {SUMMARY}. Make one with: planner solve")


def open_folder(folder: Path) -> tuple[Stored, Summary]:
    require_plan(folder)
    refuse_newer_format(folder)
    with suppress(InputError), transaction(folder) as db:
        if not is_unsettled(folder, plan_id := _current(folder, current_plan(db))):
            return _open(folder, plan_id)
    with suppress(InputError, OSError), transaction(folder, write=True) as db:  # no writer is half way now
        settle(folder, plan_id := _current(folder, current_plan(db)))
        return _open(folder, plan_id)
    with transaction(folder) as db:  # a read-only folder still opens, and a damaged one says why
        return _open(folder, _current(folder, current_plan(db)))


def settle_if_needed(folder: Path) -> None:
    """Put back the top files after a writer that was killed. A folder with only those files is left alone."""
    with suppress(InputError):
        open_folder(folder)


def _current(folder: Path, plan_id: str | None) -> str:
    if plan_id is None:
        raise InputError(f"{folder} holds no finished plan: writing it was cut short, or it is damaged. Solve again.")
    if not is_plan_id(plan_id):
        raise damaged(folder / DATABASE, "it names no plan")
    return plan_id


def _open(folder: Path, plan_id: str) -> tuple[Stored, Summary]:
    data = data_folder(folder, plan_id)
    if not (data / SUMMARY).is_file():
        read_summary(folder / SUMMARY)
    try:
        manifest = Manifest.model_validate_json((data / MANIFEST).read_bytes())
        summary = Summary.from_json(manifest.summary)
    except FileNotFoundError:
        raise damaged(data / MANIFEST, "it is missing") from None
    except ValueError:
        raise damaged(data / MANIFEST, "it cannot be read") from None
    for name, (size, _) in manifest.tables.items():
        path = data / f"{name}.parquet"
        if not path.is_file() or path.stat().st_size != size:
            raise damaged(path, "it has the wrong size" if path.is_file() else "it is missing")
    return Stored(folder.absolute(), plan_id, manifest), summary
