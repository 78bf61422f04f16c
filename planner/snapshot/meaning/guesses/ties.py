"""Unknown columns that may tie a line to its lot, its day or other lines, and stock to its owner."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.findings import Finding, both, ignored, means, read_as
from planner.snapshot.meaning.guesses.context import Context, by_header, follows_from, nameless, pairs, suspects
from planner.snapshot.meaning.guesses.values import HELD
from planner.snapshot.meaning.probe import SAMPLE, has_value
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.words.signs import is_harmless, is_just, says

_NEARLY_ALL = 0.9


def _names_things(sheet: Sheet, header: str) -> bool:
    """Whether a column holds ids, as far as it shows: no flags, dates or amounts."""
    probe = sheet.probe(header)
    amounts = probe.is_numeric and any("." in text or "," in text for text in probe.sample)
    return not probe.is_flag and not amounts and not says(header, "counted") and probe.days is None


def _with_blanks(sheet: Sheet) -> list[str]:
    """The unknown columns that single some rows out. Strong evidence counts in them, whatever their header says."""
    return [header for header in sheet.unknown if 0 < sheet.raw.columns[header].null_count() < len(sheet)]


def under_way(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """A date of picking, a tracking number or the like."""
    for header in suspects(sheet):
        probe = sheet.probe(header)
        if says(header, "event") and not probe.is_flag and (not probe.is_numeric or "tracking" in header.casefold()):
            filled = has_value(probe.cells)[sheet.counting]
            lock = means(header, {"lock": ["*"]}, "they are")
            if filled.any():
                taken, effect = (None, "") if filled.all() else (lock, HELD["orders"])
                evidence = "is filled as if those lines were under way"
                yield Finding(header, evidence, effect, by_header(header, "event"), taken, (lock, ignored(header)))


def reasons(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """Some lines give a reason, as one does for a line that will not ship."""
    unnamed = nameless(sheet)
    for header in (own for own in sheet.unknown if says(own, "refusal") or (own in unnamed and says(own, "reason"))):
        filled = has_value(sheet.raw.columns[header])[sheet.counting]
        if filled.any() and not filled.all() and _names_things(sheet, header):
            lock = means(header, {"keep": ["false"], "lock": ["*"]}, "they are on hold")
            answers = means(header, {"keep": ["false"], "drop": ["*"]}, "they will not ship"), lock, ignored(header)
            yield Finding(header, "gives a reason on some lines", HELD["orders"], "guessed", lock, answers)


def named_lots(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """A line names what tells its SKU's rows in the stock apart."""
    unnamed = nameless(sheet)
    for header in dict.fromkeys([*suspects(sheet), *_with_blanks(sheet)]):
        worded = says(header, "lot") and not is_harmless(header)
        if not (worded or header in unnamed or header in _with_blanks(sheet)) or not _names_things(sheet, header):
            continue
        if not worded and sheet.probe(header).is_numeric and max(map(len, sheet.probe(header).sample)) < 4:
            continue  # small numbers agree by chance
        filled = has_value(sheet.raw.columns[header]) & sheet.counting
        pin = means(header, "pin", "such a line must ship from that lot")
        effect, answers = "those lines stay where they are", (pin, ignored(header))
        usual = filled.sum() > _NEARLY_ALL * sheet.counting.sum()  # likelier the system's choice than the customer's
        if filled.any() and context.stock and (lots := _lot_column(sheet, header, filled, context.stock)):
            evidence = f"names lots that {context.stock.raw.file} has in {quoted(lots)}"
            yield Finding(header, evidence, effect, "sure" if worded and not usual else "guessed", pin, answers)
        elif filled.any() and worded and not usual:
            yield Finding(header, "looks like a lot or a serial number", effect, "guessed", pin, answers)
        elif filled.any() and worded and not says(header, "batch"):
            yield Finding(
                header, "gives nearly every line a lot, and is not used", "", "guessed", answers=answers[::-1]
            )


