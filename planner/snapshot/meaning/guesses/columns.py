"""Which headers are our columns, where their names leave it open or mislead."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.findings import Finding, ignored, read_as
from planner.snapshot.meaning.guesses.context import Context, nameless, pairs, suspects
from planner.snapshot.meaning.match import closest, literal_columns, missing, required
from planner.snapshot.meaning.probe import SAMPLE
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.profiles.aliases import ALIASES, simplified
from planner.snapshot.profiles.profile import fitting
from planner.snapshot.values import value_type
from planner.snapshot.words.signs import is_just, says, spellings

# Since the first releases, a near miss of these optional columns stops --strict, and so does a cell that is unreadable.
ESTABLISHED = frozenset({
    "quantity", "available", "available_on", "safety_stock", "locked", "zone", "ship_by_latest", "ship_to",
    "max_parcels", "status", "max_units", "handling_cost", "daily_units", "daily_parcels", "open_days", "max_weight",
    "weight", "ships_alone", "cost_per_weight", "transit_days", "units", "parcels", "service",
})  # fmt: skip


def not_exported(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """A required column that the system's export is known to lack."""
    for column in (own for own in missing(sheet.name, sheet.used) if own in sheet.profile.lacks):
        none = read_as(column, "", "there is none")
        yield Finding(
            "", f"this system's export has no {column}", "it is blank on every line", "assumed", none, (none,)
        )


def row_per_unit(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """No column could be the quantity, and rows repeat."""
    if missing(sheet.name, sheet.used) != ["quantity"] or not len(sheet):
        return
    for header in suspects(sheet):
        numbers = sheet.probe(header).numbers
        is_id = len(set(numbers)) == len(sheet) if numbers is not None else True
        if says(header, "counted") or not (is_id or says(header, "descriptive")):
            return
    place = sheet.cells("order_id" if sheet.name == "orders" else "warehouse")
    if pl.Series(pairs(place, sheet.cells("sku"))).n_unique() < len(sheet):
        one_each = read_as("quantity", "", "that is right")
        evidence = "no column holds a quantity, and rows repeat their SKU"
        yield Finding("", evidence, "each row is one unit", "assumed", one_each, (one_each,))


def other_key(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """The SKUs or warehouses of the two files have nothing in common, but another column has the other file's."""
    other = context.stock if sheet is context.orders else context.orders
    spare = [header for header in sheet.raw.columns if not any(header in own for own in sheet.used.values())]
    for column in ("sku", "warehouse") if other and spare else ():
        assert other is not None
        header, theirs = sheet.header(column), other.cells(column)
        if not header or column in sheet.chosen or header == column or share(sheet.cells(column), theirs):
            continue
        shares = {own: share(sheet.raw.columns[own], theirs) for own in spare if own not in sheet.roles.stated}
        if shares and shares[best := max(shares, key=shares.__getitem__)] >= 0.5:
            evidence = f"has values that {other.raw.file} has too, and {quoted(header)} has none"
            taken = read_as(column, best, "that is right")
            answers = taken, read_as(column, header, "it is not")
            yield Finding(best, evidence, f"it is read as {column}", "assumed", taken, answers)


def share(cells: pl.Series, among: pl.Series) -> float:
    """How many of the distinct cells are `among` the others, by a sample."""
    some = cells.gather_every(len(cells) // SAMPLE + 1).drop_nulls().unique()
    return among.filter(among.is_in(some.implode())).n_unique() / max(len(some), 1)


def weights(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """The only column of numbers whose header speaks of weight."""
    if "weight" not in sheet.chosen | sheet.used:
        worded = (own for own in sheet.unknown if says(own, "weight") and not says(own, "no_weight"))
        if len(headers := [own for own in worded if sheet.probe(own).numbers is not None]) == 1:
            taken = read_as("weight", headers[0], "it is the weight of one unit")
            answers = taken, ignored(headers[0])
            yield Finding(headers[0], "looks like a weight", "it is read as one", "guessed", taken, answers)


def weight_units(sheet: Sheet, _: Context) -> Iterator[Finding]:
    if sheet.header("weight") and "weight_unit" not in sheet.chosen | sheet.used:
        for header in sheet.unknown:
            if (values := sheet.probe(header).values) and all(is_just(value, "measure") for value in values):
                taken = read_as("weight_unit", header)
                yield Finding(header, "holds units of weight", "it is read as weight_unit", taken=taken)
                return


def near_misses(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """An unknown header that is spelled almost like an optional column which is not found."""
    for column in ALIASES[sheet.name]:
        if column in (*sheet.used, *sheet.chosen, *required(sheet.name), *literal_columns(sheet.name), "available"):
            continue
        established = column in ESTABLISHED
        unknown = sheet.unknown if established else nameless(sheet)
        if value_type(sheet.name, column) is date:
            unknown = [
                header
                for header in unknown
                if not sheet.probe(header).is_numeric or sheet.probe(header).days is not None
            ]
        hints = spellings(f"like_{sheet.name}_{column}") or (f"{column}*",)
        header = closest(column, unknown, 0.85) or next(iter(fitting(hints, unknown, literally=True)), None)
        if header and (established or len(simplified(header)) <= len(column) + 1):
            answers = read_as(column, header), read_as(column, "", "it is not")
            yield Finding(header, "is not used", certainty="assumed" if established else "guessed", answers=answers)
