"""How the stock's counts relate: which is a part of which, and what of it the queue holds."""

import re
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from planner.snapshot.faults import quoted
from planner.snapshot.findings import Answer, Certainty, Finding, both, ignored, means, read_as
from planner.snapshot.meaning.guesses.context import Context, nameless, suspects
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.words.signs import is_harmless, says

_MOST_COLUMNS = 12  # whose sums are tried: 286 sets of two or three
_TRIAL_ROWS = 500  # on which a sum is tried before all rows are
_SLIPS = 0.05  # the share of rows in which a sum may fail, since systems cut a negative count off at 0
_OFTEN = 0.1  # the share of its filled rows in which a count must exceed the quantity to be no part of it
_WHOLE = re.compile(r"-?\d+([.,]0+)?")
Counts = dict[str, np.ndarray]


def numbers_of(sheet: Sheet, headers: list[str]) -> Counts:
    """Those of the columns that hold numbers other than 0."""
    found = {header: sheet.probe(header).numbers for header in headers}
    return {header: own * sheet.counting for header, own in found.items() if own is not None and own.any()}


def countable(sheet: Sheet, headers: list[str]) -> list[str]:
    """Less the prices and the like, if they have decimals. Those are slow to read, and no part of a sum of units."""
    return [own for own in headers if not is_harmless(own) or all(map(_WHOLE.fullmatch, sheet.probe(own).sample))]


