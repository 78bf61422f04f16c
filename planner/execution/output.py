"""Puts the files of `apply` or `pull` into their folder, all or nothing."""

import json
import secrets
import shutil
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import polars as pl

from planner.errors import InputError
from planner.plan.decisions.store import DATABASE
from planner.plan.storage.csv_files import write_csv
from planner.plan.storage.files import cause, durable, move_files, remove_abandoned, sync_folder
from planner.snapshot.shipping import SHIPPING_NAME
from planner.threads import Threads


class Output(NamedTuple):
    """A folder that a command owns.

    The files arrive in the order of `names` and leave in the reverse, so the last is present only with all the others,
    and the receipt speaks of every file that is there.
    """

    command: str
    receipt: str  # the file with the checksums of those that the command wrote
    files: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (self.receipt, *self.files)


APPLY = Output("apply", ".applied.json", (
    "warehouses.csv", "lanes.csv", "skus.csv", "calendar.csv", "restrictions.csv", "rates.csv",
    "zones.csv", "places.csv", SHIPPING_NAME,
    "stock.csv", "orders.csv", "parcels.csv", "merges.csv",
    "skipped.csv", "salvaged.csv", "atomic.csv", "steps.csv", "changes.csv",
))  # fmt: skip


def check_output(out: Path, force: bool = False, kind: Output = APPLY) -> None:
    """Raise InputError if writing there would replace a file that the command did not write, or one edited since."""
    if out.exists() and not out.is_dir():
        raise InputError(f"cannot write to {out}: it is a file, and {kind.command} writes a folder")
    if (out / DATABASE).exists():
        raise InputError(f"{out} is a plan folder, whose changes.csv would be lost. Choose another folder.")
    if force:
        return
    receipt = None
    with suppress(OSError, ValueError):
        receipt = json.loads((out / kind.receipt).read_bytes())
    for name in kind.files:
        if (out / name).exists() and not (isinstance(receipt, dict) and receipt.get(name) == _checksum(out / name)):
            raise InputError(
                f"{out / name} was not written by {kind.command}, or was edited since. Choose another folder,"
                " or replace it with --force."
            )


def write_output(
    out: Path,
    sheets: Mapping[str, Callable[[], pl.DataFrame | str]],
    kind: Output = APPLY,
    *,
    force: bool,
    raw_csv: bool = False,
    check: Callable[[Path], None] = lambda _: None,
) -> None:
    """`check` sees the new files in a folder of their own, and may raise to keep the old ones."""
    check_output(out, force, kind)
    stage, fresh = out / f".{kind.command}ing-{secrets.token_hex(8)}", not out.exists()

    def write_sheet(name: str) -> tuple[str, int]:
        if isinstance(content := sheets[name](), str):
            with durable(stage / name) as file:
                file.write(content.encode())
        else:
            write_csv(content, stage / name, raw=raw_csv)
        return name, _checksum(stage / name)

    try:
        (stage / "old").mkdir(parents=True)
        with Threads(2) as pool:
            receipt = dict(pool.map(write_sheet, sheets))
        with durable(stage / kind.receipt) as file:
            file.write(json.dumps(receipt).encode())
        check(stage)
        _change_over(out, stage, kind.names)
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
    remove_abandoned(out.glob(f".{kind.command}ing-" + "[0-9a-f]" * 16))


def _change_over(out: Path, stage: Path, names: tuple[str, ...]) -> None:
    new = [name for name in names if (stage / name).exists()]
    try:
        move_files(reversed(names), out, stage / "old")
        move_files(new, stage, out)
    except BaseException:
        move_files([name for name in reversed(new) if not (stage / name).exists()], out, stage)
        move_files(names, stage / "old", out)
        raise
    sync_folder(out)


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum
