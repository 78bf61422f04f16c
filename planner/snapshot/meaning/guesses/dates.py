"""What an unknown column of dates says of the stock: when it was counted, when it comes, or when it expires."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.findings import Answer, Certainty, Finding, ignored, means, read_as
from planner.snapshot.meaning.guesses.context import Context, by_header, nameless, pairs, suspects, units
from planner.snapshot.meaning.guesses.counts import countable, numbers_of, steps_from
from planner.snapshot.meaning.guesses.values import HELD
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.profiles.profile import fitting
from planner.snapshot.words.english import english
from planner.snapshot.words.signs import says, spellings

_HORIZON = 120  # days beyond the queue's last promise within which a date may be a delivery's, and not an expiry


def _dated(sheet: Sheet, headers: list[str]) -> Iterator[tuple[str, np.ndarray]]:
    for header in headers:
        if (days := sheet.probe(header).days) is not None:
            yield header, days


def ledger(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """One shelf on several dates, with its balance on each."""
    named = [header for header in sheet.unknown if all(says(word, "as_of") for word in english(header))]
    likely = [*named, *nameless(sheet), *sheet.used.get("available_on", ())]
    headers = dict.fromkeys([*likely, *sheet.unknown])
    filled = [own for own in headers if not sheet.raw.columns[own].is_null().filter(sheet.counting).any()]
    for header, days in _dated(sheet, filled if filled and context.shelves_repeat else []):
        if not days[sheet.counting].all() or (counts := units(sheet)) is None:
            continue
        rows = np.flatnonzero(sheet.counting)
        rows = rows[np.lexsort((days[rows], context.shelf[rows]))]
        follows = (np.diff(context.shelf[rows]) == 0) & (np.diff(days[rows]) > 0)
        earlier, later = rows[:-1][follows], rows[1:][follows]
        if not len(later) or (header == sheet.header("available_on") and sheet.own_layout):
            continue
        last, balance = (
            means(header, "snapshot_date", "each day lists all stock"),
            means(header, "balance_date", "a SKU is listed only when it moves"),
        )
        evidence = "gives a SKU at a warehouse on several dates"
        if link := _link(sheet, counts, earlier, later):
            evidence += f", and {quoted(link)} leads from one balance to the next"
            if header == sheet.header("available_on"):
                balance = balance._replace(settings=read_as("available_on", "").settings + balance.settings)
                yield Finding(header, evidence, "only the latest counts", "assumed", balance, (balance,))
            else:
                taken = last if _is_daily(context, rows, days) else balance
                yield Finding(header, evidence, "only the latest counts", taken=taken)
            yield from steps_from(sheet, link)
            return
        if header not in likely:
            continue
        first_due, last_due = context.ship_days or (days.max(), days.max())
        if header == sheet.header("available_on") or (counts < 0).any() or _has_batches(sheet, context, header):
            continue
        adding = ignored(header, "the rows add up")
        if _is_daily(context, rows, days) and days.max() <= last_due:
            certainty: Certainty = "assumed" if header in named else "guessed"
            yield Finding(header, evidence, "only the last day counts", certainty, last, (last, balance, adding))
            return
        if header in named and days.max() <= first_due:
            yield Finding(header, evidence, "only the latest counts", "guessed", balance, (balance, last, adding))
            return


def _link(sheet: Sheet, counts: np.ndarray, earlier: np.ndarray, later: np.ndarray) -> str | None:
    """A column that holds the balance before, or the change since."""
    for header, cells in numbers_of(sheet, countable(sheet, list(sheet.raw.columns))).items():
        if not np.array_equal(cells, counts * sheet.counting) and len(set(counts[earlier])) > 1:
            for expected in (counts[earlier], counts[later] - counts[earlier]):
                if expected.any() and np.isclose(cells[later], expected).mean() >= 0.95:
                    return header
    return None


def _is_daily(context: Context, rows: np.ndarray, days: np.ndarray) -> bool:
    """Whether each of the last two dates lists half of all shelves or more."""
    shelves = len(np.unique(context.shelf[rows]))
    listed = (len(np.unique(context.shelf[rows[days[rows] == day]])) for day in np.unique(days[rows])[-2:])
    return all(count * 2 >= shelves for count in listed)


def _has_batches(sheet: Sheet, context: Context, dates: str) -> bool:
    """Whether a text, such as a bin or a lot, tells all rows of a shelf apart. The date is then merely theirs."""
    texts = (
        header
        for header in sheet.unknown
        if header != dates
        and sheet.probe(header).days is None
        and (says(header, "lot") or not sheet.probe(header).is_numeric)
    )
    shelf = pl.Series(context.shelf)
    return any(pl.Series(pairs(shelf, sheet.raw.columns[header])).n_unique() == len(sheet) for header in texts)


def expiry(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """By its header, or by dates on both sides of the queue's, some of them far off."""
    unnamed = nameless(sheet)
    for header in suspects(sheet) if not sheet.roles.having("expiry") else ():
        probe = sheet.probe(header)
        expires = means(header, "expiry", "it is one")
        if says(header, "expiry") and not probe.is_flag:
            if probe.days_are_certain:
                answers: tuple[Answer, ...] = expires, ignored(header)
                yield Finding(
                    header, "looks like an expiry", "it is read as one", by_header(header, "expiry"), expires, answers
                )
                return
            answers = (expires,) * (probe.days is not None) + (ignored(header),)
            yield Finding(header, "looks like an expiry", "", by_header(header, "expiry"), answers=answers)
        elif header in unnamed and probe.days is not None and probe.days_are_certain and context.ship_days:
            days = probe.days[probe.days > 0]
            if days.min() < context.ship_days[0] and days.max() > context.ship_days[1] + _HORIZON:
                evidence = "has dates that are past and others far ahead, like an expiry"
                yield Finding(header, evidence, "it is read as one", "guessed", expires, (expires, ignored(header)))
                return


def arrivals(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """Some rows have a date close to the queue's, and others none."""
    if "available_on" in sheet.used | sheet.chosen:
        return
    unnamed, alike = nameless(sheet), fitting(spellings("like_stock_available_on"), sheet.unknown, literally=True)
    for header, days in _dated(sheet, sheet.unknown):
        dated, counts = days > 0, units(sheet)
        if dated.all() or counts is None or not context.ship_days or days.max() > context.ship_days[1] + _HORIZON:
            continue
        arrives = read_as("available_on", header, "they arrive or leave on that day")
        answers = arrives, ignored(header)
        certainty: Certainty = "assumed" if header in alike else "guessed"
        ahead = days.max() > context.ship_days[1] or header in (*unnamed, *alike)  # and not the day of a count
        if ahead and (counts[dated] < 0).any() and sheet.probe(header).days_are_certain:
            evidence = "dates some rows, among them negative ones"
            yield Finding(header, evidence, "it is read as available_on", certainty, arrives, answers)
            return
        if header in (*unnamed, *alike) and days.max() > context.ship_days[0]:
            taken, evidence = means(header, {"lock": ["*"]}), "gives some rows a date that is still to come"
            yield Finding(header, evidence, HELD["stock"], certainty, taken, answers)
