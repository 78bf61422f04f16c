"""Exports that need more than other names for their columns. Each step reshapes a RawTable and notes what it did."""

from dataclasses import replace

import numpy as np
import polars as pl

from planner.snapshot.columns.aliases import ALIASES, simplified
from planner.snapshot.config import Headers
from planner.snapshot.faults import quoted
from planner.snapshot.table import RawTable
from planner.text import counted

_SHOPIFY_PRODUCT = {"handle", "title", "sku", "hscode", "coo"} | {
    f"option{number}{part}" for number in "123" for part in ("name", "value")
}
_STATUSES = ("lineitemfulfillmentstatus", "orderstatus", "linestatus", "salesorderlinestatus")
_FINISHED = ("shipped", "fulfilled", "delivered", "cancelled", "canceled", "restocked")
_VARIANTS = ("variantcode", "productcolorid", "productsizeid", "productstyleid", "productconfigurationid")
_INCOMING = ("incoming", "incomingnoteditable", "incomingquantity", "inbound", "inboundquantity", "onorder")
_CONDITIONS = ("status", "inventorystatus", "inventorystatusid", "stockstatus", "condition", "disposition")
_UNUSABLE = ("damaged", "defective", "expired", "quarantine", "quarantined", "blocked", "blocking", "hold", "on hold")
_NO_DATE = r"^\s*$|^(0?1[/.]0?1[/.]1900|1900-01-01)"


def adapt(table: str, raw: RawTable, chosen: Headers) -> tuple[RawTable, Headers]:
    """The table in a shape that `match_columns` can take, and the headers known from its layout or `chosen`."""
    known: Headers = {}
    if table == "orders":
        _drop_finished(raw)
        _dynamics_dates(raw, chosen)
        known = _shopify_orders(raw, chosen) | _business_central_item(raw)
    elif table == "stock":
        _magento_sources(raw)
        _doubt_unusable(raw)
        raw = _with_incoming(_shopify_inventory(raw, chosen), chosen)
    variants = [header for header in _headers(raw, *_VARIANTS) if not _is(raw, header, "").all()]
    if variants and "sku" not in chosen and not _headers(raw, "sku"):
        advice = f'join them in planner.toml: [columns.{table}] sku = ["Your item header", {quoted(variants[0])}]'
        raw.doubts.append(f"items that differ only in {quoted(variants[0])} count as one SKU; {advice}")
    return raw, known | chosen


def _headers(raw: RawTable, *names: str) -> list[str]:
    return [header for header in raw.columns if simplified(header) in names]


def _is(raw: RawTable, header: str, *words: str) -> np.ndarray:
    return raw.columns[header].fill_null("").str.strip_chars().str.to_lowercase().is_in(words).to_numpy()


def _drop(raw: RawTable, where: np.ndarray, reason: str) -> None:
    if where.any():
        raw.notes.append(f"left out {counted(int(where.sum()), 'row')} {reason}")
        raw.keep(~where)


def _drop_finished(raw: RawTable) -> None:
    for header in _headers(raw, *_STATUSES):
        _drop(raw, _is(raw, header, *_FINISHED), f"that {quoted(header)} calls shipped or cancelled")


def _shopify_orders(raw: RawTable, chosen: Headers) -> Headers:
    """An order's own fields stand on its first line only. Location is where a shop sold it, not where it ships from."""
    if not (_headers(raw, "lineitemsku") and (names := _headers(raw, "name"))):
        return {}
    for header in _headers(raw, "cancelledat"):
        ids = raw.columns[names[0]]
        cancelled = ids.filter(~_is(raw, header, "")).drop_nulls().implode()
        _drop(raw, ids.is_in(cancelled).fill_null(False).to_numpy(), "of cancelled orders")
    for header in _headers(raw, "lineitemrequiresshipping"):
        _drop(raw, _is(raw, header, "false"), "that need no shipping")
    for header in _headers(raw, "lineitemfulfillmentstatus"):
        if partial := int(_is(raw, header, "partial").sum()):
            raw.doubts.append(f"Shopify does not say what is left of {counted(partial, 'partly fulfilled line')}")
    known: Headers = {"order_id": names[0]}
    sold_at = _headers(raw, "location") if _headers(raw, "deviceid") else []
    for column in ("warehouse", "ship_by"):
        if column not in chosen and _headers(raw, *ALIASES["orders"][column]) in ([], sold_at):
            known[column] = ""
            raw.doubts.append(f"Shopify's order export has no {column}, so it is blank on every line; add the column")
    return known


