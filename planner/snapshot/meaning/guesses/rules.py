"""Unknown columns in a table of rules, such as the warehouses. Any of them may be a rule that nothing obeys."""

import re
from collections.abc import Iterator

from planner.schema.spelling import read_flag
from planner.snapshot.findings import Answer, Certainty, Finding, ignored, means, read_as
from planner.snapshot.meaning.guesses.context import Context, nameless, units
from planner.snapshot.meaning.guesses.values import HELD, either, label, unusual_values
from planner.snapshot.meaning.probe import has_value
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.profiles.aliases import simplified
from planner.snapshot.profiles.meaning import value_key
from planner.snapshot.words.signs import says

_LIMITS = {  # what an unknown limit of a warehouse may be, by a sign in its header
    "daily_parcels": ("parcels", "it limits the parcels or orders of a day"),
    "daily_units": ("counted", "it limits the units of a day"),
    "max_units": ("counted", "it limits the units in all"),
    "max_weight": ("weight", "it limits a parcel's weight"),
}


def _unread(sheet: Sheet, context: Context, headers: list[str]) -> list[str]:
    """Less the columns that a restriction names."""
    restrictions = context.sheets.get("restrictions")
    named = set(map(simplified, restrictions.cells("column").drop_nulls())) if restrictions else set()
    return [header for header in headers if simplified(header) not in named and sheet.probe(header).sample]


def _doubted(sheet: Sheet, context: Context, sign: str) -> Iterator[tuple[str, Certainty]]:
    """The headers with this sign, and those that say nothing."""
    unnamed = nameless(sheet)
    for header in _unread(sheet, context, sheet.unknown):
        if says(header, sign) and not says(header, "no_rule"):
            yield header, "assumed" if sheet.name == "warehouses" else "guessed"
        elif header in unnamed:
            yield header, "guessed"


def named_limits(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """The words of a header say what is limited, as in "Daily order cap"."""
    free = [column for column in _LIMITS if column not in sheet.used | sheet.chosen]
    for header in _unread(sheet, context, sheet.unknown):
        if sheet.probe(header).numbers is None or says(header, "no_rule"):
            continue
        fitting = [column for column in _LIMITS if says(header, _LIMITS[column][0])]
        if says(header, "daily"):
            fitting = [column for column in fitting if column.startswith("daily")] * ("max_weight" not in fitting)
        else:
            fitting = [column for column in fitting if column == "max_weight" and says(header, "limit")]
        if len(fitting) == 1 and (column := fitting[0]) in free:
            free.remove(column)
            taken = read_as(column, header, _LIMITS[column][1])
            answers = taken, ignored(header)
            yield Finding(header, "looks like a limit", f"it is read as {column}", "guessed", taken, answers)


def limits(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """A number for a warehouse. It binds if it is below the queue's units and its header or its blanks say so."""
    for header, certainty in _doubted(sheet, context, "limit"):
        probe, worded = sheet.probe(header), says(header, "limit")
        if probe.numbers is None or not (worded or sheet.name == "warehouses") or says(header, "no_quantity"):
            continue
        filled = probe.where(bool)
        if probe.is_flag and filled.all():
            continue
        taken = None
        if sheet.name == "warehouses" and (worded or not filled.all()) and context.orders:
            queue = units(context.orders)
            if queue is not None and (says(header, "weight") or probe.numbers[filled].min() < queue.sum()):
                taken = means(header, {"lock": ["*"]}, "those warehouses are to take no new lines")
        elif sheet.name == "skus" and says(header, "packing"):
            taken = means(header, {"lock": ["*"]}, "orders with those SKUs are to stay as they are")
        answers = *_as_limit(sheet, header), *filter(None, [taken]), ignored(header)
        answers = answers if worded or taken else (answers[-1], *answers[:-1])
        effect = f"where it is filled, {HELD[sheet.name]}" if taken else ""
        yield Finding(header, "looks like a limit, and is not used", effect, certainty, taken, answers)


def _as_limit(sheet: Sheet, header: str) -> list[Answer]:
    free = [column for column in _LIMITS if sheet.name == "warehouses" and column not in sheet.used]
    free.sort(key=lambda column: not says(header, _LIMITS[column][0]))
    return [read_as(column, header, _LIMITS[column][1]) for column in free]


def rule_flags(sheet: Sheet, context: Context) -> Iterator[Finding]:
    for header, certainty in _doubted(sheet, context, "rule"):
        probe = sheet.probe(header)
        if not probe.is_flag:
            continue
        yes = [value for value in probe.values if read_flag(value_key(value))]
        forbids = sheet.name == "skus" and says(header, "rule") and not says(header, "permission")
        odd = yes if forbids else unusual_values(sheet, context, header)
        if not odd:
            continue
        usual = [value for value in probe.values if value not in odd]
        drop, lock = (means(header, {"keep": usual, own: odd}, label(sheet.name, own)) for own in ("drop", "lock"))
        evidence = f"looks like a flag, and some rows have {either(odd)}"
        if sheet.name not in HELD:
            yield Finding(header, evidence, "", certainty, answers=(drop, ignored(header)))
        elif sheet.name == "skus":
            alone = means(header, {"keep": usual, "alone": odd}, "each such unit is a parcel of its own")
            plain = says(header, "alone") and not says(header, "negated")
            answers, effect = ((alone, lock), alone.label) if plain else ((lock, alone), HELD["skus"])
            yield Finding(header, evidence, effect, certainty, answers[0], (*answers, ignored(header)))
        else:
            yield Finding(header, evidence, HELD[sheet.name], certainty, lock, (lock, drop, ignored(header)))


def site_lists(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """Cells that name warehouses, or a list under a header such as "Serves only"."""
    for header, certainty in _doubted(sheet, context, "rule"):
        probe = sheet.probe(header)
        if probe.is_flag or probe.cells.equals(sheet.cells("warehouse")):
            continue
        names = {name.strip() for text in probe.sample for name in re.split(r"[,;|/+]", text)}
        sites = names <= context.sites and not (probe.is_numeric and max(map(len, names)) < 3)
        if not sites and not (says(header, "rule") and not probe.is_numeric):
            continue
        evidence = "names warehouses, and is not used" if sites else "looks like a rule, and is not used"
        verdict = {"skus": "pin", "warehouses": "lock"}.get(sheet.name)
        stay = means(header, {verdict: ["*"]}, "nothing is to move under such a rule") if verdict else None
        taken = stay if says(header, "rule") or (sheet.name == "skus" and not has_value(probe.cells).all()) else None
        effect = ("lines of those SKUs stay where they are" if verdict == "pin" else HELD[sheet.name]) if taken else ""
        answers = *filter(None, [stay]), ignored(header, "it does not matter, or restrictions.csv says the same")
        yield Finding(header, evidence, effect, certainty, taken, answers if taken else answers[::-1])
