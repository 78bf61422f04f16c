"""From text under headers to a valid Table."""

import re
from decimal import Decimal

import numpy as np
import polars as pl

from planner.snapshot.cells.ids import read_ids, unescaped
from planner.snapshot.cells.spelling import ESCAPE, PADDING
from planner.snapshot.cells.values import ValueReader, value_type
from planner.snapshot.columns.aliases import ALIASES, SETTLED_QUANTITIES, simplified
from planner.snapshot.columns.match import in_own_layout, match_columns, required
from planner.snapshot.columns.vendors import adapt
from planner.snapshot.config import Headers, Settings
from planner.snapshot.faults import Faults, quoted
from planner.snapshot.table import Coded, RawTable, Table

JOINER = " / "  # between the parts of an id that is mapped to several headers
_PATTERN = re.compile(r"\*|\^.*\$", re.DOTALL)  # names that polars would take for a choice of columns
_TOTAL = re.compile(r"(grand |overall )?totals?:?|sum(me)?:?|gesamt:?", re.IGNORECASE)


def understand(name: str, raw: RawTable, settings: Settings, faults: Faults) -> Table:
    """The result is usable only if no fault was added."""
    _drop_empty_rows(raw)
    chosen = settings.columns.get(name, {})
    foreign = not in_own_layout(name, raw)
    if foreign:
        raw, chosen = adapt(name, raw, chosen)
    headers = match_columns(name, raw, chosen, faults)
    _drop_total_row(raw, [h for column, own in headers.items() for h in own if value_type(name, column) is str])
    _check_short_rows(name, raw, headers, faults)
    table = Table(raw.file, raw.rows, meanings=dict.fromkeys(raw.columns), notes=raw.notes, doubts=raw.doubts)
    table.meanings |= {header: column for column, own in headers.items() for header in own}
    if not raw.columns:  # an empty list of records
        headers = {column: [] for column in required(name)}

    to_read = {own[0]: column for column, own in headers.items() if own and value_type(name, column) is not str}
    settled = _settled_headers(raw, headers, chosen) if name == "orders" and foreign else []
    values = ValueReader(name, raw, settings, faults).read(to_read | dict.fromkeys(settled, "quantity"))
    for column, own in headers.items():
        if len(raw.rows) and not own and not _may_be_blank(name, column):
            faults.add(raw.file, f"the column {column} is needed")
        elif value_type(name, column) is str:
            table.ids[column] = _ids(raw, own, _may_be_blank(name, column), faults)
        elif len(own) > 1 or (own and to_read[own[0]] != column):
            faults.add(raw.file, f"{column} needs one header of its own")
        else:
            table.values[column] = values[own[0]] if own else Coded(np.zeros(len(table), np.int32), [None])
    if settled and "quantity" in table.values:
        table.values["quantity"] = _less(table.values["quantity"], [values[header] for header in settled])
        table.meanings |= dict.fromkeys(settled, "subtracted from quantity")
    if name == "orders":
        table.extras = _extras(raw, headers)
    return table


def _may_be_blank(table: str, column: str) -> bool:
    return table == "orders" and column in ("warehouse", "ship_by", "zone")


def _drop_empty_rows(raw: RawTable) -> None:
    empty = np.ones(len(raw.rows), bool)
    for cells in raw.columns.values():
        if not empty.any():
            return
        cells = cells if empty.all() else cells.filter(empty)
        empty[empty] = ~cells.str.contains("[^ \t\r\n\0\xa0]").fill_null(False).to_numpy()
    if empty.any():
        raw.keep(~empty)


def _drop_total_row(raw: RawTable, id_headers: list[str]) -> None:
    """A last row that says Total and names nothing else."""
    if len(raw.rows) and len(id_headers) > 1:
        last = {header: (cells[-1] or "").strip() for header, cells in raw.columns.items()}
        labels = [header for header, text in last.items() if _TOTAL.fullmatch(text)]
        if labels and not any(last[header] for header in id_headers if header != labels[0]):
            raw.notes.append(f"skipped the totals in row {raw.rows[-1]}")
            raw.keep(np.arange(len(raw.rows)) < len(raw.rows) - 1)


