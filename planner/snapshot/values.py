"""Reads a table's numbers, dates and flags, one distinct text at a time, and has the models check them."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np
from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from planner.schema import limits
from planner.schema.spelling import NOTHING, Unreadable, folded, read_flag, read_word
from planner.snapshot.cells import dates, numbers
from planner.snapshot.config import Settings
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.grouping import FEW
from planner.snapshot.models import ROW_MODELS, OtherCells
from planner.snapshot.table import Coded, RawTable

NOT_STOCKED = "not stocked"  # Shopify's word for a location that does not carry the SKU
_NEVER = limits.LAST_DATE  # an expiry beyond it stands for none
_MONEY = ("fixed_cost", "cost_per_weight", "handling_cost", "cost", "unit_cost")
_MEASURES = ("weight", "max_weight", "up_to_weight", "length", "width", "height", "latitude", "longitude")


class Column(NamedTuple):
    name: str
    header: str
    shown: Coded  # as the file has them
    texts: list[str]  # folded; empty for a blank


def _field(table: str, column: str) -> FieldInfo:
    return (OtherCells.model_fields | ROW_MODELS[table].model_fields)[column]


@cache
def value_type(table: str, column: str) -> type | None:
    """What the model makes of a column: str for an id, None for one of a few words."""
    pending: list[Any] = [_field(table, column).annotation]
    for annotation in pending:
        if annotation in (str, Decimal, int, date, bool):
            return annotation
        pending += get_args(annotation)
    return None


@cache
def _validator(table: str, column: str) -> TypeAdapter[list[Any]]:
    field = _field(table, column).rebuild_annotation()
    return TypeAdapter(list[field | None])  # type: ignore[valid-type]


class ValueReader:
    """For one table, because its cells together settle the decimal mark and the order of day and month."""

    def __init__(self, table: str, raw: RawTable, settings: Settings, faults: Faults) -> None:
        self.table, self.raw, self.settings, self.faults = table, raw, settings, faults

    def read(self, names: Mapping[str, str]) -> dict[str, Coded]:
        """`names` has the column of each header to read. The result is by header."""
        columns = [self._column(name, header) for header, name in names.items()]
        types = [value_type(self.table, column.name) for column in columns]
        values = self._numbers([column for column, kind in zip(columns, types, strict=True) if kind in (Decimal, int)])
        values |= self._dates([column for column, kind in zip(columns, types, strict=True) if kind is date])
        for column, kind in zip(columns, types, strict=True):
            if column.header not in values:
                read = read_flag if kind is bool else read_word
                values[column.header] = [read(text) if text else None for text in column.texts]
        return {column.header: self._checked(column, values[column.header]) for column in columns}

    def _column(self, name: str, header: str) -> Column:
        cells = self.raw.columns[header]
        if value_type(self.table, name) is date and len(cells) > FEW and cells[:FEW].str.contains(":").any():
            cells = cells.str.replace(dates.TIME_OF_DAY, "")  # or nearly every cell would be distinct
        shown = Coded.of(cells)
        texts = list(map(folded, shown.values))
        if name not in ("quantity", "available", "fixed_cost") and (words := NOTHING.intersection(texts)):
            self.raw.notes.append(f"{quoted(min(words))} in {quoted(header)} is read as blank")
            texts = ["" if text in words else text for text in texts]
        return Column(name, header, shown, texts)

    def _numbers(self, columns: list[Column]) -> dict[str, list[Any]]:
        found = {c.header: [numbers.readings(text, c.name in _MONEY) for text in c.texts] for c in columns}
        for column in columns:
            if column.header in self.raw.numeric:  # so the dot is ours, and says nothing of cells that are text
                found[column.header] = [
                    dict.fromkeys(numbers.MARKS, own["dot"]) if "dot" in own and "," not in text else own
                    for text, own in zip(column.texts, found[column.header], strict=True)
                ]
        evident = numbers.evident_mark(own for column in found.values() for own in column)
        if evident == "comma":
            self.raw.notes.append("the decimal mark is a comma")
        values = {}
        for column in columns:
            mark = evident or self.settings.decimal or self._usual_mark(column, found[column.header])
            values[column.header] = [
                self._no_number(column, text) if text in ("", NOT_STOCKED) else numbers.choose(own, mark)
                for text, own in zip(column.texts, found[column.header], strict=True)
            ]
        return values

    def _usual_mark(self, column: Column, found: list[numbers.Readings]) -> str | None:
        """With no evidence, a file without regional settings has a dot, unless the column looks otherwise."""
        unclear = [text for text, own in zip(column.texts, found, strict=True) if numbers.is_ambiguous(own)]
        if not unclear or self.raw.regional or any(own.keys() == {"comma"} for own in found):
            return None
        counts = column.name not in (*_MONEY, *_MEASURES) and any(text.isdigit() for text in column.texts)
        if not counts and any("," in text for text in unclear):
            return None
        if odd := [text for text in unclear if counts and ("," in text or text.endswith("0"))]:
            value = numbers.readings(odd[0])["dot"].normalize()
            self.raw.doubts.append(
                f"{quoted(odd[0])} in {quoted(column.header)} is read as {value:f}; --decimal settles it"
            )
        return "dot"

    def _no_number(self, column: Column, text: str) -> Decimal | Unreadable | None:
        if self.table == "stock" and column.name in ("quantity", "available"):
            if text:
                return None
            if column.name == "available" and "quantity" in self.raw.columns:  # ours says all there is to know
                return None
            if column.header != "quantity":  # other systems leave an empty shelf blank
                self.raw.notes.append(f"a blank in {quoted(column.header)} is read as 0")
                return Decimal(0)
        if text and column.name != "count":
            return Unreadable("is not a number")
        return Unreadable("a number is needed") if column.name in ("quantity", "fixed_cost") else None

    def _dates(self, columns: list[Column]) -> dict[str, list[Any]]:
        found = {text: dates.readings(text) for column in columns for text in column.texts if text}
        unclear = {text: own for text, own in found.items() if own and (len(own) < 3 or len(set(own.values())) > 1)}
        orders: list[str] = [self.settings.date_order or "ymd"]
        example = None
        if unclear and not self.settings.date_order:
            orders = dates.possible_orders(unclear.values())
            fitting = [text for text in unclear if orders[0] in unclear[text]]
            example = quoted(min(fitting, key=lambda text: len(unclear[text].keys() - {"ymd"}))) if fitting else None
            if len(orders) == 1:
                self.raw.notes.append(f"dates are in the order {orders[0]}, as {example} shows")
        return {
            column.header: [
                self._real_date(column, dates.choose(found[text], orders, example))
                if text and not (column.name == "expiry" and min(found[text].values(), default=date.min) > _NEVER)
                else None
                for text in column.texts
            ]
            for column in columns
        }

    def _real_date(self, column: Column, day: date | Unreadable) -> date | Unreadable | None:
        if isinstance(day, Unreadable) or not (day in dates.PLACEHOLDERS or day.year == date.max.year):
            return day
        if day.year == date.max.year and column.name == "available_on":
            return Unreadable("means never; give the day that the units arrive, or leave the row out")
        self.raw.notes.append(f"the placeholder {day} in {quoted(column.header)} is read as blank")
        return None

    def _checked(self, column: Column, values: list[Any]) -> Coded:
        causes = {code: value.cause for code, value in enumerate(values) if isinstance(value, Unreadable)}
        if self.table not in ("orders", "stock", "lanes") and _field(self.table, column.name).is_required():
            causes |= {code: "a value is needed" for code, value in enumerate(values) if value is None}
        values = [None if code in causes else value for code, value in enumerate(values)]
        try:
            values = _validator(self.table, column.name).validate_python(values)
        except ValidationError as error:
            causes |= {int(fault["loc"][0]): _worded(fault["msg"]) for fault in error.errors()}
        if causes:
            codes = column.shown.codes

            def cause(at: int) -> str:
                cell = quoted(column.shown.at(at)) if column.texts[codes[at]] else "is blank, but"
                return f"{cell} {causes[codes[at]]}"

            self.faults.add_rows(self.raw.file, self.raw.rows, np.isin(codes, list(causes)), column.header, cause)
        return Coded(column.shown.codes, [None if code in causes else value for code, value in enumerate(values)])


def _worded(message: str) -> str:
    """pydantic's "Input should be…", to follow the cell."""
    return message[message.find("should") :] if "should" in message else f"is not valid: {message}"
