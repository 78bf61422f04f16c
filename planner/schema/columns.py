"""The types of cells, and how a rule declares a column of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, get_args

import polars as pl
from pydantic import Field

from planner.schema import limits
from planner.schema.spelling import Unreadable

Id = Annotated[str, Field(min_length=1, max_length=limits.ID_LENGTH)]
Day = Annotated[date, Field(ge=limits.FIRST_DATE, le=limits.LAST_DATE)]
Units = Annotated[Decimal, Field(ge=0, le=limits.QUANTITY, decimal_places=limits.QUANTITY_DECIMALS)]
Count = Annotated[Decimal, Field(ge=-limits.QUANTITY, le=limits.QUANTITY, decimal_places=limits.QUANTITY_DECIMALS)]
Amount = Annotated[Decimal, Field(ge=0, le=limits.AMOUNT, decimal_places=6)]
SignedAmount = Annotated[Decimal, Field(ge=-limits.AMOUNT, le=limits.AMOUNT, decimal_places=6)]
Weight = Annotated[Decimal, Field(gt=0, le=limits.AMOUNT, decimal_places=6)]
Capacity = Annotated[int, Field(ge=0, le=limits.QUANTITY * 1000)]
TransitDays = Annotated[int, Field(ge=0, le=limits.TRANSIT_DAYS)]

_DTYPES: dict[Any, type[pl.DataType]] = {bool: pl.Boolean, int: pl.Int64, Decimal: pl.Int64, date: pl.Date}


@dataclass(frozen=True)
class Column:
    """All that the reader, the stored plan and `apply` need to know of a rule's column.

    The snapshot has the column if it has a `default`, or if some row has a value. Decimals are held in millionths.
    """

    table: str
    name: str
    cell: Any  # its type and range, for pydantic
    description: str | None = None
    aliases: tuple[str, ...] = ()  # other systems' headers, in groups from the most exact; each is "one, two, three"
    required: bool = False
    default: Any = None  # for a blank, as the snapshot holds it
    literal: bool = False  # only this very header counts, since other systems mean something else by its like
    read: Callable[[str], str | Unreadable] | None = None  # checks a text, and gives it its one spelling
    of_order: Callable[[pl.Expr], pl.Expr] | None = None  # makes one value of those on an order's lines

    @property
    def kind(self) -> Any:
        """The plain type of its cells."""
        kind = get_args(self.cell)[0] if hasattr(self.cell, "__metadata__") else self.cell
        return kind if kind in _DTYPES else str

    @property
    def dtype(self) -> type[pl.DataType]:
        return _DTYPES.get(self.kind, pl.String)