def _lot_column(orders: Sheet, header: str, filled: np.ndarray, stock: Sheet) -> str | None:
    some = np.flatnonzero(filled)[:: int(filled.sum()) // SAMPLE + 1]
    named, skus = orders.raw.columns[header].gather(some), stock.cells("sku")
    for other in stock.unknown:
        cells = stock.raw.columns[other]
        if says(other, "bin") or not (alike := cells.is_in(named.implode())).any():
            continue
        found = np.isin(pairs(orders.cells("sku").gather(some), named), pairs(skus.filter(alike), cells.filter(alike)))
        if found.mean() < _NEARLY_ALL or follows_from(cells, skus):
            continue
        sites = stock.cells("warehouse")
        if says(other, "lot") or not (follows_from(sites, cells) and follows_from(cells, sites)):
            return other
    return None


def parents(sheet: Sheet, context: Context) -> Iterator[Finding]:
    """Some rows name another row of their order, whose SKU is not stocked or is their own."""
    if sheet.roles.having("parent") or not context.stock:
        return
    orders, skus = sheet.cells("order_id"), sheet.cells("sku")
    for header in nameless(sheet):
        filled = has_value(sheet.raw.columns[header])
        if filled.all() or not filled.any() or not (_names_things(sheet, header) or sheet.probe(header).is_numeric):
            continue
        parts = pl.DataFrame({"order": orders, "name": sheet.raw.columns[header], "part": skus}).filter(filled)
        parts = parts.gather_every(parts.height // SAMPLE + 1)
        near = orders.is_in(parts["order"].implode()) & pl.Series(~filled)
        for ids in (*sheet.used["sku"][:1], *sheet.roles.having("line_id"), *sheet.unknown):
            rows = pl.DataFrame({"order": orders, "name": sheet.raw.columns[ids], "sku": skus}).filter(near)
            linked = parts.join(rows, ["order", "name"])
            stocked = context.stock.cells("sku")
            if (
                linked.height == parts.height
                and (~linked["sku"].is_in(stocked.implode()) | (linked["sku"] == linked["part"])).all()
            ):
                own_id = [] if ids in sheet.used["sku"] else [means(ids, "line_id")]
                taken = both("they are its parts", means(header, "parent"), *own_id)
                evidence = f"names another row of the order by its {quoted(ids)}"
                yield Finding(
                    header, evidence, "that row stands for its parts", "guessed", taken, (taken, ignored(header))
                )
                return


def sets(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """A value that some lines of an order share, and only lines at one warehouse."""
    for header in (
        nameless(sheet) if not sheet.roles.having("together", "parent") and "together" not in sheet.used else ()
    ):
        filled = has_value(sheet.raw.columns[header])
        if filled.all() or not filled.any() or sheet.probe(header).days is not None or says(header, "quantity"):
            continue
        rows = pl.DataFrame(
            {"order": sheet.cells("order_id"), "set": sheet.raw.columns[header], "site": sheet.cells("warehouse")}
        )
        grouped = rows.with_columns(lines=pl.len().over("order")).filter(filled).group_by("order", "set")
        found = grouped.agg(pl.len(), pl.n_unique("site"), pl.first("lines"))
        if ((found["len"] > 1) & (found["site"] == 1)).all() and (found["len"] < found["lines"]).any():
            taken = means(header, "together", "they must ship together")
            evidence = "groups lines of an order that are at one warehouse"
            yield Finding(header, evidence, "they stay together", "guessed", taken, (taken, ignored(header)))
            return


def release_days(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """A date that is never after its line's promise, but after that of another line in the order."""
    promised = sheet.header("ship_by")
    if not promised or "ship_after" in sheet.used | sheet.chosen:
        return
    for header in dict.fromkeys([*nameless(sheet), *_with_blanks(sheet)]):
        probe = sheet.probe(header)
        if probe.days is None or not probe.days_are_certain or (due := sheet.probe(promised).days) is None:
            continue
        due = np.where(due > 0, due, np.iinfo(np.int32).max)
        days = pl.DataFrame({"order": sheet.cells("order_id"), "due": due})
        first_due = days.select(pl.min("due").over("order")).to_series().to_numpy()
        marked = probe.days[sheet.counting] > 0
        in_time, later = (probe.days <= due)[sheet.counting], (probe.days > first_due)[sheet.counting]
        if (
            in_time.all()
            and later.any()
            and (not marked.all() or (probe.days < due).any())
            and not says(header, "event")
        ):
            taken = read_as("ship_after", header, "a line may not leave before it")
            evidence = "gives some lines a day after their order's first promise"
            yield Finding(header, evidence, "it is read as ship_after", "guessed", taken, (taken, ignored(header)))
            return


def owners(sheet: Sheet, _: Context) -> Iterator[Finding]:
    """Some of the stock names an order, a project or another owner."""
    for header in sheet.unknown:
        if (
            (says(header, "owner") or is_just(header, "customer"))
            and not says(header, "counted")
            and not says(header, "coming")
        ):
            probe, filled = sheet.probe(header), has_value(sheet.raw.columns[header])[sheet.counting]
            small_numbers = probe.is_numeric and max(map(len, probe.sample)) < 4
            if filled.any() and not filled.all() and not small_numbers and probe.days is None:
                taken = means(header, "owner", "those units are someone's own")
                yield Finding(
                    header, "names an owner in some rows", HELD["stock"], "guessed", taken, (taken, ignored(header))
                )
