"""JSON: a list of records, one record a line, or an object with a list for each table."""

import json
from decimal import Decimal
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.schema import limits
from planner.snapshot.content import check_unpacked
from planner.snapshot.faults import quoted

LINE_LISTS = ("lines", "items", "line_items", "lineItems")  # under which an order may hold its lines
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def parse_json(data: bytes, file: str) -> Any:
    """`data` is UTF-8. Decimals stay exact."""
    check_unpacked(file, len(data), limits.DOCUMENT_BYTES)
    if not data.strip():
        raise InputError(f"{file}: the file is empty")
    if _depth(data) > limits.JSON_DEPTH:
        raise InputError(f"{file}: JSON is nested deeper than the limit of {limits.JSON_DEPTH} levels")
    decoder = json.JSONDecoder(parse_float=Decimal, parse_constant=str, object_pairs_hook=_without_repeats)
    text, values, position = data.decode().rstrip(), [], 0
    try:
        while position < len(text):
            while text[position].isspace():
                position += 1
            value, position = decoder.raw_decode(text, position)
            values.append(value)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at character {error.colno}: {error.msg} (it allows no comments or trailing commas)"
        raise InputError(f"{file}, row {error.lineno}: {cause}") from None
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"{file}: not usable JSON: {str(error).partition(';')[0]}") from None
    one_record = isinstance(values[0], dict) and not any(isinstance(part, list) for part in values[0].values())
    return values if len(values) > 1 or (one_record and not _by_columns(values[0])) else values[0]


def records_of(value: Any) -> Any:
    """A table's records, out of a wrapper such as {"value": [...]}, with orders that hold their lines laid flat."""
    if isinstance(value, dict):
        lists = {key: part for key, part in value.items() if isinstance(part, list)}
        if _by_columns(value):
            labels = dict.fromkeys(label for cells in value.values() for label in cells)
            return {name: [cells.get(label) for label in labels] for name, cells in value.items()}
        if len(lists) == 1 and (len(value) == 1 or not lists.keys() & LINE_LISTS):
            (value,) = lists.values()
        elif lists.keys() & LINE_LISTS:
            value = [value]
    return [line for record in value for line in _lines_of(record)] if isinstance(value, list) else value


def _by_columns(value: dict[str, Any]) -> bool:
    """As pandas writes a frame: {column: {label: cell}}."""
    return len(value) > 1 and all(isinstance(cells, dict) for cells in value.values())


def _lines_of(record: Any) -> list[Any]:
    for key in LINE_LISTS if isinstance(record, dict) else ():
        if isinstance(lines := record.get(key), list) and all(isinstance(line, dict) for line in lines):
            shared = {name: value for name, value in record.items() if name != key}
            return [shared | line for line in lines]
    return [record]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the key {quoted(key)} appears twice in one object")
            seen.add(key)
    return record


def _depth(data: bytes) -> int:
    structure = data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    marks = np.frombuffer(structure, np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~quotes & ~np.logical_xor.accumulate(quotes)]
    return int(np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0))
