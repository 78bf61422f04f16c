"""An order: its row in the list, and its page beside it."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl
from rich.text import Text

from planner.analysis.explain.orders import Order, count_parcels, read_orders
from planner.analysis.explain.sites import Obstacle
from planner.analysis.explain.split import why_split
from planner.text import counted
from tui.layout import grid
from tui.model.review import Review
from tui.theme import GOOD, HEADING, MUTED, NOTICE
from tui.views.change import decided
from tui.views.journey import journey_phrases
from tui.views.marks import as_many_as_fit, dotted, mark, saving, typed, verdict, widest
from tui.views.merges import merge_blocks
from tui.views.parcels import ParcelTable
from tui.widgets.table import Column, Row

_HELD = {
    "kept_out": "It is kept out: later plans leave it as it is. Press x to let it back in.",
    "rejected": "Its change in an earlier plan was rejected, so it stays as it is. Press x to let it back in.",
}


def order_columns(review: Review) -> list[Column]:
    sites = widest(review.plan.snapshot.warehouses["warehouse"]) + len(" +1")
    return [
        Column("mark", "", 1),
        Column("order", "Order", max(widest(review.plan.orders["order_id"]), 6), names=True),
        Column("lines", "Lines", 6, "right", optional=2),
        Column("parcels", "Parcels", 8, "right"),
        Column("warehouses", "Warehouses", max(sites, 11), grows=True, names=True),
        Column("ship_by", "Ship by", 8, optional=1),
        Column("change", "Change", 7, "right"),
        Column("decision", "Decision", 9, optional=3),
        Column("last", "Last ships", 10, optional=4),
    ]


def order_rows(review: Review, rows: Sequence[int]) -> list[Row]:
    shipped = {order.order: order.after for order in read_orders(review.plan.parcels(rows))}
    listed: list[Row] = []
    for row in review.plan.orders[rows].iter_rows(named=True):
        change_id, before, after = row["change_id"], row["shipments_before"], row["shipments_after"]
        parts = [part for part in shipped[row["order"]] if part.warehouse is not None]
        decision = review.decision(change_id) if change_id else None
        status = verdict(decision) if decision else Text()
        parcels = Text(f"{after:,}", NOTICE if after > 1 else "")
        if before != after:
            parcels = Text(f"{before:,} → {after:,}", GOOD if after < before else NOTICE)
        sites = list(dict.fromkeys(part.warehouse or "" for part in parts))
        last = max((part.leaves_on or date.min for part in parts), default=date.min)
        listed.append({
            "mark": mark(decision) if decision else Text(),
            "order": typed(row["order_id"]),
            "lines": Text(f"{row['lines']:,}"),
            "parcels": parcels,
            "warehouses": as_many_as_fit([typed(name) for name in sites or ["none yet"]]),
            "ship_by": Text(review.dates(row["ship_by"])),
            "change": Text(str(change_id or "")),
            "decision": Text("kept out", NOTICE) if row["order_id"] in review.held else status,
            "last": Text(review.dates(None if last == date.min else last) if parts else ""),
        })  # fmt: skip
    return listed


def order_title(review: Review, row: int) -> Text:
    order = review.plan.orders.row(row, named=True)
    change = f"in change {order['change_id']}" if order["change_id"] else "unchanged"
    return dotted([typed(f"Order {order['order_id']}", "bold"), counted(order["lines"], "line"), change])


def order_page(review: Review, row: int, width: int, *, roomy: bool) -> Iterator[Text]:
    (order,) = read_orders(review.plan.parcels([row]))
    assert review.network is not None
    gap = [Text()] * roomy
    split = None if order.order_id in review.held else why_split(review.network, order)
    yield from gap
    yield from _standing(review, order)
    if split:
        yield typed(split.sentence)
    table = ParcelTable([order], review.dates, width)
    yield from gap
    yield table.header()
    yield from table.write(order, journey=journey_phrases(review, review.journey(order.order)))
    merges = review.plan.merges
    own = merges.filter(order=order.order)["merge_id"]
    yield from merge_blocks(review, merges.filter(pl.col("merge_id").is_in(own.implode())), width, roomy=roomy)
    if split and split.verdicts:
        yield from gap
        yield Text("Why not one parcel from", HEADING)
        yield from grid([
            (typed(found.warehouse, "bold"), typed(found.reason, "" if found.obstacle <= Obstacle.REPAIR else MUTED))
            for found in split.verdicts
        ])  # fmt: skip


def _standing(review: Review, order: Order) -> Iterator[Text]:
    if change_id := review.plan.orders["change_id"][order.order]:
        change = review.plan.changes.row(change_id - 1, named=True)
        effect = saving(change["shipments_saved"], change["cost_saved"], review.amounts.currency)
        yield dotted([Text.assemble(f"Change {change_id} ", effect), Text("enter shows it", MUTED)])
        yield from decided(review, change_id)
    elif count_parcels(order.after) == 1 and order.order_id not in review.held:
        yield Text("It ships in one parcel, and the plan leaves it as it is.")
    if any(part.warehouse is None for part in order.after):
        yield Text("The plan has no warehouse for some of its lines.", NOTICE)
    if order.order_id in review.held:
        yield Text(_HELD[review.held[order.order_id]], NOTICE)
