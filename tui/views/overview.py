"""The whole plan on one page."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain

import polars as pl
from rich.console import Console
from rich.text import Text

from planner.analysis.wording import (
    IF_MERGED,
    NO_BOUND,
    Reach,
    barred_sites,
    by_merging,
    deliveries,
    less_or_more,
    unread,
    without_merging,
)
from planner.choices import Objective
from planner.plan.model.summary import Summary
from planner.text import counted, visible
from tui.layout import beside, fitted, grid, ruled
from tui.model.loads import Loads
from tui.model.review import Review
from tui.theme import ACCENT, BAD, GOOD, HEADING, MUTED, NOTICE
from tui.views.charts import balance, bar, meter, progress_bar
from tui.views.days import load_by_day
from tui.views.marks import dotted, typed
from tui.views.status import progress

_TWO_COLUMNS = 130  # cells
_MOST_BARS = 12
_MOST_PROBLEMS = 60
_STOPS = {"time_limit": "at its time limit", "work_limit": "at its work limit", "interrupt": "on request"}


def overview_page(review: Review, loads: Loads | None, console: Console, width: int) -> Iterator[Text]:
    """`loads` is None while it is being worked out."""
    column = width // 2 - 2 if width >= _TWO_COLUMNS else width

    def block(sections: Iterable[tuple[str, Iterable[Text]]]) -> Iterator[Text]:
        for title, paragraphs in sections:
            yield ruled(Text(title, HEADING), column)
            for paragraph in paragraphs:
                yield from [paragraph] if paragraph.cell_len <= column else paragraph.wrap(console, column)
            yield Text()

    figures, charts = block(_figures(review, column)), block(_charts(review, loads, column))
    problems = block([("Data problems", _problems(review))] if loads else [])
    if column < width:
        yield from beside([[*figures, *problems], list(charts)], column + 2)
    else:
        yield from chain(figures, charts, problems)


def _figures(review: Review, width: int) -> Iterator[tuple[str, Iterable[Text]]]:
    summary, totals = review.plan.summary, review.totals
    today = summary.shipments_before
    shipments = [today, today - totals.shipments_saved, summary.shipments_after, summary.lower_bound]
    by_cost = summary.options.objective is Objective.COST
    yield (
        "Shipments",
        [*_ladder([*map(Decimal, shipments)], "{:,}".format, width), *([] if by_cost else [_proof(summary)])],
    )
    if summary.cost_before is not None and summary.cost_after is not None:
        cost = [summary.cost_before, summary.cost_before - (totals.money_saved or 0), summary.cost_after]
        bound = [Reach.of(summary).least] * (by_cost and Reach.of(summary).known)
        yield "Cost", [*_ladder([*cost, *bound], review.amounts.money, width), *([_proof(summary)] if by_cost else [])]
    if summary.shipments_saved_by_merging or summary.money_saved_by_merging:
        yield "Merging", _merging(review)
    if journeys := _journeys(review):
        yield "Distance and delivery" if summary.distance_before else "Delivery", journeys
    yield "Changes", _changes(review, width)
    if review.knows_parcels and review.plan.loads.height:
        yield "Due by each day, against what can leave by then", load_by_day(review)


def _merging(review: Review) -> Iterator[Text]:
    summary, saving = review.plan.summary, review.amounts.saving
    yield from grid([
        (Text("By merging"), Text(saving(*by_merging(summary)), "bold"), Text(IF_MERGED, MUTED)),
        (Text("By the moves"), Text(saving(*without_merging(summary)), "bold"), Text("even if they don't", MUTED)),
    ])  # fmt: skip
    approved = counted(review.totals.shipments_by_merging, "shipment")
    yield Text(f"{counted(review.plan.merges['merge_id'].n_unique(), 'merge')}; those approved save {approved}.", MUTED)


def _journeys(review: Review) -> list[Text]:
    summary, rows = review.plan.summary, []
    if summary.distance_before is not None and summary.distance_after is not None:
        lengths = summary.distance_before, summary.distance_after
        rows.append(
            ("Parcels travel", "{} → {}, {}".format(*map(review.amounts.distance, lengths), less_or_more(*lengths)))
        )
    if summary.orders_delivered_later is not None:
        rows.append(("Delivery", deliveries(summary.orders_delivered_later, summary.orders_delivered_sooner or 0)))
    return grid([(Text(label, MUTED), Text(figures)) for label, figures in rows])


def _ladder(amounts: Sequence[Decimal], figure: Callable[[Decimal], str], width: int) -> list[Text]:
    """Today, approved, planned and the bound, with a bar for what each saves."""
    labels = (("Today", ""), ("Approved so far", GOOD), ("Planned", ACCENT), ("Proven bound", MUTED))
    rows = []
    for (label, style), amount in zip(labels, amounts, strict=False):
        saved = amounts[0] - amount
        effect = f"{figure(abs(saved))} {'saved' if saved >= 0 else 'added'}" if label != "Today" else ""
        rows.append((Text(label), Text(figure(amount), "bold"), Text(effect, style)))
    lines = grid(rows, right=(1, 2))
    used, most = max(line.cell_len for line in lines) + 2, amounts[0] - min(amounts)
    shares = (float(amounts[0] - amount) / float(most or 1) for amount in amounts)
    return [
        Text.assemble(fitted(line, used), (bar(share, width - used), style))
        for line, share, (_, style) in zip(lines, shares, labels, strict=False)
    ]


def _proof(summary: Summary) -> Text:
    reach = Reach.of(summary)
    if summary.status == "optimal":
        return Text(f"Optimal: {reach.rivals} {'costs less' if reach.by_cost else 'ships fewer parcels'}.", MUTED)
    if not reach.known:
        return Text(f"{NO_BOUND.capitalize()}.", MUTED)
    short = 0 < reach.saved < reach.most_saved
    share = f"The plan has {reach.share} of the saving that the bound allows; " if short else ""
    stop = f" The search stopped {_STOPS[summary.stopped_by]}." if summary.stopped_by in _STOPS else ""
    return Text(f"{share}{reach.rivals if share else reach.rivals.capitalize()} can beat the bound.{stop}", MUTED)


def _changes(review: Review, width: int) -> Iterator[Text]:
    summary, totals = review.plan.summary, review.totals
    count = max(summary.changes, 1)
    yield meter([(totals.approved / count, GOOD), (totals.rejected / count, BAD)], width)
    yield progress(review)[0]
    yield Text(
        f"{counted(summary.changes, 'change')} to {summary.orders_changed:,} of {counted(summary.orders, 'order')}."
    )
    pairs = (
        ("Split orders", summary.split_orders_before, summary.split_orders_after),
        ("Late units", summary.late_units_before, summary.late_units_after),
        ("Short units", summary.short_units_before, summary.short_units_after),
        (f"Units at {barred_sites(summary)} warehouses", summary.closed_units_before, summary.closed_units_after),
        ("Lines with no warehouse", summary.lines_assigned + summary.lines_unassigned, summary.lines_unassigned),
    )
    counts = (
        ("Repairs", summary.repairs),
        ("Orders split further", summary.orders_split_further),
        ("Ship dates moved", summary.dates_moved),
        ("Orders kept out", len(review.held)),
        ("Data problems", summary.problems),
    )
    rows = [(label, f"{before:,} → {after:,}") for label, before, after in pairs if before or after]
    rows += [(label, f"{number:,}") for label, number in counts if number]
    yield from grid([(Text(label, MUTED), Text(figures)) for label, figures in rows])
    if summary.money_saved is not None and summary.cost_before is None:
        money = review.amounts.money
        yield Text(
            f"Worth {money(summary.money_saved)}, of which {money(totals.money_saved or Decimal())} is approved."
        )
    if summary.cost_before and summary.options.objective is not Objective.COST:
        yield Text("This plan counts parcels first. Solving with --objective cost saves the most money.", MUTED)
    if summary.unread_columns:
        yield typed(f"Not read: {unread(summary)}.", MUTED)
    yield from (typed(note, MUTED) for note in summary.notes)


def _charts(review: Review, loads: Loads | None, width: int) -> Iterator[tuple[str, Iterable[Text]]]:
    if not review.plan.summary.changes:
        return
    if loads is None:
        yield "Load", [Text("Adding up…", MUTED)]
        return
    approved = review.standing["decision"] == "approved"
    for measure in ("units", "parcels"):
        sites = _largest(loads.net("warehouse", measure, approved))
        yield f"{measure.capitalize()} by warehouse", balance(sites, width) if sites else [Text("None move.", MUTED)]
    for measure in ("parcels", "units"):
        days = loads.net("day", measure, approved).rows()
        if measure == "parcels" or any(planned or done for _, planned, done in days):
            rows = [(review.dates(day), planned, done) for day, planned, done in days]
            yield f"{measure.capitalize()} by ship {loads.period}", balance(rows, width)
    if (flows := loads.flows(approved)).height:
        yield "Units moved, largest flows", _flows(flows.head(6), width)


def _largest(sites: pl.DataFrame) -> list[tuple[str, int, int]]:
    rows = [(visible(name), planned, approved) for name, planned, approved in sites.rows()]
    if len(rows) <= _MOST_BARS + 1:
        return rows
    rows.sort(key=lambda row: -abs(row[1]))
    rest = rows[_MOST_BARS:]
    return [*rows[:_MOST_BARS], (f"{len(rest)} others", sum(row[1] for row in rest), sum(row[2] for row in rest))]


def _flows(flows: pl.DataFrame, width: int) -> Iterator[Text]:
    rows, most = flows.rows(), flows["planned"][0]
    lines = grid([(typed(f"{start} → {end}"), Text(f"{units:,}")) for start, end, units, _ in rows], right=(1,))
    room = max(width - lines[0].cell_len - 2, 0)
    for line, (_, _, planned, approved) in zip(lines, rows, strict=True):
        yield Text.assemble(line, "  ", (progress_bar(planned / most, approved / most, room), ACCENT))


def _problems(review: Review) -> Iterator[Text]:
    kinds = review.plan.problems.partition_by("kind", as_dict=True)
    if not kinds:
        yield Text("None.", MUTED)
        return
    share = max(_MOST_PROBLEMS // len(kinds), 1)
    for (kind,), rows in kinds.items():
        yield typed(f"{kind.replace('_', ' ').capitalize()}: {rows.height:,}", f"bold {NOTICE}")
        for problem in rows.head(share).iter_rows(named=True):
            names = [typed(problem[name], "bold") for name in ("order_id", "sku", "warehouse") if problem[name]]
            place = ", ".join(filter(None, (problem["file"], problem["row"] and f"row {problem['row']}")))
            yield Text.assemble(dotted([*names, typed(problem["message"])]), typed(f"  {place}", MUTED))
        if rows.height > share:
            yield Text(f"and {rows.height - share:,} more in the plan's problems.csv", MUTED)
