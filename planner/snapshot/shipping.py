"""`[shipping]` and `[shipping.services.NAME]` of planner.toml."""

from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import polars as pl
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator, model_validator

from planner.errors import InputError
from planner.geography.units import DISTANCE, LENGTH, WEIGHT, Measure
from planner.schema.columns import Amount, TransitDays, Weight
from planner.schema.snapshot import SHIPPING
from planner.schema.spelling import Unreadable
from planner.schema.weekdays import read_weekdays

SHIPPING_NAME = "shipping.toml"  # `apply` writes the settings there, so that it never replaces a planner.toml


def _unit_of(measure: Measure) -> BeforeValidator:
    def read(text: Any) -> str:
        if not isinstance(text, str) or not (unit := measure.unit(text)):
            raise ValueError(f"{text!r} is not a unit of {measure.name}; use {measure.choices}")
        return unit

    return BeforeValidator(read)


class Terms(BaseModel):
    """What a service may say for itself. For anything else it takes what `[shipping]` says."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    weight_unit: Annotated[str, _unit_of(WEIGHT)] | None = None
    length_unit: Annotated[str, _unit_of(LENGTH)] | None = None
    distance_unit: Annotated[str, _unit_of(DISTANCE)] | None = None
    currency: Annotated[str, Field(pattern=r"^[^\s\d\p{C}]{1,8}$")] | None = None
    zone_distances: Annotated[list[Annotated[float, Field(gt=0)]], Field(min_length=1, max_length=98)] | None = None
    transit_days: Annotated[list[TransitDays], Field(min_length=1)] | None = None
    transit_on: str | None = None
    dim_divisor: Weight | None = None
    surcharge_percent: Annotated[Decimal, Field(gt=-100, le=1000, decimal_places=4)] | None = None
    surcharge: Amount | None = None
    card: str | None = None
    card_sheet: str | None = None
    zones: str | dict[str, str] | None = None  # one chart for all warehouses, or one for each
    zone_column: str | None = None

    @field_validator("transit_days", mode="before")
    @classmethod
    def _one_for_all_zones(cls, days: Any) -> Any:
        return days if isinstance(days, list | tuple) else [days]

    @field_validator("zone_distances")
    @classmethod
    def _rising(cls, distances: list[float]) -> list[float]:
        if any(far <= near for near, far in pairwise(distances)):
            raise ValueError("each zone must end further away than the one before it")
        return distances

    @field_validator("transit_on")
    @classmethod
    def _weekdays(cls, text: str) -> str:
        if isinstance(days := read_weekdays(text), Unreadable):
            raise ValueError(f"{text!r} {days.cause}")
        return days

    def charts(self) -> dict[str | None, str]:
        """By warehouse; None for all."""
        return {None: self.zones} if isinstance(self.zones, str) else dict((self.zones or {}).items())


class Shipping(Terms):
    usual_service: str | None = None  # that `ship_by` was promised for, if not the fastest
    services: dict[Annotated[str, Field(min_length=1)], Terms] = {}

    @model_validator(mode="after")
    def _one_currency(self) -> "Shipping":
        if len(named := {terms.currency for terms in self.by_service().values() if terms.currency}) > 1:
            raise ValueError(f"all prices must be in one currency, not {' and '.join(sorted(named))}")
        return self

    def by_service(self) -> dict[str | None, Terms]:
        return {None: self, **self.services}  # type: ignore[dict-item]

    def first(self, key: str) -> Any:
        """The value of `[shipping]`, or else of the first service that has one."""
        return next((value for terms in self.by_service().values() if (value := getattr(terms, key))), None)

    def of(self, service: str | None, key: str) -> Any:
        """The value of the service, or else of `[shipping]`."""
        return getattr(self.services.get(service or "", self), key) or getattr(self, key)

    def files(self) -> list[Path]:
        named = (name for terms in self.by_service().values() for name in (terms.card, *terms.charts().values()))
        return [Path(name) for name in named if name]

    def frame(self, **settled: str | None) -> pl.DataFrame | None:
        """As `Snapshot.shipping`; None if it says nothing. `settled` are the snapshot's own units and currency."""
        rows = [
            {key: f"{own.normalize():f}" if isinstance(own, Decimal) else own for key, own in terms} | {"service": name}
            for name, terms in self.by_service().items()
        ]
        rows[0] |= {key: self.first(key) for key in ("length_unit", "distance_unit", "currency")} | settled
        frame = pl.DataFrame([{name: row.get(name) for name in SHIPPING} for row in rows], SHIPPING)
        return frame if any(cells.count() for cells in frame) else None


def read_shipping(given: Any, prefix: str) -> Shipping:
    """`prefix` starts each line of the error."""
    try:
        return Shipping.model_validate(given)
    except ValidationError as error:
        raise InputError("\n".join(dict.fromkeys(prefix + _explained(fault) for fault in error.errors()))) from None


def _explained(fault: Any) -> str:
    keys, cause = fault["loc"], fault["msg"].removeprefix("Value error, ")
    own = keys[2:] if keys[:1] == ("services",) else keys
    if fault["type"] == "extra_forbidden":
        cause = f"is not known; use {', '.join((Shipping if own == keys else Terms).model_fields)}"
    elif own[:1] == ("zones",):
        cause = 'must be a file name, or one for each warehouse, as in { East = "east.csv" }'
    elif own[:1] == ("currency",):
        cause = 'must be a code or a sign, such as "USD"'
    return f"{'.'.join(['shipping', *map(str, keys[: len(keys) - len(own) + 1])])}: {cause}"


def anchored(terms: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Valid settings, with the carrier's files named so that they are found from any folder."""

    def whole(name: Any) -> Any:
        return {key: whole(own) for key, own in name.items()} if isinstance(name, dict) else str(folder / name)

    changed: dict[str, Any] = {key: whole(terms[key]) for key in ("card", "zones") if key in terms}
    if "services" in terms:
        changed["services"] = {name: anchored(own, folder) for name, own in terms["services"].items()}
    return terms | changed


def as_settings(shipping: pl.DataFrame) -> dict[str, Any]:
    """From `Snapshot.shipping` back to the `[shipping]` table. The cards and charts are in the snapshot's own."""
    terms = {}
    for row in shipping.iter_rows(named=True):
        service, amounts = row.pop("service"), ("dim_divisor", "surcharge_percent", "surcharge")
        terms[service] = {key: Decimal(own) if key in amounts else own for key, own in row.items() if own is not None}
    general = terms.pop(None)
    return general | ({"services": terms} if terms else {})
