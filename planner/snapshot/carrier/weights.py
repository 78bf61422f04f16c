"""Brings all weights and sizes to one unit, whether a row, a header or the settings name theirs."""

import re
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.geography.units import LENGTH, WEIGHT, Measure
from planner.schema import limits
from planner.schema.snapshot import MILLIONTHS, SIZES
from planner.schema.spelling import Unreadable, folded
from planner.snapshot.carried import carried
from planner.snapshot.carrier import labels
from planner.snapshot.carrier.files import Carrier
from planner.snapshot.cells import numbers
from planner.snapshot.config import Headers
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.findings import Finding
from planner.snapshot.table import Coded, Table

_SIZE_HEADER = "(item|unit|product|package|shipping)?{}(in)?(mm|cm|m|in|inch|inches)?"
_SIZE_UNIT_HEADER = "(length|size|dimensions?)(unit|units|uom)"


class Weights(NamedTuple):
    table: Table
    column: str
    units: Coded  # None where nothing names one

    def named(self) -> Counter[str | None]:
        given = self.table.array(self.column, lambda _: True, False, bool)
        counts = np.bincount(self.units.codes[given], minlength=len(self.units.values))
        return sum((Counter({unit: int(n)}) for unit, n in zip(self.units.values, counts, strict=True)), Counter())


def settle_weights(tables: dict[str, Table], carrier: Carrier, faults: Faults) -> str | None:
    """Convert the tables' weights to one unit, and return it. None if no unit is named anywhere."""
    shipping, sites = carrier.shipping, tables.get("warehouses")
    sources = [(card.table, "up_to_weight", shipping.of(card.service, "weight_unit")) for card in carrier.cards]
    sources += [(sites, "max_weight", shipping.weight_unit)] if sites and "max_weight" in sites.values else []
    matters = bool(sources) or ("lanes" in tables and tables["lanes"].array("cost_per_weight", bool, 0).any())
    sources += [(tables["skus"], "weight", shipping.weight_unit)] if "skus" in tables else []
    weights = [
        Weights(table, column, _weight_units(table, column, unit, carrier, faults if matters else Faults()))
        for table, column, unit in sources
    ]
    weights = [own for own in weights if own.column in own.table.values]
    named = [unit for own in weights for unit, _ in own.named().most_common() if unit]
    if (base := shipping.weight_unit or next(iter(named), None)) is None:
        return None
    for own in weights:
        if matters and None in own.named():
            advice = "if they are not, set weight_unit under [shipping] in planner.toml"
            own.table.report(Finding("", "some weights name no unit", f"they are taken as {base}; {advice}", "guessed"))
        _convert(own, base)
    return base


def _weight_units(table: Table, column: str, usual: str | None, carrier: Carrier, faults: Faults) -> Coded:
    """The header's unit holds for the whole column. Else the row's does, else that of its service."""
    cells = table.ids.pop("weight_unit", None)
    if unit := WEIGHT.unit_in(table.headers.get(column, "")):
        return Coded.same(unit, len(table))
    units = Coded.same(usual, len(table))
    if "service" in table.ids and carrier.shipping.services:
        services = Coded.of(table.ids["service"])
        own = [carrier.shipping.of(name, "weight_unit") if name else usual for name in services.values]
        units = Coded(services.codes, own)
    return units if cells is None else _row_units(table, table.headers["weight_unit"], cells, WEIGHT, units, faults)


def _row_units(table: Table, header: str, cells: pl.Series, measure: Measure, usual: Coded, faults: Faults) -> Coded:
    texts = Coded.of(cells)
    units = Coded(texts.codes, [measure.unit(text or "") for text in texts.values])
    known = units.array(bool, False, bool)
    unknown = ~known & texts.array(lambda text: not labels.is_blank(text), False, bool)
    cause = f"is not a unit of {measure.name}; use {measure.choices}"
    faults.add_rows(table.file, table.rows, unknown, header, lambda at: f"{quoted(texts.at(at))} {cause}")
    return units.where(known, usual)


