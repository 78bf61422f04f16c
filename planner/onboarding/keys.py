"""Finds required columns by their cells, where no header names them. The reader itself never dares to."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.snapshot.faults import quoted
from planner.snapshot.meaning.guesses.columns import share
from planner.snapshot.meaning.guesses.context import follows_from, pairs
from planner.snapshot.meaning.guesses.counts import as_sum, parts_of
from planner.snapshot.meaning.match import missing
from planner.snapshot.meaning.sheet import Sheet
from planner.snapshot.words.signs import is_harmless, says

_SHARED = 0.5  # of a column's values, that another file must have for the two to name the same things
_MOSTLY = 0.9
_SHORT_NUMBER = 2  # digits. Such numbers are shared by chance, and are likelier counts than ids
_RETURNS = 5  # times that an order's number comes back further down, on average and at most
_HEAD = 20_000  # rows that show how the columns of one file relate


class Proposal(NamedTuple):
    table: str
    column: str
    header: str  # "" if the file seems to have no such column
    evidence: str  # worded to follow the header


def propose_columns(sheets: Mapping[str, Sheet]) -> list[Proposal]:
    """For the required columns that are missing, and those that several headers could be."""
    found = _Found(sheets)
    if "orders" in sheets and "stock" in sheets:
        for column in ("sku", "warehouse"):
            found.add(_shared(found, column))
        for propose in (_order_id, _ordered, _ship_by, _stocked):
            found.add(propose(found))
        found.add(Proposal("orders", own, "", "") for own in ("warehouse", "ship_by"))
    for table, column in (("warehouses", "warehouse"), ("skus", "sku")):
        found.add(_listed(found, table, column))
    found.add(
        Proposal(table, column, sheet.used[column][0], "is one of several headers that fit")
        for table, sheet in sheets.items()
        for column in _contested(sheet)
    )
    return found.proposals


def _contested(sheet: Sheet) -> list[str]:
    return [
        column for column in sheet.used if any(f"could be {column};" in own for own in sheet.header_faults.messages)
    ]


class _Found:
    """The columns that are known or proposed so far."""

    def __init__(self, sheets: Mapping[str, Sheet]) -> None:
        self.sheets, self.proposals = sheets, list[Proposal]()
        self.open = {(name, own) for name, sheet in sheets.items() for own in missing(name, sheet.used)}
        self.open |= {(name, own) for name, sheet in sheets.items() for own in _contested(sheet)}
        self.headers = {
            (name, column): headers[0]
            for name, sheet in sheets.items()
            for column, headers in sheet.used.items()
            if headers and (name, column) not in self.open
        }

    def add(self, proposals: Iterator[Proposal]) -> None:
        for proposal in proposals:
            if (key := proposal[:2]) in self.open:
                self.open.remove(key)
                self.proposals.append(proposal)
                self.headers |= {key: proposal.header} if proposal.header else {}

    def cells(self, table: str, column: str) -> pl.Series | None:
        header = self.headers.get((table, column))
        return self.sheets[table].raw.columns[header] if header else None

    def choices(self, table: str, column: str) -> list[str]:
        """The column's header if it is settled, else the headers that are free."""
        if (table, column) not in self.open:
            return [header] if (header := self.headers.get((table, column))) else []
        sheet, taken = self.sheets[table], {own for (name, _), own in self.headers.items() if name == table}
        taken |= {*sheet.roles.stated, *sheet.roles.verdicts} | sheet.roles.role.keys() - sheet.roles.having("ignore")
        return [header for header in sheet.raw.columns if header not in taken and sheet.probe(header).sample]

    def ids(self, table: str, column: str) -> list[str]:
        """The choices that may be names: no dates, flags, amounts or short numbers."""
        choices = self.choices(table, column)
        return [own for own in choices if (table, column) not in self.open or _is_id(self.sheets[table], own)]

    def counts(self, table: str) -> dict[str, np.ndarray]:
        """The choices for the quantity, without the plain prices and the like."""
        if (table, "quantity") not in self.open:
            return {}
        sheet, choices = self.sheets[table], self.choices(table, "quantity")
        found = {own: sheet.probe(own).numbers for own in choices if not is_harmless(own)}
        return {own: cells for own, cells in found.items() if cells is not None and sheet.probe(own).days is None}


def _is_id(sheet: Sheet, header: str) -> bool:
    probe = sheet.probe(header)
    amounts = all(len(text) <= _SHORT_NUMBER for text in probe.sample) or any("." in own for own in probe.sample)
    return not (probe.is_numeric and amounts) and not probe.is_flag and probe.days is None


def _shared(found: _Found, column: str) -> Iterator[Proposal]:
    """Of the columns that both files have, the SKU has the most values, and the warehouse does not follow from it."""
    orders, stock = found.sheets["orders"].raw, found.sheets["stock"].raw
    if not found.open & {("orders", column), ("stock", column)}:
        return
    skus, ranks = found.cells("stock", "sku"), {}
    for theirs in found.ids("stock", column):
        cells = stock.columns[theirs]
        for ours in found.ids("orders", column):
            if (shared := max(share(orders.columns[ours], cells), share(cells, orders.columns[ours]))) >= _SHARED:
                head = cells.head(_HEAD)
                apart = column == "sku" or skus is None or not follows_from(head, skus.head(_HEAD))
                worded = says(ours, "descriptive") or is_harmless(ours)
                filled = round(cells.count() / len(cells), 1)
                ranks[ours, theirs] = (
                    apart,
                    not worded,
                    filled,
                    head.n_unique() * (1 if column == "sku" else -1),
                    shared,
                )
    if ranks:
        ours, theirs = max(ranks, key=ranks.__getitem__)
        yield Proposal("orders", column, ours, f"has values that {stock.file} has in {quoted(theirs)}")
        yield Proposal("stock", column, theirs, f"has values that {orders.file} has in {quoted(ours)}")


