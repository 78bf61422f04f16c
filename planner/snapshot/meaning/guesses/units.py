"""Unknown columns that may change how many units a row stands for."""

from collections.abc import Iterator

import numpy as np

from planner.snapshot.findings import Answer, Finding, both, ignored, means, read_as
from planner.snapshot.meaning.guesses.context import Context, by_header, nameless, suspects, units
from planner.snapshot.meaning.guesses.counts import as_sum, numbers_of, parts_of
from planner.snapshot.meaning.guesses.values import HELD
from planner.snapshot.meaning.quantities import AS_EXPORTED
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.profiles.meaning import value_key
from planner.snapshot.words.english import words
from planner.snapshot.words.signs import is_just, says

_FEW_UNITS = 4  # a column with more values, each on one row, names the units and does not measure them


def _open(sheet: Sheet) -> list[str]:
    """In a file of our own the quantity is worked out already."""
    return [] if AS_EXPORTED in sheet.raw.columns else suspects(sheet)


def _lock_others(sheet: Sheet, header: str, *usual: str) -> Answer | None:
    """Lock the rows with another value, unless that is all of them: a column that singles none out shows nothing."""
    if sheet.probe(header).where(lambda cell: value_key(cell) in ("", *usual))[sheet.counting].any():
        return means(header, {"keep": list(usual), "lock": ["*"]}, "rows with such units must stay as they are")
    return None


def variants(sheet: Sheet, _: Context) -> Iterator[Finding]:
    skus = sheet.used.get("sku", [])
    for header in sheet.unknown if len(skus) == 1 and skus != ["sku"] else ():
        if says(header, "variant") and sheet.probe(header).sample:
            answers = read_as("sku", [*skus, header], "it is a part of the SKU"), ignored(header)
            effect = "items that differ only in it count as one SKU"
            yield Finding(header, "is not used", effect, by_header(header, "variant"), answers=answers)


def factors(sheet: Sheet, _: Context) -> Iterator[Finding]:
    for header in _open(sheet):
        if says(header, "factor") and (probe := sheet.probe(header)).is_numeric and not probe.is_flag:
            taken = _lock_others(sheet, header, "0", "1")
            effect = f"where it is not 1, {HELD[sheet.name]}" if taken else ""
            has_zeros = probe.where(lambda cell: value_key(cell) == "0")[sheet.counting].any()  # which no factor is
            first = taken if has_zeros else means(header, "multiply", "it is one")
            answers = *filter(None, [first]), ignored(header)
            yield Finding(
                header, "looks like a factor on the quantity", effect, by_header(header, "factor"), taken, answers
            )


def measures(sheet: Sheet, _: Context) -> Iterator[Finding]:
    for header in _open(sheet):
        probe = sheet.probe(header)
        is_id = len(probe.values) == len(sheet) > _FEW_UNITS
        packs = all(is_just(value, "packs") for value in probe.values)
        if probe.values and not probe.is_numeric and (packs or says(header, "unit")) and not is_id:
            unit = means(header, "unit", "it is one")
            taken = None if sheet.roles.having("unit", "base_unit") else unit
            certainty = "assumed" if packs else by_header(header, "unit")
            effect = "it is read as one" if taken else ""
            yield Finding(header, "looks like a unit of measure", effect, certainty, taken, (unit, ignored(header)))


def done_and_open(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """Two unknown columns add up to an order's quantity: what has left, and the rest. The rest is the larger."""
    unknown = numbers_of(sheet, [header for header in nameless(sheet) if header in _open(sheet)])
    if len(unknown) < 2 or sheet.roles.having("subtract") or (ordered := units(sheet)) is None:
        return
    if parts := parts_of(ordered * sheet.counting, unknown):
        *gone, rest = sorted(parts, key=lambda part: unknown[part].sum())
        answers = (
            both("it is what is left to ship", read_as("quantity", rest), *map(ignored, gone)),
            both("they do not matter", *map(ignored, parts)),
        )
        taken = both("", ignored(rest), *(means(part, {"keep": ["0"], "lock": ["*"]}) for part in gone))
        effect = f"orders with units in {as_sum(gone)} stay as they are"
        yield Finding(rest, f"is a part of the quantity, which is {as_sum(parts)}", effect, "guessed", taken, answers)


def gone_units(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """A count that is 0 on most lines and never above the line's own, as the units that have shipped are."""
    unknown = numbers_of(sheet, [header for header in nameless(sheet) if header in _open(sheet)])
    for header, cells in unknown.items() if unknown and (ordered := units(sheet)) is not None else ():
        within = ((cells >= 0) & (cells <= ordered) & (cells % 1 == 0)).all()
        if within and cells.max() > 1 and np.count_nonzero(cells) * 2 <= sheet.counting.sum():
            taken, effect, answers = _in_orders(sheet, header)
            yield Finding(header, "counts a part of some lines' quantity", effect, "guessed", taken, answers)


def second_quantities(sheet: Sheet, _: Context) -> Iterator[Finding]:
    for header in _open(sheet):
        probe = sheet.probe(header)
        if not says(header, "quantity") or says(header, "factor") or is_just(words(header)[-1], "no_quantity"):
            continue
        repeats = says(header, "counted") and any(
            probe.cells.equals(sheet.raw.columns[own]) for own in sheet.used.get("quantity", ())
        )
        if probe.is_numeric and not repeats and probe.cells.filter(sheet.counting).str.contains("[1-9]").any():
            taken, effect, answers = (_in_orders if sheet.name == "orders" else _in_stock)(sheet, header)
            yield Finding(header, "looks like a second quantity", effect, by_header(header, "quantity"), taken, answers)


def _in_orders(sheet: Sheet, header: str) -> tuple[Answer | None, str, tuple[Answer, ...]]:
    lock, gone = _lock_others(sheet, header, "0"), means(header, "subtract", "these units will not ship, or have")
    rest = read_as("quantity", header, "it is what is left to ship")
    answers = (gone, lock) if says(header, "gone") else (lock, gone)
    effect = f"where it is not 0, {HELD['orders']}" if lock else ""
    if not lock and not says(header, "gone"):
        return None, effect, (ignored(header), rest, gone)
    return lock, effect, (*filter(None, answers), rest, ignored(header))


def _in_stock(sheet: Sheet, header: str) -> tuple[Answer | None, str, tuple[Answer, ...]]:
    reserved, bad = means(header, "reserved", "they are reserved"), means(header, "unavailable", "they cannot ship")
    cells, quantity = sheet.probe(header).numbers, units(sheet)
    within = cells is not None and quantity is not None and (np.abs(cells) <= np.maximum(quantity, 0)).all()
    if says(header, "coming") or sheet.header("available") or (not within and not says(header, "held")):
        return None, "", (ignored(header, "they are no part of the quantity"), reserved, bad)
    answers = (bad, reserved) if says(header, "bad_stock") else (reserved, bad)
    taken = reserved if within else means(header, {"keep": ["0"], "lock": ["*"]})
    return taken, HELD["stock"], (*answers, ignored(header))