def _check_short_rows(name: str, raw: RawTable, headers: dict[str, list[str]], faults: Faults) -> None:
    """A row may leave out optional cells at its end. One that lacks others was probably cut off."""
    if raw.filled is None:
        return
    order = list(raw.columns)
    needed = [h for column, own in headers.items() for h in own if column in (*required(name), "available")]
    if needed:
        last = max(needed, key=order.index)
        faults.add_rows(raw.file, raw.rows, raw.filled <= order.index(last), last, lambda _: "the row ends before it")
    if (short := raw.filled < len(order)).any():
        raw.notes.append(
            f"some rows, such as {raw.rows[short][0]}, have fewer cells than the header; the rest is blank"
        )


def _ids(raw: RawTable, headers: list[str], may_be_blank: bool, faults: Faults) -> pl.Series:
    parts = [_id_part(raw, header, faults) for header in headers] or [pl.Series(dtype=pl.String).clear(len(raw.rows))]
    if parts[0].has_nulls() and not may_be_blank:
        faults.add_rows(raw.file, raw.rows, parts[0].is_null().to_numpy(), headers[0], lambda _: "is blank")
    if len(parts) == 1:
        return parts[0]
    joined = pl.concat_str([pl.lit(part).fill_null("") for part in parts], separator=JOINER)
    return pl.select(joined.str.replace(f"({JOINER})+$", "").replace("", None)).to_series()


def _id_part(raw: RawTable, header: str, faults: Faults) -> pl.Series:
    ids, unusable = read_ids(raw.columns[header], raw.escaped)
    for cause, where in unusable.items():
        bad = where.fill_null(False).to_numpy()
        faults.add_rows(raw.file, raw.rows, bad, header, lambda at, cause=cause: f"{quoted(ids[at])} {cause}")  # type: ignore[misc]
    return ids


def _settled_headers(raw: RawTable, headers: dict[str, list[str]], chosen: Headers) -> list[str]:
    """Those of units already shipped, cancelled or refunded, if the quantity is the one first ordered."""
    ordered = headers.get("quantity")
    if not ordered or "quantity" in chosen or not ALIASES["orders"]["quantity"][simplified(ordered[0])]:
        return []
    kinds = {
        SETTLED_QUANTITIES[key]: header for header in raw.columns if (key := simplified(header)) in SETTLED_QUANTITIES
    }
    for header in kinds.values():
        raw.notes.append(f"{quoted(header)} is subtracted from {quoted(ordered[0])}")
        raw.columns[header] = raw.columns[header].str.strip_chars(PADDING).replace("", None).fill_null("0")
    return list(kinds.values())


def _less(quantity: Coded, settled: list[Coded]) -> Coded:
    """Never below zero: units that were shipped and then refunded are in two columns."""
    for other in settled:
        pairs, codes = np.unique(quantity.codes.astype(np.int64) * len(other.values) + other.codes, return_inverse=True)
        values = [
            max((quantity.values[own] or 0) - (other.values[less] or 0), Decimal(0))
            for own, less in zip(*np.divmod(pairs, len(other.values)), strict=True)
        ]
        quantity = Coded(codes, list(map(Decimal, values)))
    return quantity


def _extras(raw: RawTable, headers: dict[str, list[str]]) -> dict[str, pl.Series]:
    """The other columns, and the parts of a joined id, under names that are not the planner's own."""
    extras = {}
    for header, cells in raw.columns.items():
        if [header] not in headers.values():
            label = re.sub(ESCAPE, r"\1", header) if raw.escaped else header
            while label in ALIASES["orders"] or label in extras or _PATTERN.fullmatch(label):
                label += " (original)"
            extras[label] = (unescaped(cells) if raw.escaped else cells).replace("", None)
    return extras
