"""A change: its row in the list, and its page beside it."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import polars as pl
from rich.text import Text

from planner.analysis.explain.orders import Members
from planner.analysis.explain.words import listed
from planner.analysis.wording import money
from planner.plan.measure.sizes import SMALL_CHANGE
from planner.plan.model.tables import LOOK_AHEAD
from planner.text import counted
from tui.model.review import Review
from tui.theme import GOOD, MUTED, NOTICE, REPAIR
from tui.views.marks import DECISIONS, LABELS, PUSHES, cost_effect, dotted, mark, saving, typed, verdict
from tui.views.parcels import ParcelTable
from tui.widgets.table import Column, Row

_LABELLED = {
    "repair": pl.col("kind") == "repair",
    "assign": pl.col("lines_assigned") > 0,
    "ahead": pl.col("kind") == LOOK_AHEAD,
    "splits": pl.col("splits_further"),
    "dates": pl.col("dates_moved") > 0,
}
_PUSHED = {"pushed": "Pushed", "in_part": "Pushed in part", "unfinished": "Being pushed", "refused": "Not pushed"}
_MOST_IDS = 8


def change_columns(review: Review) -> list[Column]:
    changes = review.plan.changes
    columns = [
        Column("mark", "", 1),
        Column("change", "No.", max(len(str(changes.height)), 4), "right"),
        Column("saves", "Saves", 6, "right"),
    ]
    if review.plan.summary.money_saved is not None:
        widest = changes.select(pl.col("cost_saved").abs().max()).item()
        columns.append(Column("cost", "Cost", max(len(money(widest or Decimal())) + 1, 5), "right"))
    longest_id = changes.select(pl.col("order_ids").list.first().str.len_chars().max()).item() or 0
    longest_site = review.plan.moves.select(pl.col("to_warehouse").str.len_bytes().max()).item() or 0
    more = len(f" +{changes.select(pl.max('orders')).item() or 0:,}")
    columns += [
        Column("orders", "Orders", max(min(longest_id + more, 22), 7)),
        Column("warehouses", "Warehouses", max(min(3 * longest_site, 20), 11), grows=True),
        Column("ship_by", "Ship by", 8),
    ]
    lengths = (applies.cast(pl.Int32) * (len(label) + 1) for label, applies in _LABELLED.items())
    if longest := changes.select(pl.sum_horizontal(lengths).max()).item():
        columns.append(Column("labels", "", min(longest - 1, 13)))
    return [*columns, Column("decision", "Decision", 9, optional=True)]


def change_rows(review: Review, rows: list[int]) -> list[Row]:
    changes = review.plan.changes[rows].with_columns(pl.col("order_ids").list.first(), **_LABELLED)
    return [_row(review, change) for change in changes.iter_rows(named=True)]


def _row(review: Review, change: Mapping[str, Any]) -> Row:
    saved, more = change["shipments_saved"], change["orders"] - 1
    return {
        "mark": mark(review.shown_as(change["change_id"])),
        "change": Text(str(change["change_id"])),
        "saves": Text(f"{saved:,}", GOOD if saved > 0 else NOTICE if saved else MUTED),
        "cost": Text() if change["cost_saved"] is None else cost_effect(change["cost_saved"]),
        "orders": Text.assemble(typed(change["order_ids"]), (f" +{more:,}" if more else "", MUTED)),
        "warehouses": typed(", ".join(change["warehouses"])),
        "ship_by": Text(review.dates(change["ship_by"])),
        "labels": Text(" ").join(Text(label, style) for label, (style, _) in LABELS.items() if change[label]),
        "decision": verdict(review.shown_as(change["change_id"])),
    }


def change_title(review: Review, change_id: int) -> Text:
    change = review.plan.changes.row(change_id - 1, named=True)
    name = Text(f"{'Repair' if change['kind'] == 'repair' else 'Change'} {change_id}", "bold")
    return dotted([name, saving(change["shipments_saved"], change["cost_saved"]), counted(change["orders"], "order")])


def change_page(review: Review, change_id: int, width: int, *, roomy: bool) -> Iterator[Text]:
    orders, why = review.account(change_id)
    gap = [Text()] * roomy
    yield from gap
    yield typed(why)
    if notes := [*_effects(review, change_id, orders), *_ties(review, change_id), *decided(review, change_id)]:
        yield from [*gap, *notes] if roomy else [dotted(notes)]
    if len(orders) > SMALL_CHANGE:
        yield from gap
        for label, text in review.digest(change_id):
            yield Text.assemble((f"{label:11}", MUTED), typed(text))
    table = ParcelTable(orders, review.dates, width, brief=not roomy)
    yield from gap
    yield table.header()
    for order in orders:
        yield from table.write(order, "kept out" if order.order_id in review.held else "")
        yield from gap


def decided(review: Review, change_id: int) -> Iterator[Text]:
    """What was pushed, and who decided and when, in the reader's time zone."""
    standing = review.standing.row(change_id - 1, named=True)
    if pushed := review.pushed.get(change_id):
        sign, _, style = PUSHES[pushed.outcome]
        at = pushed.at.astimezone()
        text = f"{sign} {_PUSHED[pushed.outcome]} on {review.dates(at.date())} at {at:%H:%M}"
        text += "" if pushed.outcome == "refused" else f", saving {counted(pushed.saved, 'parcel')} in the shop"
        yield typed(text + (f" ({pushed.reason})" if pushed.reason else ""), style)
    if standing["decision"] == "pending":
        return
    sign, word, style = DECISIONS[standing["decision"]]
    text = f"{sign} {word.capitalize()}"
    if standing["at"]:
        at = standing["at"].astimezone()
        text += f" by {standing['reviewer']} on {review.dates(at.date())} at {at:%H:%M}"
    if not standing["direct"]:
        text += ", for a change that needs it" if word == "approved" else ", with a change it needs or a kept-out order"
    yield typed(text, style)