def _order_id(found: _Found) -> Iterator[Proposal]:
    """A line's own id never repeats. A customer's comes back further down, and has fewer values."""
    sheet, ranks = found.sheets["orders"], {}
    for header in found.ids("orders", "order_id") if ("orders", "order_id") in found.open else ():
        cells = sheet.raw.columns[header].head(_HEAD).forward_fill()
        values, runs = cells.n_unique(), len(cells.rle())
        if (1 < values < len(cells) and values * _RETURNS >= runs) or (values == 1 and len(cells) < 10):
            ranks[header] = values >= _MOSTLY * runs, not says(header, "descriptive"), values
    if ranks:
        yield Proposal("orders", "order_id", max(ranks, key=ranks.__getitem__), "is the same on a few rows at a time")


def _ordered(found: _Found) -> Iterator[Proposal]:
    """Small whole numbers, that do not merely count an order's lines."""
    orders, ranks = found.cells("orders", "order_id"), {}
    for header, cells in found.counts("orders").items():
        head = pl.DataFrame({"cell": cells[:_HEAD], "order": None if orders is None else orders.head(_HEAD)})
        place = head.select(pl.int_range(1, pl.len() + 1).over("order")).to_series().to_numpy()
        numbering = place.max() > 1 and len(np.unique(cells[:_HEAD] / place)) == 1
        ranks[header] = numbering, (cells % 1 != 0).any(), (cells <= 0).mean() > 1 - _MOSTLY, cells.mean()
    if ranks:
        yield Proposal("orders", "quantity", min(ranks, key=ranks.__getitem__), "holds small numbers, like quantities")


def _ship_by(found: _Found) -> Iterator[Proposal]:
    """Of several dates, the earliest is the day of the order, and the next one the first deadline."""
    sheet = found.sheets["orders"]
    choices = found.choices("orders", "ship_by") if ("orders", "ship_by") in found.open else []
    days = {own: sheet.probe(own).days for own in choices}
    dated = {own: cells for own, cells in days.items() if cells is not None}
    most = max(map(np.count_nonzero, dated.values()), default=0)
    means = {own: cells[cells > 0].mean() for own, cells in dated.items() if np.count_nonzero(cells) >= _MOSTLY * most}
    named = [own for own in means if says(own, "descriptive") or says(own, "event") or is_harmless(own)]
    if headers := sorted(means.keys() - named, key=lambda own: (means[own], own)):
        header = headers[len(headers) > 1 and not named]
        yield Proposal("orders", "ship_by", header, "holds dates that may be the promised ones")


def _stocked(found: _Found) -> Iterator[Proposal]:
    """A column that others add up to. Else the smallest that is enough for the orders, which sells no unit twice."""
    counts = {own: cells for own, cells in found.counts("stock").items() if cells.any()}
    for header, cells in counts.items():
        if parts := parts_of(cells, {own: other for own, other in counts.items() if own != header}):
            yield Proposal("stock", "quantity", header, f"is {as_sum(parts)}")
    ranks = {own: (_shortfall(found, cells), (cells % 1 != 0).any(), cells.sum()) for own, cells in counts.items()}
    if ranks:
        yield Proposal("stock", "quantity", min(ranks, key=ranks.__getitem__), "holds numbers that may be the stock")


def _shortfall(found: _Found, counts: np.ndarray) -> float:
    """The share of the order lines that these units would not cover, in tenths."""
    keys = [found.cells(table, column) for table in ("orders", "stock") for column in ("sku", "warehouse")]
    header = found.headers.get(("orders", "quantity"))
    wanted = found.sheets["orders"].probe(header).numbers if header else None
    if wanted is None or len(known := [cells for cells in keys if cells is not None]) < len(keys):
        return 0
    stock = pl.DataFrame({"shelf": pairs(*known[2:]), "has": counts}).group_by("shelf").sum()
    lines = pl.DataFrame({"shelf": pairs(*known[:2]), "wants": wanted}).group_by("shelf").sum().join(stock, "shelf")
    return round(lines.filter(pl.col("wants") > pl.col("has")).height / max(lines.height, 1), 1)


def _listed(found: _Found, table: str, column: str) -> Iterator[Proposal]:
    """The id of a table of warehouses or SKUs is the column that has the stock's."""
    if (
        (table, column) in found.open
        and "stock" in found.sheets
        and (names := found.cells("stock", column)) is not None
    ):
        shares = {own: share(names, found.sheets[table].raw.columns[own]) for own in found.choices(table, column)}
        if shares and shares[best := max(shares, key=shares.__getitem__)] >= _SHARED:
            yield Proposal(table, column, best, f"has values that {found.sheets['stock'].raw.file} has too")
