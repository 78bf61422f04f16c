"""What one column says about its rows. The profiles and planner.toml both state it in this form."""

import re
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from planner.schema.spelling import NOTHING, folded, read_flag

Verdict = Literal["keep", "drop", "lock", "withhold", "pin", "complete", "kit", "apart", "alone"]
VERDICTS: tuple[Verdict, ...] = ("lock", "withhold", "pin", "complete", "kit", "apart", "alone", "drop", "keep")
# By table: the lists that it can have beside `keep` and `drop`.
LISTS: dict[str, tuple[Verdict, ...]] = {
    "orders": ("lock", "withhold", "pin", "complete", "kit", "apart"),
    "stock": ("lock",),
    "warehouses": ("lock",),
    "skus": ("lock", "pin", "alone"),
}

_ANYWHERE = {"ignore": "ignored"}
_ORDERS_AND_STOCK = {
    "subtract": "subtracted from the quantity",
    "multiply": "multiplies the quantity",
    "reserved": "reserved units",
    "unit": "the unit of the quantity",
    "base_unit": "the unit that stock is kept in",
    "base": "the quantity in the unit that stock is kept in",
    "day": "its time of day is ignored",
}
# By table: the roles that a column can have, as `planner check` words them.
ROLES: dict[str, dict[str, str]] = {
    "orders": {
        **_ANYWHERE,
        **_ORDERS_AND_STOCK,
        "subtract_base": "subtracted after the conversion to the stock's unit",
        "line_id": "the id that a parent column refers to",
        "parent": "the row that this one is a part of",
        "fallback": "ship_by, where that is blank",
        "fill": "a blank repeats the order's first row",
        "pin": "a line with a value stays where it is",
        "together": "lines with one value stay together",
    },
    "stock": {
        **_ANYWHERE,
        **_ORDERS_AND_STOCK,
        "unavailable": "on hand, but cannot ship",
        "incoming": "units that arrive on the row's date",
        "expiry": "the day from which the units cannot ship",
        "snapshot_date": "only the rows of the last date count",
        "balance_date": "only the latest row of a SKU at a warehouse counts",
        "level": "repeated on each row of a SKU at a warehouse, so counted once",
        "sum": "the rows of a SKU at a warehouse add up",
        "owner": "a row with a value is someone's own, so not free",
    },
}
OF_OWN_COLUMNS = ("day", "fill", "level", "sum")  # roles that qualify a column of ours, and do not take its place
DATES = ("expiry", "snapshot_date", "balance_date")
COUNTS = ("subtract", "multiply", "reserved", "base", "subtract_base", "unavailable", "incoming")  # hold numbers
NO_DATE = r"0000-00-00|0001-01-01|1753-01-01|1900-01-01|0?1[/.]0?1[/.]1900"
_NUMBER = re.compile(r"-?\d+[.,]\d+|-\d+")


def roles_of(table: str) -> dict[str, str]:
    return ROLES.get(table, _ANYWHERE)


def _words(value: Any) -> Any:
    """A list, or one text with commas between its entries. TOML's numbers and flags count as their spelling."""
    entries = value.split(",") if isinstance(value, str) else value
    return [str(entry).strip() for entry in entries] if isinstance(entries, list) else entries


Words = Annotated[tuple[str, ...], BeforeValidator(_words)]


def value_key(cell: str | None) -> str:
    """`On-Hold` is `onhold`, `2.00` is `2`, and a cell that stands for nothing is empty."""
    text = folded(cell)
    if text in NOTHING or re.match(NO_DATE, text):
        return ""
    if _NUMBER.fullmatch(text):
        return re.sub(r"[.,]0+$", "", text)
    return re.sub(r"[^\w*]|_", "", text) or text


def wildcard(key: str) -> re.Pattern[str]:
    return re.compile(".*".join(map(re.escape, key.split("*"))), re.DOTALL)


class Meaning(BaseModel):
    """Either a role for the whole column, or verdicts on its rows by their value."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    means: str | None = None
    keep: Words = ()
    drop: Words = ()
    lock: Words = ()
    withhold: Words = ()  # left out, but its stock is not handed out
    pin: Words = ()
    complete: Words = ()  # its order leaves in one parcel
    kit: Words = ()  # the row may only stand for other rows of its order
    apart: Words = ()  # the parts of this kit may ship separately
    alone: Words = ()  # each unit is a parcel
    rename: dict[str, str] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_role(cls, value: Any) -> Any:
        return {"means": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_verdict_each(self) -> "Meaning":
        if self.means and (self.listed or self.rename):
            raise ValueError("give either a role or lists of values")
        for verdict in VERDICTS:
            for word in getattr(self, verdict):
                if (other := self.listed[value_key(word)]) != verdict:
                    raise ValueError(f"{word!r} is under both {verdict} and {other}")
        return self

    def check(self, table: str, header: str) -> None:
        """Raise ValueError unless a column of this table can have this meaning."""
        roles = roles_of(table)
        if self.means is not None and self.means not in roles:
            known = f"{', '.join(roles)}, or lists of values to keep, drop and lock"
            raise ValueError(f"{header!r} of the {table} cannot be {self.means!r}; use {known}")
        lists = ("keep", "drop", *LISTS.get(table, ()))
        if wrong := [verdict for verdict in self.listed.values() if verdict not in lists]:
            raise ValueError(f"the {table} have no list {wrong[0]}; use {', '.join(lists)} for {header!r}")

    def as_stated(self) -> str | dict[str, Any]:
        """As planner.toml has it."""
        return self.means or self.model_dump(mode="json", exclude_defaults=True)

    @cached_property
    def listed(self) -> dict[str, Verdict]:
        return {value_key(word): verdict for verdict in VERDICTS for word in getattr(self, verdict)}

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], Verdict]]:
        keys = sorted((key for key in self.listed if "*" in key), key=len, reverse=True)
        return [(wildcard(key), self.listed[key]) for key in keys]

    def verdict(self, key: str) -> Verdict | None:
        """For a `value_key`: by the value itself, else as true or false, else by the longest pattern that fits."""
        flag = read_flag(key)
        found = self.listed.get(key) or (self.listed.get(str(flag).lower()) if isinstance(flag, bool) else None)
        return found or next((verdict for pattern, verdict in self._patterns if key and pattern.fullmatch(key)), None)

    def verdict_on(self, cell: str | None) -> Verdict | None:
        return self.verdict(value_key(cell))

    def renamed(self, cell: str) -> str:
        """By the longest entry that fits. Names are exact, apart from `*`."""
        fitting = (old for old in self.rename if wildcard(old).fullmatch(cell.strip()))
        return self.rename.get(max(fitting, key=len, default=""), cell)