def _convert(weights: Weights, base: str) -> None:
    """To millionths, a unit's weight downwards and a limit upwards: what fits exactly then fits still."""
    table, column, units = weights
    if others := sorted(unit for unit in weights.named() if unit not in (base, None) if unit):
        table.notes.append(f"weights in {' and '.join(others)} are converted to {base}")
        rounded, values = floor if column == "weight" else ceil, table.values[column]
        pairs, codes = np.unique(values.codes.astype(np.int64) * len(units.values) + units.codes, return_inverse=True)
        converted = []
        for value, unit in zip(*np.divmod(pairs, len(units.values)), strict=True):
            weight, factor = values.values[value], WEIGHT.factor(units.values[unit], base)
            converted.append(weight and Decimal(rounded(Fraction(weight) * factor * MILLIONTHS)).scaleb(-6))
        table.values[column] = Coded(codes, converted)


def sku_sizes(skus: Table | None, chosen: Headers, carrier: Carrier, faults: Faults) -> dict[str, pl.Series]:
    """By row, in millionths of the `length_unit`. They are read only if some service bills by size."""
    if skus is None or not carrier.shipping.first("dim_divisor"):
        return {}
    base, sizes = carrier.shipping.first("length_unit"), {}
    row_units = carried(skus, "length_unit", chosen, lambda key: re.fullmatch(_SIZE_UNIT_HEADER, key) and 1, faults)
    for name in SIZES:
        pattern = re.compile(_SIZE_HEADER.format("(length|depth)" if name == "length" else name))
        if found := carried(skus, name, chosen, lambda key, own=pattern: own.fullmatch(key) and 1, faults):  # type: ignore[misc]
            units = Coded.same(LENGTH.unit_in(found.header) or base, len(skus))
            if row_units and not LENGTH.unit_in(found.header):
                units = _row_units(skus, *row_units, LENGTH, units, faults)
            if base is None and any(units.values):
                faults.add(skus.file, "has sizes with a unit, so [shipping] must give the length_unit of dim_divisor")
            sizes[name] = _lengths(skus, *found, units, base, faults).alias(name)
    lacking = len(skus) if len(sizes) < len(SIZES) else pl.DataFrame(sizes).null_count().max_horizontal().item()
    if lacking:
        evidence = f"{lacking:,} of {len(skus):,} SKUs lack a length, width or height"
        skus.report(Finding("", evidence, "dim_divisor does not hold for those", "guessed"))
    return sizes if len(sizes) == len(SIZES) else {}


def _lengths(skus: Table, header: str, cells: pl.Series, units: Coded, base: str | None, faults: Faults) -> pl.Series:
    texts = Coded.of(cells)
    found = [None if labels.is_blank(text) else numbers.readings(folded(text)) for text in texts.values]
    mark = numbers.evident_mark(filter(None, found)) or (None if cells.str.contains(",").any() else "dot")
    values = [None if own is None else numbers.choose(own, mark) for own in found]
    beyond = Unreadable(f"should be from 0 to {limits.AMOUNT}")
    values = [beyond if isinstance(own, Decimal) and not 0 <= own <= limits.AMOUNT else own for own in values]
    sizes = Coded(texts.codes, values)
    bad = sizes.array(lambda own: isinstance(own, Unreadable), False, bool)
    faults.add_rows(skus.file, skus.rows, bad, header, lambda at: f"{quoted(texts.at(at))} {sizes.at(at).cause}")
    given = sizes.array(lambda own: float(own) if isinstance(own, Decimal) else np.nan, np.nan, float)
    factors = units.array(lambda unit: float(LENGTH.factor(unit, base)), 1, float)
    return pl.Series(np.rint(given * factors * MILLIONTHS), nan_to_null=True).cast(pl.Int64)