def _effects(review: Review, change_id: int, orders: Members) -> Iterator[Text]:
    change = review.plan.changes.row(change_id - 1, named=True)
    if change["kind"] == "repair":
        gains = [f"makes {counted(change['units_repaired'], 'unit')} good"] * (change["units_repaired"] > 0)
        gains += [f"cuts {counted(change['late_days_saved'], 'unit-day')} of delay"] * (change["late_days_saved"] > 0)
        yield Text((listed(gains) or "repairs a promise").capitalize(), REPAIR)
    if gain := change.get("expected_gain"):
        yield Text(f"Should save about {gain:.2g} of a parcel later (an estimate)", REPAIR)
    if change["lines_assigned"]:
        yield Text(f"Gives {counted(change['lines_assigned'], 'line')} a first warehouse", REPAIR)
    if change["splits_further"]:
        split = orders.figures.filter(pl.col("saved") < 0, ~pl.col("placed"))["order_id"]
        yield typed(f"Splits {listed(split) or 'an order'} further", NOTICE)
    if change["dates_moved"]:
        yield Text(f"Moves {counted(change['dates_moved'], 'ship date')}", NOTICE)


def _ties(review: Review, change_id: int) -> Iterator[Text]:
    needs = review.plan.changes["needs"][change_id - 1].to_list()
    for label, ids in (("Needs", needs), ("Needed by", review.needed_by(change_id))):
        if ids:
            named = Text(", ").join(_named(review, other) for other in ids[:_MOST_IDS])
            more = f" and {len(ids) - _MOST_IDS:,} more" if len(ids) > _MOST_IDS else ""
            yield Text.assemble((f"{label} change{'s' if ids[1:] else ''} ", MUTED), named, (more, MUTED))


def _named(review: Review, change_id: int) -> Text:
    decision = review.decision(change_id)
    return Text(str(change_id)) if decision == "pending" else Text.assemble(f"{change_id} ", mark(decision))