def parts_of(whole: np.ndarray, columns: Counts) -> tuple[str, ...]:
    """The fewest columns that add up to `whole`, row by row."""
    some = slice(None, None, len(whole) // _TRIAL_ROWS + 1)
    headers = [header for header, own in columns.items() if own.any()][:_MOST_COLUMNS]
    for parts in (*combinations(headers, 2), *combinations(headers, 3)) if np.count_nonzero(whole) > 1 else ():
        if np.isclose(whole[some], sum(columns[part][some] for part in parts)).mean() >= 1 - _SLIPS:
            fits = np.isclose(whole, sum(columns[part] for part in parts))
            if all(fits[columns[part] != 0].mean() >= 1 - 2 * _SLIPS for part in parts):
                return parts
    return ()


def as_sum(parts: tuple[str, ...] | list[str]) -> str:
    return " + ".join(map(quoted, parts))


def _quantity(sheet: Sheet) -> tuple[str, np.ndarray] | None:
    header = sheet.header("quantity")
    return next(iter(numbers_of(sheet, [header]).items()), None) if header else None


def _explained(headers: list[str], evidence: str) -> Iterator[Finding]:
    for header in headers:
        yield Finding(header, evidence, "it is not needed", taken=ignored(header))


def movements(sheet: Sheet, _: Context) -> Iterator[Finding]:
    for header in [own for own in suspects(sheet) if says(own, "opening")][:1]:
        yield from steps_from(sheet, header)


def steps_from(sheet: Sheet, opening: str) -> Iterator[Finding]:
    """An opening balance, and what came and went since, lead to the quantity."""
    unknown = numbers_of(sheet, countable(sheet, sheet.unknown))
    if opening not in unknown or not (found := _quantity(sheet)):
        return
    change, moves = found[1] - unknown.pop(opening), list(unknown)[:_MOST_COLUMNS]
    cells = np.array([unknown[header] for header in moves]).reshape(len(moves), len(change)).T
    signs = np.linalg.lstsq(cells, change)[0].round()
    if np.abs(signs).max(initial=0) <= 1 and np.allclose(cells @ signs, change):
        used = [header for header, sign in zip(moves, signs, strict=True) if sign]
        yield from _explained([opening, *used], f"is part of the sum that leads to {quoted(found[0])}")


def repeated_level(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """Each bin's row has the whole warehouse's count."""
    if (sheet.own_layout and not suspects(sheet)) or sheet.header("available_on") or not context.shelves_repeat:
        return
    if sheet.roles.having("snapshot_date", "balance_date"):
        return
    rows = context.by_shelf(np.ones(len(sheet)))
    several = (rows > 1)[context.shelf] & sheet.counting
    own = [header for column in ("quantity", "available") if (header := sheet.header(column))]
    counts = numbers_of(sheet, [*own, *sheet.roles.having("reserved")])
    level = {
        header: cells
        for header, cells in counts.items()
        if np.allclose((context.by_shelf(cells) / np.maximum(rows, 1))[context.shelf][several], cells[several])
    }
    repeated = [header for header in own if header in level and header not in sheet.roles.stated]
    if not repeated or not (cells := level[repeated[0]])[several].any():
        return
    header, evidence = repeated[0], "is the same on each row of a SKU at a warehouse"
    once = both("it is their total", *(means(own, "level") for own in repeated))
    for other, part in numbers_of(sheet, suspects(sheet)).items():
        if np.allclose(context.by_shelf(part)[context.shelf][sheet.counting], cells[sheet.counting]):
            taken = (
                read_as("quantity", other)
                if list(counts) == [sheet.header("quantity")]
                else both("", once, ignored(other))
            )
            yield Finding(header, f"{evidence}, and {quoted(other)} adds up to it", "it counts once", taken=taken)
            return
    enough = (context.by_shelf(cells) / np.maximum(rows, 1) >= context.claims)[rows > 1].all()
    if not sheet.own_layout and cells[several].max() > 1 and (enough or header != sheet.header("quantity")):
        answers = once, both("the rows add up", *(means(own, "sum") for own in repeated))
        yield Finding(header, evidence, "it counts once", "guessed", once, answers)


def beside_the_quantity(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """Blocked or damaged units that are no part of the quantity, and must not be taken off it."""
    unknown = [header for header in suspects(sheet) if says(header, "bad_stock") or says(header, "coming")]
    bad = numbers_of(
        sheet, [own for own in sheet.roles.having("unavailable") if own not in sheet.roles.stated] + unknown
    )
    if not bad or not (found := _quantity(sheet)):
        return
    header, quantity = found
    exceeding = [
        own
        for own, cells in bad.items()
        if not says(own, "coming") and (cells > np.maximum(quantity, 0))[cells > 0].sum() > _OFTEN * (cells > 0).sum()
    ]
    if exceeding:
        evidence = f"is no part of {quoted(header)}, which {quoted(exceeding[0])} exceeds in some rows"
    elif says(header, "good_stock"):
        evidence = f"is no part of {quoted(header)}, which counts good units"
    else:
        return
    yield from _explained(list(bad), evidence)


def net_quantity(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """The quantity is what is left after the reserved units: another column is the two together."""
    if not numbers_of(sheet, suspects(sheet)) or sheet.header("available") or not (found := _quantity(sheet)):
        return
    (header, quantity), wholes = found, numbers_of(sheet, countable(sheet, sheet.unknown))
    known = numbers_of(sheet, sheet.roles.having("reserved"))
    for (whole, cells), (held, units) in product(wholes.items(), (known or wholes).items()):
        if held == whole or not parts_of(cells, {header: quantity, held: units}):
            continue
        if known or (context.tracks(units) and not context.covers(quantity)):
            columns = read_as("quantity", whole), read_as("available", header)
            gross = both("that is right", *columns, means(held, "reserved"))
            effect = f"it is read as quantity, and {quoted(header)} as available"
            certainty: Certainty = "guessed" if "quantity" in sheet.chosen else "sure"
            answers = gross, ignored(whole, "it is not")
            yield Finding(whole, f"is {as_sum([header, held])}", effect, certainty, gross, answers)
            return


def parts_of_quantity(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """Columns that add up to the quantity are its free and its held units. The queue shows which is which."""
    unnamed = numbers_of(sheet, nameless(sheet))
    if not unnamed or not (found := _quantity(sheet)) or sheet.roles.having("snapshot_date", "balance_date"):
        return
    header, quantity = found
    unknown = unnamed | numbers_of(sheet, countable(sheet, sheet.unknown))
    known = numbers_of(sheet, [*sheet.used.get("available", ()), *sheet.roles.having("reserved", "unavailable")])
    parts = parts_of(quantity, known | unknown)
    if not (open_parts := [part for part in parts if part in unknown]):
        return
    evidence = f"is a part of {quoted(header)}, which is {as_sum(parts)}"
    if sheet.header("available"):
        yield from _explained(open_parts, evidence)
        return
    covering = [part for part in open_parts if context.covers(unknown[part])]
    tracking = [part for part in covering if context.tracks(unknown[part])]
    named = [part for part in open_parts if says(part, "held")]
    held = min(filter(None, (tracking, named)), key=len, default=covering)
    held = [] if set(parts) & set(sheet.roles.having("reserved")) else held
    if len(held) <= 1 and len(free := [part for part in open_parts if part not in held]) == 1:
        taken = both(
            "it counts the free units", read_as("available", free[0]), *(means(own, "reserved") for own in held)
        )
        answers: tuple[Answer, ...] = taken, both("they do not matter", *map(ignored, open_parts))
        certainty: Certainty = "guessed" if held and not (named or tracking) else "sure"
        yield Finding(free[0], evidence, "it is read as available", certainty, taken, answers)
        return
    likeliest = sorted(open_parts, key=lambda part: (part in held, -unknown[part].sum()))
    withheld = open_parts if covering else likeliest[1:]
    choices = (
        both(
            f"{quoted(part)} is what is free",
            read_as("available", part),
            *(ignored(own) for own in open_parts if own != part),
        )
        for part in likeliest
    )
    answers = *choices, both("they do not matter", *map(ignored, open_parts))
    taken = both("", *(means(part, "reserved" if part in withheld else "ignore") for part in open_parts))
    yield Finding(
        likeliest[0], evidence, f"the units in {as_sum(withheld)} are not handed out", "guessed", taken, answers
    )


def held_by_the_queue(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """A column, or what it leaves of the quantity, is just what the queue's lines hold on most shelves."""
    unknown = numbers_of(sheet, nameless(sheet))
    if not unknown or sheet.header("available") or sheet.roles.having("reserved") or not (found := _quantity(sheet)):
        return
    quantity = found[1]
    for header, cells in unknown.items():
        if (
            np.array_equal(cells, quantity)
            or (cells > np.maximum(quantity, 0)).any()
            or sheet.roles.having("snapshot_date")
        ):
            continue
        for held, taken, role, evidence in (
            (cells, means(header, "reserved", "it counts reserved units"), "reserved units", "is"),
            (quantity - cells, read_as("available", header, "it counts the free units"), "available", "leaves"),
        ):
            if context.tracks(held):
                exact = np.array_equal(context.by_shelf(held), context.claims)
                certainty: Certainty = "sure" if exact else "guessed"
                evidence += " what the orders hold of most SKUs"
                yield Finding(header, evidence, f"it is read as {role}", certainty, taken, (taken, ignored(header)))
                return
