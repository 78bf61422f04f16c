"""The kernels' machine code on disk: one file, named by all that it depends on, and never by a path or a time."""

import hashlib
import os
import re
import secrets
import shutil
import sys
import time
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from planner.solver.runtime.machine import processor

KEPT_DAYS = 30  # since a file was last used: other installs may share the folder
_OURS = re.compile(r"[0-9a-f]{16}(\.kernels|\.lock|\.[0-9a-f]+\.draft)?")  # with no suffix, a folder of numba's
_DEFINES_CODE = ("jit.py", "machine.py", "intrinsics.py", "plain_numba.py", "parameters.py")


def kernels_by() -> str:
    """`python` or `numba`; anything else stands for our own compiler."""
    return os.environ.get("PLANNER_KERNELS", "")


def cache_file() -> Path:
    return Path(os.environ.get("PLANNER_CACHE_DIR") or user_cache_path("fulfillment-planner")) / f"{_key()}.kernels"


def key_of(solver: Path) -> str:
    versions = sys.version_info[:2], version("numba"), version("llvmlite")
    choices = os.environ.get("NUMBA_BOUNDSCHECK"), kernels_by()
    digest = hashlib.sha256(repr((versions, choices, processor())).encode())
    for path in sorted(solver.rglob("*.py")):
        source = path.read_bytes()
        if re.search(b"\n@(kernel|entry|view)", source) or path.name in _DEFINES_CODE or path.parent.name == "compiler":
            digest.update(source)
    return digest.hexdigest()[:16]


@cache
def _key() -> str:
    return key_of(Path(__file__).parents[1])


def pack(objects: list[bytes]) -> bytes:
    content = b"".join(len(code).to_bytes(8) + code for code in objects)
    return hashlib.sha256(content).digest() + content


def unpack(content: bytes) -> list[bytes] | None:
    """The object files, or None if they are damaged. No object file at all stands for plain numba's own cache."""
    if content[:32] != hashlib.sha256(rest := content[32:]).digest():
        return None
    objects = []
    while rest:
        end = 8 + int.from_bytes(rest[:8])
        objects.append(rest[8:end])
        rest = rest[end:]
    return objects


def read(file: Path) -> list[bytes] | None:
    with suppress(OSError):
        return unpack(file.read_bytes())
    return None


def can_write(file: Path) -> bool:
    """By one attempt: on Windows, `tempfile` and `filelock` try for ever in a folder that refuses them."""
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.with_suffix(".lock").touch()
        return True
    return False


def write(file: Path, objects: list[bytes]) -> None:
    """Whole or not at all, as on a full disk."""
    draft = file.with_suffix(f".{secrets.token_hex(4)}.draft")
    with suppress(OSError):
        try:
            prune(file.parent)
            draft.write_bytes(pack(objects))
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


def mark_used(file: Path) -> None:
    with suppress(OSError):  # a container's cache may be read-only
        os.utime(file)


def prune(folder: Path) -> None:
    for path in folder.iterdir():
        with suppress(OSError):
            if _OURS.fullmatch(path.name) and time.time() - path.stat().st_mtime > KEPT_DAYS * 86400:
                if path.is_file():
                    path.unlink()
                elif any(path.glob("*/*.nbi")):
                    shutil.rmtree(path)
