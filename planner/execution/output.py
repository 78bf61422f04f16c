"""Puts the files of `apply` into their folder, all or nothing."""

import json
import secrets
import shutil
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

import polars as pl

from planner.errors import InputError
from planner.plan.decisions.store import DATABASE
from planner.plan.storage.csv_files import write_csv
from planner.plan.storage.files import cause, durable, move_files, remove_abandoned, sync_folder
from planner.threads import Threads

RECEIPT = ".applied.json"  # the checksums of the files that `apply` wrote

# They arrive in this order and leave in the reverse, so `changes.csv` is present only with all the others,
# and the receipt speaks of every file that is there.
_FILES = (
    RECEIPT, "warehouses.csv", "lanes.csv", "skus.csv", "calendar.csv", "restrictions.csv", "rates.csv",
    "stock.csv", "orders.csv", "parcels.csv",
    "skipped.csv", "salvaged.csv", "atomic.csv", "steps.csv", "changes.csv",
)  # fmt: skip


def check_output(out: Path, force: bool = False) -> None:
    """Raise InputError if writing there would replace a file that `apply` did not write, or one edited since."""
    if out.exists() and not out.is_dir():
        raise InputError(f"cannot write to {out}: it is a file, and apply writes a folder")
    if (out / DATABASE).exists():
        raise InputError(f"{out} is a plan folder, whose changes.csv would be lost. Choose another folder.")
    if force:
        return
    receipt = None
    with suppress(OSError, ValueError):
        receipt = json.loads((out / RECEIPT).read_bytes())
    for name in _FILES[1:]:
        if (out / name).exists() and not (isinstance(receipt, dict) and receipt.get(name) == _checksum(out / name)):
            raise InputError(
                f"{out / name} was not written by apply, or was edited since. Choose another folder,"
                " or replace it with --force."
            )


def write_output(out: Path, sheets: Mapping[str, Callable[[], pl.DataFrame]], *, force: bool, raw_csv: bool) -> None:
    check_output(out, force)
    stage, fresh = out / f".applying-{secrets.token_hex(8)}", not out.exists()

    def write_sheet(name: str) -> tuple[str, int]:
        write_csv(sheets[name](), stage / name, raw=raw_csv)
        return name, _checksum(stage / name)

    try:
        (stage / "old").mkdir(parents=True)
        with Threads(2) as pool:
            receipt = dict(pool.map(write_sheet, sheets))
        with durable(stage / RECEIPT) as file:
            file.write(json.dumps(receipt).encode())
        _change_over(out, stage, [name for name in _FILES if (stage / name).exists()])
    except BaseException as error:
        if not any(stage.glob("old/*")):
            shutil.rmtree(stage, ignore_errors=True)
        if fresh:
            with suppress(OSError):
                out.rmdir()
        if isinstance(error, OSError | pl.exceptions.ComputeError):
            raise InputError(f"cannot write to {out}: {cause(error)}") from None
        raise
    shutil.rmtree(stage, ignore_errors=True)
    remove_abandoned(out.glob(".applying-" + "[0-9a-f]" * 16))


def _change_over(out: Path, stage: Path, new: list[str]) -> None:
    try:
        move_files(reversed(_FILES), out, stage / "old")
        move_files(new, stage, out)
    except BaseException:
        move_files([name for name in reversed(new) if not (stage / name).exists()], out, stage)
        move_files(_FILES, stage / "old", out)
        raise
    sync_folder(out)


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum
