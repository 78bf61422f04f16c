"""A file's bytes: unpacked, and as UTF-8 if they are text."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from planner.errors import InputError
from planner.schema import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What other code pages look like when read as cp1252: runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[¡-¿ƒ†‡\u02c6‰Ÿ](?<![®°\xb4·ºªµ«»])[^\W\dx_]|[^\W\d_][¹£¥¼¾¿±¯¦¶Ÿ]|[ÐÞðþ]"
)
_FREE_BYTES = 2**26  # a packed file may grow to this much whatever its ratio


def read_bytes(path: Path) -> bytes:
    try:
        check_unpacked(path.name, path.stat().st_size, limits.FILE_BYTES)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return _gunzip(data, path.name) if data.startswith(b"\x1f\x8b") else data


def check_unpacked(file: str, size: int, limit: int, packed: int | None = None) -> None:
    if size > limit:
        raise InputError(f"{file}: is larger than the limit of {limit / 2**30:g} GB unpacked; Parquet is more compact")
    if packed is not None and size > max(packed * limits.PACKING_RATIO, _FREE_BYTES):
        raise InputError(f"{file}: unpacks to over {limits.PACKING_RATIO} times its size, which is the limit")


def _gunzip(packed: bytes, file: str) -> bytes:
    data = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(packed)) as stream:
            while block := stream.read(2**24):
                data.write(block)
                check_unpacked(file, data.tell(), limits.FILE_BYTES, len(packed))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{file}: the gzip file is damaged or incomplete ({error})") from None
    return data.getvalue()


def as_utf8(data: bytes, file: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """Also the doubt, if the encoding had to be assumed. `encoding` is for files that are not Unicode."""
    if marked := _unicode_form(data):
        return _decode(data, marked, file).encode(), []
    if data.isascii():
        return data, []
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if encoding:
            return _decode(data, encoding, file).encode(), []
        text = data.decode("cp1252", errors="replace")
        if "\ufffd" in text or _NOT_WESTERN.search(text) or not data.decode(errors="ignore").isascii():
            raise _undecodable(data, error, file, "UTF-8") from None
        example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[max(error.start - 20, 0) : error.start + 21])
        shown = example[0] if example else ""
        return text.encode(), [f'is not UTF-8 and was read as cp1252, which gives "{shown}"; --encoding settles it']
    return data, []


def _unicode_form(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:16:2], data[1:16:2]
    if any(even) != any(odd) and len(odd) > 1:
        return "utf-16-le" if any(even) else "utf-16-be"
    return None


def _decode(data: bytes, encoding: str, file: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _undecodable(data, error, file, encoding) from None


def _undecodable(data: bytes, error: UnicodeDecodeError, file: str, encoding: str) -> InputError:
    row = data.count(b"\n", 0, error.start) + 1
    return InputError(
        f"{file}, row {row}: the byte 0x{error.object[error.start]:02X} is not {encoding} text; save the file as "
        "UTF-8, or name its code page with --encoding (cp1252, cp1250, cp1251, cp932, gbk...)"
    )
