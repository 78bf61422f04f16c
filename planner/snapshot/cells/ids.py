"""Ids and other text. Only padding and a CSV file's protection are removed; nothing is converted."""

import re

import polars as pl

from planner.schema import limits
from planner.schema.spelling import FORCED_TEXT, PADDING
from planner.snapshot.cells.protection import unprotected
from planner.snapshot.grouping import FEW

_ORDINARY = r"[!$-&(-<>-~][ -&(-*,-~]{0,40}[!-*,-~]|[0-9A-Za-z]|#[0-9]{1,40}"  # needs no second look
_SPOILED = {
    r"^\d(\.\d+)?E\+\d\d$": "is a long number that a spreadsheet has rounded; export the column as text",
    r"^#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NULL!|NUM!|SPILL!|UNCALCULATED!)$": "is a spreadsheet error",
}


def read_ids(cells: pl.Series, escaped: bool) -> tuple[pl.Series, dict[str, pl.Series]]:
    """The ids, null where blank, and for each cause that makes one unusable, where it applies."""
    if _all_ordinary(cells):
        return cells, {}
    ids = cells.str.strip_chars(PADDING).str.normalize("NFC")
    if escaped:
        ids = unprotected(ids.str.replace(FORCED_TEXT, "${1}"))
    unusable = {cause: ids.str.contains(pattern) for pattern, cause in _SPOILED.items()}
    unusable[f"is longer than the limit of {limits.ID_LENGTH:,} characters"] = ids.str.len_chars() > limits.ID_LENGTH
    return ids.replace("", None), unusable


def _all_ordinary(cells: pl.Series) -> bool:
    if len(cells) < FEW:
        return all(re.fullmatch(_ORDINARY, text) for text in cells.to_list() if text is not None)
    return cells.str.contains(f"^(?:{_ORDINARY})$").all()
