"""The apostrophes that keep a spreadsheet from running the text in a CSV file as a formula."""

import polars as pl

_AT_START = r"""'*[=+\-@\t\r]"""
# With regional settings a spreadsheet starts a new cell at a semicolon or a tab, and a new row at a line break,
# even inside our quotes.
_BREAK = r"[;\t\r\n]"
_AFTER_BREAK = r"""'*"*[=+\-@]"""


def protected(cells: pl.Series) -> pl.Series:
    if cells.str.contains_any([";", "\t", "\r", "\n"]).any():
        cells = cells.str.replace_all(f"({_BREAK})({_AFTER_BREAK})", "${1}'${2}")
    first, last = str(cells.min()), str(cells.max())
    if first >= "A" or (first >= "0" and last < ":"):  # every risky start sorts before the letters, and is no digit
        return cells
    risky = cells.str.contains(f"^{_AT_START}")
    return ("'" + cells).zip_with(risky, cells).alias(cells.name) if risky.any() else cells


def unprotected(cells: pl.Series) -> pl.Series:
    if not cells.str.contains("'", literal=True).any():
        return cells
    return cells.str.replace(f"^'({_AT_START})", "${1}").str.replace_all(f"({_BREAK})'({_AFTER_BREAK})", "${1}${2}")
