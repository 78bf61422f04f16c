"""The orders that share a parcel, as plain values."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np
import polars as pl

from planner.analysis.explain.words import listed
from planner.plan.plan import VerifiedPlan
from planner.rules.addressees import address_headers
from planner.text import counted


class Sharer(NamedTuple):
    order: int
    order_id: str
    goods: list[tuple[str, str]]  # a quantity and a SKU


class Merge(NamedTuple):
    merge_id: int
    warehouse: str
    leaves_by: date | None
    parcels: int
    orders: list[Sharer]


def merges_in(plan: VerifiedPlan, change_id: int) -> pl.DataFrame:
    """The change's rows of `Plan.merges`."""
    ids = plan.merges["change_id"].to_numpy()
    return plan.merges[int(np.searchsorted(ids, change_id)) : int(np.searchsorted(ids, change_id, "right"))]


def read_merges(rows: pl.DataFrame) -> Iterator[Merge]:
    for _, own in groupby(rows.iter_rows(named=True), lambda row: row["merge_id"]):
        orders: dict[int, Sharer] = {}
        for row in own:
            order = orders.setdefault(row["order"], Sharer(row["order"], row["order_id"], []))
            order.goods.append((row["exact"] or f"{row['quantity']:,}", row["sku"]))
        yield Merge(row["merge_id"], row["warehouse"], row["leaves_by"], row["parcels"], list(orders.values()))


def who_merges(rows: pl.DataFrame) -> str:
    """A sentence, or nothing if there are no rows."""
    if rows.is_empty():
        return ""
    merges = rows.unique("merge_id", maintain_order=True)
    parcels, places = int(merges["parcels"].sum()), listed(merges["warehouse"])
    shared = f"share {'a parcel' if parcels == 1 else counted(parcels, 'parcel')} from {places}."
    if rows.select(pl.n_unique("order").over("merge_id").min()).item() == rows["order"].n_unique():
        return f"{listed(rows['order_id'], most=4)} go to one recipient, and {shared}"
    return f"{rows['order'].n_unique():,} orders, each with another to its recipient, {shared}"


def addressed_to(plan: VerifiedPlan, order: int) -> list[str]:
    """The order's recipient, name, street and place as its file spells them. It reads the snapshot."""
    snapshot, first, count = plan.snapshot, *plan.orders.select("first_line", "lines").row(order)
    lines = snapshot.lines.slice(first, count)

    def cells(table: pl.DataFrame, headers: list[str]) -> list[str]:
        given = (table[header].drop_nulls() for header in headers if header in table)
        return [text for column in given if len(column) and (text := str(column[0]).strip())]

    name, street, rest = [], [], []
    if snapshot.extras is not None:
        extras = snapshot.extras.slice(first, count)
        name, street, rest = (cells(extras, headers) for headers in address_headers(extras))
    if snapshot.places is not None and "place" in lines:
        rest += cells(snapshot.places[lines["place"].drop_nulls()], ["postal_code", "country"])
    rows = (*cells(lines, ["recipient"]), " ".join(name), ", ".join(street), " ".join(dict.fromkeys(rest)))
    return list(dict.fromkeys(filter(None, rows)))
