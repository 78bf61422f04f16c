"""What has changed in an export since `planner init` noted its columns and statuses."""

from collections.abc import Iterator

from planner.snapshot.findings import Finding, ignored, means
from planner.snapshot.meaning.guesses.context import Context
from planner.snapshot.meaning.guesses.values import either, label
from planner.snapshot.meaning.match import listed
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.meaning.verdicts import verdict_by
from planner.snapshot.profiles.aliases import simplified
from planner.snapshot.profiles.meaning import value_key
from planner.snapshot.words.signs import says

NEW = "is new since `planner init` ran"
CONFIRM = "run `planner init` to confirm it"
GONE = "is gone since `planner init` ran"
_EFFECTS = {"keep": "is planned as usual", "lock": "locks its rows", "drop": "is left out", "withhold": "is left out"}


def statuses(sheet: Sheet) -> dict[str, list[str]]:
    """By header, the values of the columns that judge rows. Not those of ids, addresses, dates and counts."""
    found = {}
    for header, meanings in sheet.roles.verdicts.items():
        catch_all = any("*" in meaning.listed for meaning in meanings)
        if sheet.probe(header).values and (says(header, "status") or not catch_all):
            found[header] = sheet.probe(header).values
    return found


def new_columns(sheet: Sheet, _: Context) -> Iterator[Finding]:
    if not (seen := sheet.settings.seen.get(sheet.name)):
        return
    chosen = [own for wanted in sheet.settings.columns.get(sheet.name, {}).values() for own in listed(wanted)]
    known = set(map(simplified, (*seen.columns, *sheet.by_user, *chosen)))
    present = set(map(simplified, sheet.raw.columns))
    for header in sheet.raw.columns:
        if simplified(header) not in known:
            if header in sheet.unknown:
                yield Finding(header, f"{NEW}, and is not used", certainty="assumed", answers=(ignored(header),))
            else:
                yield Finding(header, f"{NEW}; run it again to confirm how the column is read", certainty="assumed")
    for header in seen.columns:
        if simplified(header) not in present:
            yield Finding(header, f"{GONE}; run it again if that is meant", certainty="assumed")


def unconfirmed(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """`planner init --yes` chose these columns, and nobody has looked."""
    seen = sheet.settings.seen.get(sheet.name)
    for column in (own for own in seen.unconfirmed if own in sheet.chosen) if seen else ():
        header = sheet.header(column)
        evidence = f"was taken for {column} by its cells alone" if header else f"no column was found for {column}"
        yield Finding(header or "", f"{evidence}; {CONFIRM}", certainty="guessed")


def new_values(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """Those that no convention knows have their own finding."""
    seen = sheet.settings.seen.get(sheet.name)
    doubted = {own.header for own in sheet.findings if own.certainty == "assumed"}
    for header, values in statuses(sheet).items() if seen else ():
        if seen and header in seen.columns and header not in doubted:
            stated = sheet.settings.meaning.get(sheet.name, {}).get(header)
            known = {*map(value_key, seen.values.get(header, ())), *(stated.listed if stated else ())}
            lists: dict[str, list[str]] = {}
            for value in (new := [value for value in values if value_key(value) not in known]):
                lists.setdefault(verdict_by(sheet.roles.verdicts[header], value) or "lock", []).append(value)
            if new:
                effect = " and ".join(f"{either(own)} {_EFFECTS.get(to, 'ties its rows')}" for to, own in lists.items())
                others = (
                    means(header, {own: new}, label(sheet.name, own))
                    for own in ("keep", "drop")
                    if [own] != list(lists)
                )
                answers = means(header, lists, "that is right"), *others
                yield Finding(header, f"has a value that {NEW}", effect, "assumed", answers=answers)
