"""A change: its row in the list, and its page beside it."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import polars as pl
from rich.cells import cell_len
from rich.text import Text

from planner.analysis.explain.merges import merges_in
from planner.analysis.explain.orders import Members
from planner.analysis.explain.words import listed
from planner.analysis.wording import IF_MERGED
from planner.plan.measure.sizes import SMALL_CHANGE
from planner.plan.model.tables import LOOK_AHEAD
from planner.text import counted
from tui.model.review import Review
from tui.theme import ACCENT, GOOD, MUTED, NOTICE, REPAIR
from tui.views.journey import delivery_effect, distance_effect, journey_phrases, journey_table
from tui.views.marks import (
    DECISIONS,
    LABELS,
    PUSHES,
    as_many_as_fit,
    cost_effect,
    dotted,
    mark,
    saving,
    typed,
    verdict,
    widest,
)
from tui.views.merges import merge_blocks
from tui.views.parcels import ParcelTable
from tui.widgets.table import Column, Row

_PUSHED = {"pushed": "Pushed", "in_part": "Pushed in part", "unfinished": "Being pushed", "refused": "Not pushed"}
_MOST_IDS = 8
_LABELS_WIDTH = 11  # two labels, or one and a count


def _labelled(review: Review) -> dict[str, pl.Expr]:
    changes = review.plan.changes
    return {
        "repair": pl.col("kind") == "repair",
        "assign": pl.col("lines_assigned") > 0,
        "ahead": pl.col("kind") == LOOK_AHEAD,
        "merge": pl.col("change_id").is_in(review.plan.merges["change_id"].implode()),
        "dearer": (pl.col("cost_saved") < 0).fill_null(False),
        "later": pl.col("orders_delivered_later") > 0 if "orders_delivered_later" in changes else pl.lit(False),
        "splits": pl.col("splits_further"),
        "dates": pl.col("dates_moved") > 0,
    }


def change_columns(review: Review) -> list[Column]:
    """An amount's unit stands in its column's title."""
    changes, amounts = review.plan.changes, review.amounts

    def largest(figure: pl.Expr) -> Any:
        return changes.select(figure.abs().max()).item() or 0

    def numbers(key: str, title: str, longest: str, optional: int = 0) -> Column:
        return Column(key, title, max(cell_len(title) + 1, len(longest)), "right", optional=optional)

    columns = [
        Column("mark", "", 1),
        numbers("change", "No.", str(changes.height)),
        numbers("saves", "Saves", f"-{largest(pl.col('shipments_saved')):,}"),
    ]
    if review.plan.summary.money_saved is not None:
        columns.append(numbers("cost", f"Cost {amounts.currency}".strip(), f"+{largest(pl.col('cost_saved')):,.2f}"))
    if "distance_after" in changes:
        longest = f"+{largest(pl.col('distance_before') - pl.col('distance_after')):,.0f}"
        columns.append(numbers("distance", "Miles" if amounts.distance_unit == "mi" else "Km", longest, optional=2))
    if "orders_delivered_later" in changes:
        columns.append(numbers("delivery", "Arrives", f"{largest(pl.col('orders_delivered_sooner')):,} sooner", 3))
    orders = widest(changes["order_ids"].list.first()) + len(f" +{largest(pl.col('orders') - 1):,}")
    sites = widest(changes["warehouses"].explode().unique()) + len(f" +{largest(pl.col('warehouses').list.len())}")
    columns += [
        Column("orders", "Orders", max(orders, 7), names=True),
        Column("warehouses", "Warehouses", max(sites, 11), grows=True, names=True),
        Column("ship_by", "Ship by", 8, optional=1),
    ]
    lengths = (applies.cast(pl.Int32) * (len(label) + 1) for label, applies in _labelled(review).items())
    if longest := largest(pl.sum_horizontal(lengths)):
        columns.append(Column("labels", "", min(int(longest) - 1, _LABELS_WIDTH)))
    return [*columns, Column("decision", "Decision", 9, optional=4)]


def change_rows(review: Review, rows: list[int]) -> list[Row]:
    changes = review.plan.changes[rows].with_columns(pl.col("order_ids").list.first(), **_labelled(review))
    return [_row(review, change) for change in changes.iter_rows(named=True)]


def _row(review: Review, change: Mapping[str, Any]) -> Row:
    saved, more = change["shipments_saved"], change["orders"] - 1
    return {
        "mark": mark(review.shown_as(change["change_id"])),
        "change": Text(str(change["change_id"])),
        "saves": Text(f"{saved:,}", GOOD if saved > 0 else NOTICE if saved else MUTED),
        "cost": Text() if change["cost_saved"] is None else cost_effect(change["cost_saved"], ""),
        "distance": distance_effect(change) if "distance_after" in change else Text(),
        "delivery": delivery_effect(change) if "orders_delivered_later" in change else Text(),
        "orders": Text.assemble(typed(change["order_ids"]), (f" +{more:,}" if more else "", MUTED)),
        "warehouses": as_many_as_fit([typed(name) for name in change["warehouses"]]),
        "ship_by": Text(review.dates(change["ship_by"])),
        "labels": as_many_as_fit([Text(label, style) for label, (style, _) in LABELS.items() if change[label]], " "),
        "decision": verdict(review.shown_as(change["change_id"])),
    }


def change_title(review: Review, change_id: int) -> Text:
    change = review.plan.changes.row(change_id - 1, named=True)
    name = Text(f"{'Repair' if change['kind'] == 'repair' else 'Change'} {change_id}", "bold")
    effect = saving(change["shipments_saved"], change["cost_saved"], review.amounts.currency)
    return dotted([name, effect, counted(change["orders"], "order")])


def change_page(review: Review, change_id: int, width: int, *, roomy: bool) -> Iterator[Text]:
    change = review.plan.changes.row(change_id - 1, named=True)
    merges, gap = merges_in(review.plan, change_id), [Text()] * roomy
    yield from gap
    if roomy and (figures := journey_table(review, change)):
        yield from [*figures, Text()]
    elif phrases := journey_phrases(review, change):
        yield dotted(phrases)
    if not review.knows_parcels:
        yield from (*decided(review, change_id), Text("Reading the orders…", MUTED))
        return
    orders, why = review.account(change_id)
    yield typed(why)
    notes = [*_effects(review, change, orders), *_merging(review, change, merges)]
    if notes := [*notes, *_ties(review, change_id), *decided(review, change_id)]:
        yield from [*gap, *notes] if roomy else [dotted(notes)]
    if len(orders) > SMALL_CHANGE:
        yield from gap
        for label, text in review.digest(change_id):
            yield Text.assemble((f"{label:11}", MUTED), typed(text))
    yield from merge_blocks(review, merges, width, roomy=roomy)
    if not len(orders):
        return
    table = ParcelTable(orders, review.dates, width, brief=not roomy)
    yield from gap
    yield table.header()
    for order in orders:
        journey = journey_phrases(review, review.journey(order.order)) if change["orders"] > 1 else []
        yield from table.write(order, "kept out" if order.order_id in review.held else "", journey)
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


def _merging(review: Review, change: Mapping[str, Any], merges: pl.DataFrame) -> Iterator[Text]:
    if not merges.is_empty():
        saved = review.amounts.saving(change["shipments_saved_by_merging"], change.get("cost_saved_by_merging"))
        yield Text(f"Merging saves {saved}, {IF_MERGED}", ACCENT)
        if review.decision(change["change_id"]) == "pending":
            alone = merges["merge_id"].n_unique() == 1 and merges["order"].n_unique() == change["orders"]
            yield Text("r turns it down" if alone else "x on one of its orders turns a merge down", MUTED)


def _effects(review: Review, change: Mapping[str, Any], orders: Members) -> Iterator[Text]:
    if (dearer := -Decimal(change["cost_saved"] or 0)) > 0:
        yield Text(f"Costs {review.amounts.money(dearer)} more", f"bold {NOTICE}")
    if later := change.get("orders_delivered_later"):
        yield Text(f"Delivers {counted(later, 'order')} later", f"bold {NOTICE}")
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
