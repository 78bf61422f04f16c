"""Columns of a few values, which may say that a row is not to be planned: statuses, flags and marks."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from planner.schema.spelling import read_flag
from planner.snapshot.faults import quoted
from planner.snapshot.findings import Certainty, Finding, ignored, means
from planner.snapshot.meaning.guesses.context import Context, by_header, follows_from, nameless, suspects, units
from planner.snapshot.meaning.probe import FEW_VALUES
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.meaning.verdicts import Judged, verdict_by
from planner.snapshot.profiles.meaning import Meaning, Verdict, value_key
from planner.snapshot.profiles.profile import Convention, conventions_of, fitting
from planner.snapshot.words.signs import is_just, says, spells
from planner.text import counted

_FEW_STATES = 4  # a column with more values, none of them known, is likelier a category or a province
_CODE_LENGTH = 3  # a mark such as E or QI
_NEEDED = 0.1  # the share of a value's shelves that lack stock without it, above which it marks usable stock
HELD = {
    "orders": "their orders stay as they are",
    "stock": "their units are not handed out",
    "warehouses": "those warehouses take no new lines",
    "skus": "orders with those SKUs stay as they are",
}
_EFFECTS: dict[Verdict, str] = {"complete": "their orders ship complete", "keep": "they are planned as usual"}
_LABELS = {
    "lock": "such rows must stay as they are",
    "keep": "such rows are to be planned",
    "drop": "such rows are to be left out",
    "complete": "such orders must ship complete",
}
_LABELS_BY_TABLE = {
    "stock": {"lock": "such units are reserved", "keep": "such units can ship", "drop": "such units cannot ship"},
    "warehouses": {"lock": "they are to take no new lines", "keep": "they are open", "drop": "they are closed"},
}


def label(table: str, verdict: str) -> str:
    """What the user says by giving this verdict."""
    return _LABELS_BY_TABLE.get(table, {}).get(verdict, _LABELS[verdict])


def either(values: list[str]) -> str:
    return " or ".join(map(quoted, values[:3])) + (" or the like" if len(values) > 3 else "")


def tally(sheet: Sheet, header: str, among: np.ndarray | None = None) -> Counter[str]:
    """The rows that count, by value. Values that differ only in spelling are one, and a blank is ""."""
    codes, cells = sheet.probe(header).coded
    rows = np.bincount(codes[sheet.counting if among is None else among & sheet.counting], minlength=len(cells))
    spelling, found = {"": ""}, Counter[str]()
    for code in np.flatnonzero(rows).tolist():
        found[spelling.setdefault(value_key(cells[code]), (cells[code] or "").strip())] += int(rows[code])
    return found


def unknown_values(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """In a column that is known to judge rows."""
    for judged in sheet.judged:
        open_rows = judged.where & sheet.counting
        if judged.verdict is None and open_rows.any() and judged.header != sheet.header("status"):
            yield _unknown_in(sheet, judged, open_rows)


def _unknown_in(sheet: Sheet, judged: Judged, where: np.ndarray) -> Finding:
    header, meanings = judged.header, sheet.roles.verdicts[judged.header]
    rows, conventions = tally(sheet, header, where), [own for own in meanings if isinstance(own, Convention)]
    safe = conventions[0].otherwise if conventions else "lock"
    safe = safe if sheet.name in HELD else "keep"
    usual, odd = [], list(rows)
    if safe == "lock" and not (sheet.counting & ~where).any():  # nothing is known to be open, but something must be
        usual = odd if len(rows) > _FEW_STATES else [value for value in rows if rows[value] * 2 > where.sum()]
    elif safe == "keep" or len(rows) > FEW_VALUES:
        usual = odd
    odd = [value for value in odd if value not in usual]
    shown = odd or usual
    number = sum(rows[value] for value in shown)
    evidence = f"has the unknown value {either(shown)} in {counted(number, 'row')}"
    verdicts = dict.fromkeys((safe, "keep", "drop", "lock") if odd else ("keep", "drop", "lock"))
    answers = tuple(
        means(
            header,
            {"keep": usual} | {own: odd} if odd and own != "keep" else {own: list(rows)[:FEW_VALUES]},
            label(sheet.name, own),
        )
        for own in verdicts
        if own != "lock" or sheet.name in HELD
    )
    literal = header in sheet.by_user or any(fitting(own.headers, [header], literally=True) for own in conventions)
    certainty = "assumed" if literal else by_header(header, "status")
    effect = _EFFECTS.get(safe if odd else "keep") or HELD[sheet.name]
    return Finding(header, evidence, effect, certainty, answers[0] if odd else None, answers)


def known_values(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """An unknown header over words that the profiles know, such as Open and Cancelled."""
    kinds: dict[str, list[Meaning]] = {}
    for convention in reversed(conventions_of(sheet.name, sheet.system)):
        if convention.shows:
            kinds.setdefault(convention.shows, []).insert(0, convention)
    trusted = set(suspects(sheet)) - set(nameless(sheet))
    for header in suspects(sheet):
        probe = sheet.probe(header)
        if not probe.values or probe.is_flag or probe.is_numeric or not (rows := tally(sheet, header)):
            continue
        values = [value for value in rows if value]
        known = {kind: _known(meanings, values) for kind, meanings in kinds.items()}
        kind = max(known, key=lambda own: (len(known[own]), own == "a status"))
        verdicts = {value: verdict_by(kinds[kind], value) or "lock" for value in values}
        odd = [value for value in known[kind] if verdicts[value] != "keep"]
        telling = any(is_just(value, "telling") for value in odd) or spells(header, "status")
        plain = len(known[kind]) == len(values) or len(known[kind]) > max(len(values) / 2, 1)
        stops_all = len(rows) == 1 and set(verdicts.values()) <= {"drop", "withhold", "lock"}
        if odd and (telling or (plain and header not in trusted and not stops_all)):
            yield _as_known(sheet, header, f"holds {either(odd)}, like {kind}", verdicts, telling)


def _known(meanings: list[Meaning], values: list[str]) -> list[str]:
    """A `*` under `keep` does not count as knowing a value."""
    vague = any("*" in meaning.keep for meaning in meanings)
    return [value for value in values if verdict_by(meanings, value) not in (None, "keep" if vague else None)]


def _as_known(sheet: Sheet, header: str, evidence: str, verdicts: dict[str, Verdict], telling: bool) -> Finding:
    """A line that is left out frees its stock, so until the user agrees it is only locked."""
    lists: dict[str, list[str]] = {}
    safe: dict[str, list[str]] = {}
    for value, verdict in verdicts.items():
        lists.setdefault(verdict, []).append(value)
        too_bold = verdict in ("drop", "withhold") and not (telling and sheet.name == "stock")
        safe.setdefault("lock" if too_bold else verdict, []).append(value)
    effect = HELD[sheet.name] if "lock" in safe else "it is read as such"
    answers = [means(header, lists, "it is that"), ignored(header)]
    if billed := lists.get("withhold"):
        still_open = lists | {"withhold": [], "keep": [*lists.get("keep", ()), *billed]}
        answers.insert(1, means(header, still_open, f"it is, but lines with {either(billed)} are still to ship"))
    return Finding(header, evidence, effect, "assumed" if telling else "guessed", means(header, safe), tuple(answers))


def statuses(sheet: Sheet, context: Context) -> Iterator[Finding]:
    for header in suspects(sheet):
        if says(header, "status"):
            yield _marked(sheet, context, header, "looks like a status", by_header(header, "status"))


def policies(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """The header speaks of a rule for the order, and some rows have another than most."""
    for header in suspects(sheet):
        if says(header, "order_rule") and sheet.probe(header).values and unusual_values(sheet, context, header):
            yield _marked(sheet, context, header, "looks like a rule", "guessed")


def flags(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """A yes or no that the header makes suspect, or that differs between rows."""
    unnamed = nameless(sheet)
    for header in suspects(sheet):
        if not (probe := sheet.probe(header)).is_flag:
            continue
        found = {read_flag(value_key(value)) for value in tally(sheet, header) if value}
        unusual = any(flag is not says(header, "usually_true") for flag in found)
        if spells(header, "flag") and not unusual:
            continue
        if spells(header, "flag") or (len(found) > 1 and not probe.is_numeric):
            yield _marked(sheet, context, header, "looks like a flag", "assumed")
        elif header in unnamed and not probe.is_numeric and unusual_values(sheet, context, header):
            yield _marked(sheet, context, header, "looks like a flag", "guessed")


def marks(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """A few values that follow neither SKU nor warehouse. In the orders they must be both short and rare."""
    for header in nameless(sheet):
        probe = sheet.probe(header)
        if not 0 < len(probe.values) <= _FEW_STATES or probe.days is not None or says(header, "lot"):
            continue
        short, rare = all(len(value) <= _CODE_LENGTH for value in probe.values), probe.where(bool).mean() < 0.5
        coded = short or rare if sheet.name == "stock" else short and rare
        if not coded or (probe.is_numeric and not (probe.is_flag and _mostly_one(sheet, header))):
            continue
        keys = (sheet.cells(column) for column in ("sku", "warehouse"))
        describes = any(follows_from(probe.cells, key) and key.n_unique() < len(sheet) for key in keys)
        if not describes and unusual_values(sheet, context, header):
            yield _marked(sheet, context, header, "looks like a mark", "guessed")


def _mostly_one(sheet: Sheet, header: str) -> bool:
    """Zeros with a few ones may as well be a count."""
    numbers = sheet.probe(header).numbers
    return numbers is not None and numbers.mean() > 0.5


def unusual_values(sheet: Sheet, context: Context, header: str) -> list[str]:
    """The values that may mark a row as special. A blank never does."""
    rows = tally(sheet, header)
    values = [value for value in rows if value]
    if sheet.probe(header).is_flag and says(header, "usually_true"):
        return [value for value in values if not read_flag(value_key(value))]
    if len(rows) == 1 or len(values) > _FEW_STATES:
        return []
    if sheet.name == "stock" and (needed := _needed(sheet, context, header, values)) is not None:
        return [value for value in values if value not in needed]
    if sheet.probe(header).is_flag:
        yes = [value for value in values if read_flag(value_key(value))]
        return yes if sum(rows[value] for value in yes) * 2 <= rows.total() else [v for v in values if v not in yes]
    return [value for value in values if rows[value] * 2 <= rows.total()]


def _needed(sheet: Sheet, context: Context, header: str, values: list[str]) -> list[str] | None:
    """The values of stock that the order system has given to orders, so takes for usable. None if nothing shows."""
    if (counts := units(sheet)) is None:
        return None
    claims, probe, needed = context.claims, sheet.probe(header), []
    served = (claims > 0) & (context.by_shelf(counts) >= claims)
    for value in (*values, ""):
        mine = probe.where(lambda cell, value=value: value_key(cell) == value_key(value))  # type: ignore[misc]
        shelves = served & (context.by_shelf(counts * mine) > 0)
        if shelves.any() and (context.by_shelf(counts * ~mine) < claims)[shelves].mean() >= _NEEDED:
            needed.append(value)
    return needed or None


def _marked(sheet: Sheet, context: Context, header: str, evidence: str, certainty: Certainty) -> Finding:
    odd = unusual_values(sheet, context, header) if sheet.probe(header).values else []
    usual = [value for value in tally(sheet, header) if value and value not in odd][:FEW_VALUES]
    if not odd:
        answers = means(header, {"keep": usual or ["*"]}, "all its rows are to be planned"), ignored(header)
        return Finding(header, evidence, _EFFECTS["keep"].replace("they", "its rows"), certainty, answers=answers)
    lock, drop = (means(header, {"keep": usual, own: odd}, label(sheet.name, own)) for own in ("lock", "drop"))
    evidence += f", and some rows have {either(odd)}"
    return Finding(header, evidence, HELD[sheet.name], certainty, lock, (lock, drop, ignored(header)))