def _business_central_item(raw: RawTable) -> Headers:
    """Its sales lines call the item "No.", which elsewhere would be a row number."""
    items = _headers(raw, "no") if _headers(raw, "documentno") and not _headers(raw, *ALIASES["orders"]["sku"]) else []
    return {"sku": items[0]} if items else {}


def _dynamics_dates(raw: RawTable, chosen: Headers) -> None:
    """The confirmed ship date is empty until someone confirms it; until then the requested one holds."""
    confirmed = _headers(raw, "confirmedshipdate", "confirmedshippingdate")
    requested = _headers(raw, "requestedshipdate", "requestedshippingdate")
    if confirmed and requested and "ship_by" not in chosen:
        dates = raw.columns[confirmed[0]]
        if (empty := dates.fill_null("").str.contains(_NO_DATE)).any():
            raw.columns[confirmed[0]] = raw.columns[requested[0]].zip_with(empty, dates)
            raw.notes.append(f"{quoted(requested[0])} is used where {quoted(confirmed[0])} is empty")


def _shopify_inventory(raw: RawTable, chosen: Headers) -> RawTable:
    """The wide layout has a column of available units for each location."""
    if not (_headers(raw, "handle") and _headers(raw, "option1value") and (skus := _headers(raw, "sku"))):
        return raw
    _drop(raw, _is(raw, skus[0], ""), "of variants that have no SKU")
    sites = [header for header in raw.columns if simplified(header) not in _SHOPIFY_PRODUCT]
    if _headers(raw, "location") or "warehouse" in chosen or not sites:
        return raw
    raw.notes.append(f"is Shopify's wide inventory export, with the locations {', '.join(map(quoted, sites))}")
    columns = {
        "SKU": pl.concat([raw.columns[skus[0]]] * len(sites)),
        "Location": pl.Series(sites).gather(np.repeat(np.arange(len(sites)), len(raw.rows))),
        "Available": pl.concat([raw.columns[site] for site in sites]),
    }
    numeric = frozenset(["Available"] if raw.numeric.issuperset(sites) else [])
    return replace(raw, columns=columns, rows=np.tile(raw.rows, len(sites)), numeric=numeric, filled=None)


def _with_incoming(raw: RawTable, chosen: Headers) -> RawTable:
    """Where a row has both stock and incoming units, its date is that of the incoming ones: a lot of their own."""
    incoming = _headers(raw, *_INCOMING)
    counts = _headers(raw, *ALIASES["stock"]["quantity"], *ALIASES["stock"]["available"])
    dates = _headers(raw, *ALIASES["stock"]["available_on"])
    if not (incoming and counts) or chosen.keys() & {"quantity", "available", "available_on"}:
        return raw
    if not dates:
        raw.notes.append(f"{quoted(incoming[0])} has no date, so those units are not used")
        return raw
    dated = ~_is(raw, dates[0], "") & ~_is(raw, incoming[0], "", "0", "not stocked")
    columns = {header: cells.filter(dated) for header, cells in raw.columns.items()}
    columns |= dict.fromkeys(counts, columns[incoming[0]])
    for header in _headers(raw, *ALIASES["stock"]["safety_stock"]):
        columns[header] = columns[header].clear(int(dated.sum()))
    raw.columns[dates[0]] = raw.columns[dates[0]].clear(len(dated))
    raw.notes.append(f"{quoted(incoming[0])} arrives on {quoted(dates[0])}; without that date it is not used")
    columns = {header: pl.concat([raw.columns[header], cells]) for header, cells in columns.items()}
    return replace(raw, columns=columns, rows=np.append(raw.rows, raw.rows[dated]), filled=None)


def _magento_sources(raw: RawTable) -> None:
    """Magento sells nothing from a source item whose status is 0, whatever its quantity."""
    status, quantity = _headers(raw, "status"), _headers(raw, "quantity")
    if status and quantity and _headers(raw, "sourcecode") and (off := _is(raw, status[0], "0", "out of stock")).any():
        raw.columns[quantity[0]] = raw.columns[quantity[0]].clone().scatter(np.flatnonzero(off), "0")
        raw.notes.append(f"{counted(int(off.sum()), 'source item')} with status 0 (out of stock) counted as empty")


def _doubt_unusable(raw: RawTable) -> None:
    for header in _headers(raw, *_CONDITIONS):
        if (held := _is(raw, header, *_UNUSABLE)).any():
            example = quoted(raw.columns[header][int(held.argmax())])
            rows = counted(int(held.sum()), "row")
            raw.doubts.append(f"{quoted(header)} is {example} or the like in {rows}, counted as usable; export without")
