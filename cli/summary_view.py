"""A plan's result, for a planner to take in at a glance."""

from collections.abc import Iterator
from decimal import Decimal
from textwrap import wrap

from rich.console import Console
from rich.text import Text

from planner.analysis.wording import (
    IF_MERGED,
    NO_BOUND,
    Amounts,
    Reach,
    barred_sites,
    by_merging,
    deliveries,
    less_or_more,
    plainly,
    unread,
    without_merging,
)
from planner.choices import Method, Objective
from planner.plan.measure.sizes import SMALL_CHANGE
from planner.plan.model.summary import Summary
from planner.text import counted, percent, visible

_SKUS_NAMED = 3
STOPS = {
    "optimal": "until proven optimal",
    "gap": "until it was proven within --gap",
    "finished": "until more search was not worth it",
    "time_limit": "until the time limit",
    "work_limit": "until the work limit",
    "interrupt": "until interrupted",
}


def _headline(summary: Summary, amounts: Amounts) -> str:
    saved, cheaper = summary.shipments_saved, max(summary.money_saved or Decimal(0), Decimal(0))
    if not summary.changes:
        return "Nothing to change." if summary.stopped_by == "optimal" else "No change found."
    if cheaper and (summary.options.objective is Objective.COST or saved <= 0):
        result = f"Saves {amounts.money(cheaper)} in shipping cost"
    elif saved > 0:
        result = f"Saves {counted(saved, 'shipment')} ({percent(saved, summary.shipments_before)})"
        result += f" and {amounts.money(cheaper)}" if cheaper else ""
    else:
        result = "Repairs promises" if summary.repairs else "Gives new lines a warehouse"
        if not (summary.repairs or summary.lines_assigned):
            result = "Spares stock for later orders"
    return f"{result} by changing {summary.orders_changed:,} of {counted(summary.orders, 'order')}."


def _proof(summary: Summary, amounts: Amounts) -> str:
    reach = Reach.of(summary)
    if summary.status == "optimal":
        if summary.options.repair and summary.stopped_by != "optimal":
            return "optimal for as much as was repaired"
        if summary.cost_before is not None and not reach.by_cost:
            return f"optimal: {reach.rivals} ships fewer parcels"
        return f"optimal: {reach.rivals} does better"
    if not reach.known:
        return NO_BOUND
    most, left = (
        amounts.money(amount) if reach.by_cost else counted(int(amount), "shipment")
        for amount in (reach.most_saved, reach.left)
    )
    if reach.saved <= 0:
        return f"{reach.rivals} saves over {left} more"
    return f"{reach.rivals} saves more than {most}; this one reaches {reach.share}"


def _results(summary: Summary, amounts: Amounts) -> Iterator[tuple[str, str]]:
    """What the carrier and the customers see."""
    yield "Shipments", f"{summary.shipments_before:,} today, {summary.shipments_after:,} planned"
    yield "Split orders", f"{summary.split_orders_before:,} today, {summary.split_orders_after:,} planned"
    if summary.cost_before is not None and summary.cost_after is not None:
        before, after = summary.cost_before, summary.cost_after
        yield "Cost", f"{amounts.money(before)} today, {amounts.money(after)} planned: {less_or_more(before, after)}"
    elif summary.money_saved is not None:
        each = amounts.money(summary.options.saving_per_shipment or Decimal(0))
        yield "Money saved", f"{amounts.money(summary.money_saved)}, at {each} a shipment"
    if summary.distance_before is not None and summary.distance_after is not None:
        lengths = summary.distance_before, summary.distance_after
        yield "Distance", "{} today, {} planned: {}".format(*map(amounts.distance, lengths), less_or_more(*lengths))
    if summary.changes and summary.orders_delivered_later is not None:
        yield "Delivery", deliveries(summary.orders_delivered_later, summary.orders_delivered_sooner or 0)
    if summary.shipments_saved_by_merging or summary.money_saved_by_merging:
        yield "By merging", f"{amounts.saving(*by_merging(summary))} saved, {IF_MERGED}"
        yield "By the moves", f"{amounts.saving(*without_merging(summary))} saved, even if they don't"
    elif summary.options.merge_recipients:
        yield "By merging", "nothing: no two orders share a parcel"


def _steps(summary: Summary, amounts: Amounts) -> Iterator[tuple[str, str]]:
    if summary.calls:
        parking = f"{summary.calls_for_parking:,}" if summary.calls_for_parking else "none"
        yield "Steps", f"{counted(summary.calls, 'call')} to the order system, {parking} of them for parking"
    if lost := summary.steps_gave_up:
        amount = amounts.money(lost) if summary.options.objective is Objective.COST else counted(int(lost), "shipment")
        named = (summary.spares_wanted_for or [])[:_SKUS_NAMED]
        more = (summary.skus_lacking_spares or 0) - len(named)
        skus = ", ".join(named) + f" and {more:,} more" * bool(more)
        yield "Steps gave up", f"{amount}, in swaps that need spare stock of {skus}"


def _stop(summary: Summary) -> str:
    """Only the full search, with nothing taken out of its plan since, can tell that more is not worth it."""
    if summary.stopped_by == "finished" and summary.options.method is not Method.CPSAT:
        return f"until the {summary.options.method} method was done"
    if summary.stopped_by == "finished" and summary.options.one_at_a_time:
        return "until every change had steps"
    return STOPS[summary.stopped_by]


def _rows(summary: Summary, amounts: Amounts) -> Iterator[tuple[str, str]]:
    yield from _results(summary, amounts)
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
    yield "Proven", _proof(summary, amounts)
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
        amount = (
            counted(int(lost), "shipment") if summary.cost_lower_bound is None else f"{amounts.money(lost)} in cost"
        )
        cap = f"{counted(summary.options.max_change_size or 0, 'order')} a change"
        yield "Size cap", f"{cap} gave up " + (f"at most {amount} against the bound" if lost else "nothing")
    yield from _steps(summary, amounts)
    effects = (
        [f"{counted(summary.orders_split_further, 'order')} split further"] if summary.orders_split_further else []
    )
    effects += [f"{counted(summary.dates_moved, 'date')} moved"] if summary.dates_moved else []
    if effects:
        yield "Side effects", "; ".join(effects)
    yield "Searched", f"{summary.seconds:.1f} s, {_stop(summary)}"
    if summary.unread_columns:
        yield "Not read", unread(summary)


def print_summary(summary: Summary) -> None:
    """On a terminal, a long row goes on under its own text. In a pipe, each is one line."""
    console, amounts = Console(highlight=False, soft_wrap=True), Amounts.of(summary)
    console.print(Text(plainly(_headline(summary, amounts)), "bold green" if summary.changes else "bold"))
    rows = list(_rows(summary, amounts))
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        lines = wrap(visible(text), max(console.width - width - 4, 20)) if console.is_terminal else [visible(text)]
        for place, line in enumerate(lines):
            console.print(Text.assemble((f"  {'' if place else label:{width}}  ", "dim"), plainly(line)))
    if summary.cost_before and summary.options.objective is not Objective.COST:
        console.print(Text("This plan counts parcels first. To save the most money, add --objective cost."))
