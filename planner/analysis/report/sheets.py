"""Tables as worksheets, within Excel's limits and with nothing cut off."""

from collections.abc import Callable, Iterator
from textwrap import wrap
from typing import Any

import polars as pl
from xlsxwriter import Workbook

ROWS_PER_SHEET = 1_048_575  # below the header
CHARACTERS_PER_CELL = 16_000  # Excel takes 32,767 UTF-16 units, and a character may be two
WIDEST_COLUMN = 40
_LABEL_WIDTH, _LINE_HEIGHT = 80, 15
_EXCEL_DAY_OF_1970 = 25_569
_FORMATS: dict[str, dict[str, Any]] = {
    "header": {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "num_format": "@"},
    "text": {"num_format": "@"},
    "prose": {"text_wrap": True, "valign": "top"},
    "id": {"num_format": "0", "align": "left"},
    "count": {"num_format": "#,##0", "align": "right", "indent": 2},
    "amount": {"num_format": "#,##0.00", "align": "right", "indent": 2},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
    "plain": {},
}
_IDS = ("change_id", "merge_id", "row")


class Sheets:
    """Adds sheets to a workbook. Text is always written as text, so it never becomes a number, link or formula."""

    def __init__(self, book: Workbook, currency: str = "") -> None:
        self._book = book
        self._formats = {name: book.add_format(style) for name, style in _FORMATS.items()}
        unit = "".join(f"\\{letter}" for letter in currency)  # a backslash makes the next character text
        shown = f"#,##0.00\\ {unit}" if currency.isalpha() else f"{unit}#,##0.00"
        self._formats["money"] = book.add_format(_FORMATS["amount"] | {"num_format": shown})

    def add_table(self, name: str, table: pl.DataFrame) -> None:
        """Rows beyond a sheet's limit continue on "Name 2", and text beyond a cell's in the column "name (2)"."""
        headers, columns = zip(*(piece for column in table for piece in _pieces(column)), strict=True)
        kinds = [_kind(column) for column in columns]
        cells = pl.DataFrame([_cells(column).alias(str(position)) for position, column in enumerate(columns)])
        for number, start in enumerate(range(0, max(table.height, 1), ROWS_PER_SHEET), 1):
            sheet = self._add_sheet(name if number == 1 else f"{name} {number}")
            rows = cells.slice(start, ROWS_PER_SHEET)
            for position, (header, column) in enumerate(zip(headers, columns, strict=True)):
                sheet.set_column(position, position, _width(header, column))
                self._writer(sheet, "header")(0, position, header, self._formats["header"])
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.print_area(0, 0, rows.height, rows.width - 1)
            sheet.autofilter(0, 0, rows.height, rows.width - 1)
            writers = [
                (position, self._writer(sheet, kind), self._formats[kind]) for position, kind in enumerate(kinds)
            ]
            for row, values in enumerate(rows.iter_rows(), 1):
                for (position, write, style), value in zip(writers, values, strict=True):
                    if value is not None:
                        write(row, position, value, style)

    def add_facts(self, name: str, sections: dict[str, list[tuple[str, Any]]]) -> None:
        """Titled lists of a label and its number, or of a sentence and None."""
        sheet = self._add_sheet(name)
        sheet.set_portrait()
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, _LABEL_WIDTH)
        sheet.set_column(1, 1, 18)
        row = 0
        for title, facts in sections.items():
            sheet.write_row(row, 0, (title, ""), self._formats["header"])
            for label, value in facts:
                row += 1
                sheet.set_row(row, _LINE_HEIGHT * len(wrap(label, _LABEL_WIDTH)) + 1)
                self._writer(sheet, "prose")(row, 0, label, self._formats["prose"])
                if value is not None:
                    sheet.write_number(row, 1, value, self._formats["count" if isinstance(value, int) else "amount"])
            row += 2

    def _add_sheet(self, name: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&C&A, page &P of &N")
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return sheet

    def _writer(self, sheet: Any, kind: str) -> Callable[[int, int, Any, Any], object]:
        def write_text(row: int, column: int, text: str, style: Any) -> None:
            if text.startswith("<r>"):  # XlsxWriter would take it for its own rich-text XML, and not escape it
                sheet.write_rich_string(row, column, text[0], self._formats["plain"], text[1:], style)
            else:
                sheet.write_string(row, column, text, style)

        if kind in ("header", "text", "prose"):
            return write_text
        return sheet.write_boolean if kind == "plain" else sheet.write_number


def _pieces(column: pl.Series) -> Iterator[tuple[str, pl.Series]]:
    """The column under its header, cut into several if its text is too long for one."""
    if column.dtype == pl.List:
        column = column.cast(pl.List(pl.String)).list.join(", ").replace("", None)
    longest = _longest(column) if column.dtype == pl.String else 0
    if longest <= CHARACTERS_PER_CELL:
        yield column.name, column
        return
    for number, start in enumerate(range(0, longest, CHARACTERS_PER_CELL), 1):
        piece = column.str.slice(start, CHARACTERS_PER_CELL).replace("", None)
        yield column.name if number == 1 else f"{column.name} ({number})", piece


def _kind(column: pl.Series) -> str:
    if column.dtype.is_integer():
        return "id" if column.name in _IDS else "count"
    if column.dtype.is_numeric():
        return "money" if column.dtype.is_decimal() and column.name.startswith("cost") else "amount"
    return "date" if column.dtype == pl.Date else "plain" if column.dtype == pl.Boolean else "text"


def _cells(column: pl.Series) -> pl.Series:
    match _kind(column):
        case "date":
            return column.to_physical() + _EXCEL_DAY_OF_1970
        case "amount" | "money":
            return column.cast(pl.Float64)
        case "text":
            return column.cast(pl.String)
    return column


def _longest(column: pl.Series) -> int:
    return int(column.cast(pl.String).str.len_chars().fill_null(0).to_numpy().max(initial=0))


def _width(header: str, column: pl.Series) -> int:
    content = 16 if _kind(column) in ("amount", "money") else _longest(column) * 4 // 3 + 4
    return min(max(len(header) + 5, content), WIDEST_COLUMN)  # the filter's arrow takes some room
