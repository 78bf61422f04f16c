"""Writing files so that a crash or a full disk loses nothing."""

import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_ABANDONED_AFTER_SECONDS = 900


@contextmanager
def durable(path: Path) -> Iterator[BinaryIO]:
    """A new file, which is on the disk when the block ends."""
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def move_files(names: Iterable[str], source: Path, target: Path) -> None:
    """Move those of the files that exist, in order."""
    for name in names:
        if (source / name).is_file():
            (source / name).replace(target / name)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and has no need to
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_abandoned(folders: Iterable[Path]) -> None:
    """Remove what killed writers left. A recent folder may belong to one that is still at work."""
    for folder in folders:
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(folder)


def cause(error: BaseException) -> str:
    """Why a file could not be written, without Python's wording."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror} ({error.filename})" if error.filename else error.strerror
    return str(error)
