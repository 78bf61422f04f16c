"""A plan's result, for a planner to take in at a glance."""

from collections.abc import Iterator
from decimal import ROUND_DOWN, Decimal

from rich.console import Console
from rich.text import Text

from planner.analysis.wording import barred_sites
from planner.plan.measure.sizes import SMALL_CHANGE
from planner.plan.model.summary import Summary
from planner.text import counted, percent

STOPS = {
    "optimal": "until proven optimal",
    "gap": "until it was proven within --gap",
    "finished": "until more search was not worth it",
    "time_limit": "until the time limit",
    "work_limit": "until the work limit",
    "interrupt": "until interrupted",
}


def _headline(summary: Summary) -> str:
    saved = summary.shipments_saved
    if not summary.changes:
        return "Nothing to change." if summary.stopped_by == "optimal" else "No change found."
    if summary.cost_lower_bound is not None and (summary.money_saved or 0) > 0:
        result = f"Saves {summary.money_saved:,.2f} in shipping cost"
    elif saved > 0:
        result = f"Saves {counted(saved, 'shipment')} ({saved / summary.shipments_before:.1%})"
    else:
        result = "Repairs promises" if summary.repairs else "Gives new lines a warehouse"
        if not (summary.repairs or summary.lines_assigned):
            result = "Spares stock for later orders"
    return f"{result} by changing {summary.orders_changed:,} of {counted(summary.orders, 'order')}."


def _proof(summary: Summary) -> str:
    if summary.status == "optimal":
        unfinished = summary.options.repair and summary.stopped_by != "optimal"
        return "optimal for as much as was repaired" if unfinished else "optimal: no plan does better"
    if summary.cost_lower_bound is not None and summary.cost_before is not None:
        saved, most, digits = summary.money_saved or Decimal(0), summary.cost_before - summary.cost_lower_bound, 2
    else:
        saved, most, digits = (
            Decimal(summary.shipments_saved),
            Decimal(summary.shipments_before - summary.lower_bound),
            0,
        )
    if saved <= 0:
        return f"no plan saves over {most - saved:,.{digits}f} more"
    share = (100 * saved / most).quantize(Decimal("0.1"), ROUND_DOWN)
    return f"no plan saves more than {most:,.{digits}f}; this one reaches {share}%"


def _rows(summary: Summary) -> Iterator[tuple[str, str]]:
    yield "Shipments", f"{summary.shipments_before:,} today, {summary.shipments_after:,} planned"
    yield "Split orders", f"{summary.split_orders_before:,} today, {summary.split_orders_after:,} planned"
    if summary.cost_before is not None:
        yield "Cost", f"{summary.cost_before:,.2f} today, {summary.cost_after:,.2f} planned"
    elif summary.money_saved is not None:
        yield "Money saved", f"{summary.money_saved:,.2f}, at {summary.options.saving_per_shipment} a shipment"
    for label, before, after in (
        ("Late units", summary.late_units_before, summary.late_units_after),
        ("Short units", summary.short_units_before, summary.short_units_after),
        (
            f"At {barred_sites(summary)} sites",
            summary.closed_units_before,
            summary.closed_units_after,
        ),
    ):
        if before:
            yield label, f"{before:,} today, {after:,} planned" + ("" if summary.options.repair else " (try --repair)")
    if summary.lines_assigned or summary.lines_unassigned:
        yield "New lines", f"{summary.lines_assigned:,} given a warehouse, {summary.lines_unassigned:,} left without"
    yield "Proven", _proof(summary)
    if summary.changes:
        kinds = [counted(summary.repairs, "repair")] if summary.repairs else []
        kinds += [f"{summary.changes_carried:,} carried over"] if summary.changes_carried else []
        yield "Changes", "; ".join([f"{summary.changes:,} to review", *kinds])
    if ahead := summary.look_ahead_changes:
        yield (
            "Look-ahead",
            f"{ahead:,} of them save nothing today, and an estimated {summary.expected_gain:,.1f} parcels later",
        )
    if (largest := summary.largest_change_orders or 0) > SMALL_CHANGE:
        small, large = (
            percent(share or 0, 1) for share in (summary.share_in_small_changes, summary.share_in_largest_change)
        )
        yield "Small changes", f"{small} of the saving is in changes of up to {SMALL_CHANGE} orders"
        yield "Largest", f"change {summary.largest_change_id}: {largest:,} orders, {large} of the saving"
    if (lost := summary.cap_gave_up_at_most) is not None:
        amount = counted(int(lost), "shipment") if summary.cost_lower_bound is None else f"{lost:,.2f} in cost"
        cap = f"{counted(summary.options.max_change_size or 0, 'order')} a change"
        yield "Size cap", f"{cap} gave up " + (f"at most {amount} against the bound" if lost else "nothing")
    effects = (
        [f"{counted(summary.orders_split_further, 'order')} split further"] if summary.orders_split_further else []
    )
    effects += [f"{counted(summary.dates_moved, 'date')} moved"] if summary.dates_moved else []
    if effects:
        yield "Side effects", "; ".join(effects)
    yield "Searched", f"{summary.seconds:.1f} s, {STOPS[summary.stopped_by]}"


def print_summary(summary: Summary) -> None:
    console, rows = Console(highlight=False, soft_wrap=True), list(_rows(summary))
    console.print(Text(_headline(summary), "bold green" if summary.changes else "bold"))
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        console.print(Text.assemble((f"  {label:{width}}  ", "dim"), text))
